package study

import (
	"math"
	"testing"
	"time"

	. "github.com/coarseid/coarseid/internal/testkit"
)

// Two short lags delay a slow rise by their sum.
func TestTheKettleHeatsAsItsEquationsSay(t *testing.T) {
	const fullRise = 3000 * 7200 / (25 * 4186.0)
	want := 15 - fullRise*math.Expm1(-(1800-30-15)/7200.0)
	for _, a := range kettles() {
		p := Must(a.plant(1))
		for range 30 * time.Minute / a.tick {
			p.Step([]float64{100})
		}
		Near(t, a.name, p.Truth()[0], want, 0.002)
	}
}

func TestTheUnheatedRoomRepeatsEachDay(t *testing.T) {
	a := room()
	p := Must(a.plant(1))
	start := p.X[bodyState]
	warmest := start
	for range day / a.tick {
		p.Step([]float64{0})
		warmest = max(warmest, p.X[bodyState])
	}
	Near(t, "a day later", p.X[bodyState], start, 0.002)
	Near(t, "warmest", warmest, 5+5/math.Hypot(1, 2*math.Pi*1.4e6/45/86400), 0.002)
}

func TestAppliancesAreTunedFromCold(t *testing.T) {
	for _, c := range []struct {
		appliance
		hours, peak float64
	}{
		{kettles()[1], 3, 72},
		{room(), 48, 35},
	} {
		results := runAt(t, "household", SweepSize(1, 2), c.tickSeconds())
		worst := func(quantity string) float64 {
			return results.quantile(cell{c.tickSeconds(), quantity + ": " + c.name, ""}, 1)
		}
		passed, trials := results.count("passed: " + c.name)
		if !(passed == trials && worst("hours") < c.hours && worst("peak") <= c.peak) {
			t.Error(c.summary(results))
		}
	}
}
