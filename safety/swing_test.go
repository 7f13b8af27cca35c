package safety

import (
	"testing"

	"github.com/coarseid/coarseid/plant"
)

func TestOnlyQuickAndCostlySwingsAreALimitCycle(t *testing.T) {
	for _, c := range []struct {
		name            string
		half            int
		amplitude, cost float64
		want            bool
	}{{"a limit cycle", 60, 1, 1, true}, {"noise that saturates", 2, 1, 0.04, false}, {"day and night", 5000, 1, 1, false}, {"within the limits", 60, 0.9, 1, false}} {
		s, found := swing{}, false
		for tick := range 2 * maxSwings * c.half {
			found = s.add(&plant.Actuator{Min: -1, Max: 1}, c.amplitude*float64(tick/c.half%2*2-1), c.cost) || found
		}
		if found != c.want {
			t.Errorf("%s: found is %v", c.name, found)
		}
	}
}

func TestTheEighthSwingCountsIfNoneTookOver500TicksOrCostUnderAFifth(t *testing.T) {
	for _, c := range []struct {
		half int
		cost float64
		want int
	}{{1, 0.2, 8}, {1, 0.19, never}, {10, 0.21, 80}, {10, 0.19, never}, {500, 1, 4000}, {501, 1, never}} {
		var s swing
		at := firstTick(10*c.half, func(k int) bool {
			u := 0.0
			if k%c.half == 0 {
				u = alternate(k / c.half)
			}
			return s.add(&plant.Actuator{Min: -1, Max: 1}, u, c.cost)
		})
		if at != c.want {
			t.Errorf("%+v: found at tick %d", c, at)
		}
	}
}

func TestSwingsFromLimitToLimitTripUnlessTheWavesJudgeTheLoop(t *testing.T) {
	r := newRig(Regulating)
	r.wantTripAt(t, r.swingInput(20, 5), 8, Cost, "heater has swung from limit to limit 8 times")
	r = newRig(Regulating, forLoads)
	r.wantTripAt(t, r.swingInput(20, 5), 6, Cost, "temp swings by")
}
