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
