package limits

import (
	"math"
	"testing"

	. "github.com/coarseid/coarseid/internal/testkit"
)

func TestTheQuickestStepRidesAlongTheLimit(t *testing.T) {
	h := &heater{gain: 4, fromBody: 1, fromElement: 1, elementLag: 0.01, bodyLag: 1000, secondLag: 0.01, probeLag: 0.01, side: 1}
	// Along the limit the element is at 300 − body, so the body nears 150 with half of its time constant.
	ticks, peak := h.quickest(100, 140, 300)
	Near(t, "the ticks", float64(ticks), 500*math.Log(5), 0.01)
	Near(t, "the peak", peak, 300, 0.001)
}

func TestALimitedSensorIsKeptThroughStepsLoadsAndStarts(t *testing.T) {
	for seed := range uint64(Seeds(SweepSize(3, 20))) {
		r := Must(Try(t.Context(), map[string]string{"identify.trials": "200"}, seed))
		if !r.Tuned || r.Trouble != "" || r.Untold || r.Nearest > 1 || r.Nearest < 0.9 {
			t.Errorf("seed %d: %+v", seed, r)
		}
	}
}
