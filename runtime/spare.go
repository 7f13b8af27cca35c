package runtime

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/la"
)

const (
	// An actuator helps an integrator if that moves it by this share of the one that it moves most, each for its range.
	helpingShare = 0.1
	// Each step, this share of the work that spare actuators should trade is traded. That is slow beside the certified loop.
	tradingRate = 0.05
)

// saturated reports whether the latest step asked for more than an actuator can give.
func (c *Controller) saturated() bool {
	return slices.ContainsFunc(c.beyond, func(beyond float64) bool { return beyond != 0 })
}

// windsUp reports whether an integrator's next step would push a saturated actuator further,
// with too few others left to hold the tracked sensors. miss is what it would add.
func (c *Controller) windsUp(integrator int, miss float64) bool {
	if !c.saturated() {
		return false
	}
	moves := func(j int) float64 {
		a := &c.actuators[j]
		if a.Min == a.Max {
			return 0
		}
		return math.Abs(c.handover.integral.At(j, integrator)) / (a.Max - a.Min)
	}
	most := 0.0
	for j := range c.actuators {
		most = max(most, moves(j))
	}
	blocked, helpers := false, 0
	for j, beyond := range c.beyond {
		if beyond*c.handover.integral.At(j, integrator)*miss > 0 {
			blocked = true
		} else if moves(j) > helpingShare*most {
			helpers++
		}
	}
	return blocked && helpers < len(c.law.Tracked)
}

// tradeWork keeps spare actuators from cancelling each other under a load, in a controller without a shaper.
// out is the law's output. What is traded has no steady effect, so the law is not told of it.
func (c *Controller) tradeWork(out []float64) {
	if c.aimer == nil || !c.aimer.HasSpare() {
		return
	}
	shared := c.deviation // scratch until the next advance
	copy(shared, c.target.U)
	la.Axpy(1, c.traded, shared)
	c.aimer.Share(shared, out)
	for j, u := range shared {
		c.traded[j] += tradingRate * (u - c.target.U[j] - c.traded[j])
	}
}
