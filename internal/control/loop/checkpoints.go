package loop

import (
	"cmp"
	"math"

	"github.com/coarseid/coarseid/excite"
	"github.com/coarseid/coarseid/identify"
)

const (
	// A self-sizing experiment grows by this factor from one checkpoint to the next.
	checkpointGrowth = 1.3
	// Without a budget, it ends after this many times its first checkpoint.
	defaultGrowth = 12
	// Each checkpoint takes this share of the risk that is left, but none under leastRiskShare of all of it.
	riskShare, leastRiskShare = 0.25, 0.005
	// With resets or under feedback, the first checkpoint comes after this many model steps for each actuator.
	firstCheckpointSteps = 100
	// The paper's cost falls with every sample, so there it comes after as many as a fixed experiment has by default.
	noiseCheckpointSteps = 400
)

// checkpoints are the lengths, in ticks, at which an experiment's data go to the solver.
// Trying until a certificate appears gives chance a try at each, so they share the risk.
type checkpoints struct {
	ticks  []int     // from the next one on; empty until the first is known
	shares []float64 // of the risk
	passed int
}

// fixedCheckpoints doubles an experiment up to the budget, with equal shares.
func fixedCheckpoints(ticks, budget int) checkpoints {
	c := checkpoints{ticks: []int{ticks}}
	for ticks < budget {
		ticks = min(2*ticks, budget)
		c.ticks = append(c.ticks, ticks)
	}
	for range c.ticks {
		c.shares = append(c.shares, 1/float64(len(c.ticks)))
	}
	return c
}

// growingCheckpoints takes smaller steps, and spends most of the risk on the first, where most experiments end.
func growingCheckpoints(first, budget int) checkpoints {
	budget = min(cmp.Or(budget, defaultGrowth*first), excite.MaxTicks)
	c, left := checkpoints{}, 1.0
	for ticks := first; ; ticks = int(math.Ceil(checkpointGrowth * float64(ticks))) {
		if ticks >= budget || riskShare*left < leastRiskShare {
			c.ticks = append(c.ticks, max(budget, first))
			c.shares = append(c.shares, left)
			return c
		}
		c.ticks = append(c.ticks, ticks)
		c.shares = append(c.shares, riskShare*left)
		left *= 1 - riskShare
	}
}

func (c *checkpoints) last() bool { return len(c.ticks) <= 1 }

// confidenceAt returns what a checkpoint with a share of the risk needs, for the whole to have the given confidence.
func confidenceAt(share, whole float64) float64 {
	return min(1-(1-whole)*share, identify.MaxConfidence)
}

// pass moves on, and returns the ticks up to the next checkpoint.
func (c *checkpoints) pass() int {
	more := c.ticks[1] - c.ticks[0]
	c.ticks = c.ticks[1:]
	c.shares = c.shares[1:]
	c.passed++
	return more
}

// postpone moves the checkpoints on by up to so many ticks, but none past the last. It returns how far the next has moved.
func (c *checkpoints) postpone(ticks int) int {
	next, last := c.ticks[0], c.ticks[len(c.ticks)-1]
	for k := range c.ticks {
		c.ticks[k] = min(c.ticks[k]+max(ticks, 0), last)
	}
	return c.ticks[0] - next
}
