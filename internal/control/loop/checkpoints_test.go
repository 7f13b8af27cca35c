package loop

import (
	"cmp"
	"slices"
	"testing"

	. "github.com/coarseid/coarseid/internal/testkit"
)

func TestGrowingCheckpointsShareTheRiskAndEndAtTheBudget(t *testing.T) {
	for _, budget := range []int{0, 100, 150, 100_000} {
		c, risk := growingCheckpoints(100, budget), 0.0
		if !slices.IsSorted(c.ticks) || c.ticks[0] != 100 || slices.Max(c.ticks) != cmp.Or(budget, 1200) {
			t.Errorf("a budget of %d gives %v", budget, c.ticks)
		}
		for ; !c.last(); c.pass() {
			risk += 1 - confidenceAt(c.shares[0], 0.95)
		}
		Near(t, "the whole risk", risk+1-confidenceAt(c.shares[0], 0.95), 0.05, 1e-9)
	}
}
