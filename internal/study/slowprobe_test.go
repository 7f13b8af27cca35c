package study

import (
	"math/rand/v2"
	"testing"

	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/safety"
)

// The heater is strong and its probe lags, so the push would hide how fast the loose probe falls if it counted at once.
func TestSlowLooseProbeOnAStrongHeaterTripsInTime(t *testing.T) {
	h := drawHeater(rand.New(rand.NewPCG(1, 1)))
	h.timeConstant, h.probeLag, h.airLag, h.hold, h.rise, h.noise, h.quantum = 90, 9, 24, 15, 24, 0.01, 0.002
	fault, used, err := mishaps[0].try(h, Must(tuneHeater(t.Context(), h, 1)), "trip", 1)
	if err != nil || fault != safety.Runaway || used >= 1 {
		t.Errorf("the fault is %q, at %.0f%% of the way to the limit: %v", fault, 100*used, err)
	}
}
