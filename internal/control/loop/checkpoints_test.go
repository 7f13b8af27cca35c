package loop

import (
	"cmp"
	"math"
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

func TestFixedCheckpointsDoubleAndShareTheRisk(t *testing.T) {
	c := fixedCheckpoints(100, 500)
	if !slices.Equal(c.ticks, []int{100, 200, 400, 500}) || math.Abs(confidenceAt(c.shares[0], 0.9)-0.975) > 1e-12 {
		t.Errorf("the checkpoints are %+v", c)
	}
}
