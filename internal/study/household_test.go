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

func TestAKettleAndARoomAreTunedFromCold(t *testing.T) {
	const kettleHours, kettlePeak, roomHours = 3, 72, 48
	results := runAt(t, "household", 2)
	worst := func(a appliance, quantity string) float64 {
		return results.quantile(cell{a.tickSeconds(), quantity + ": " + a.name, ""}, 1)
	}
	allPassed := func(a appliance) bool {
		passed, trials := results.count("passed: " + a.name)
		return passed == trials
	}
	for _, a := range kettles() {
		if !(allPassed(a) && worst(a, "hours") < kettleHours && worst(a, "peak") <= kettlePeak) {
			t.Error(a.summary(results))
		}
	}
	if a := room(); !(allPassed(a) && worst(a, "hours") <= roomHours) {
		t.Error(a.summary(results))
	}
}
