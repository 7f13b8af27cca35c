package runtime

import (
	"math"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/plant"
)

const (
	// A jump that the model is not trusted with is let through over this many of the feedback's own times, so that the feedback can correct it.
	cautiousTimes = 2
	// It is slowed while the plant is further from the copy than this share of the span of the data.
	tetherShare = 0.25
	// It is never slowed by more than this factor, since the loop may be at its worst on the way.
	mostSlowing = 3
	// Where the plant was not seen to be curved, the model is trusted this many spans beyond its data.
	trustedSpans = 2
	// It is then also trusted within this share of the sensor's range, since a slow plant's data span little.
	trustedShare = 1.0 / 6
	// A change of the goal is part of a ramp if it is at most this many times the one before.
	rampGrowth = 2
)

// caution holds back the jumps of the goal that lead where the model may be wrong. It only ever lets more through, so it is no feedback.
type caution struct {
	seen    plant.Matrix // each sensor's lowest and highest value in the data; nil if that is not known
	near    []float64    // trustedShare of each sensor's range, or 0 without one
	curved  bool
	steps   float64 // the time constant with which a jump is let through
	tracked []int
	pending feedback.Target // what has not been let through yet
	ramp    float64         // the goal's change at the tick before, in spans
	noted   bool            // there was such a tick in this step
	ahead   feedback.Target // the goal less that
}

// newCaution goes by the time of the usual feedback, since a gentler one is cautious already.
func (s *shaper) newCaution(p *plant.Problem) caution {
	gentleness := min((p.Loads.Sensitivity-1)/(plant.DefaultSensitivity-1), 1)
	return caution{seen: p.Seen, near: make([]float64, s.layout.Sensors), curved: p.Curved, steps: max(cautiousTimes*gentleness*s.feedbackTime, 1), tracked: s.tracked, pending: s.newTarget(), ahead: s.newTarget()}
}

// takeRanges takes the sensors' limits.
func (c *caution) takeRanges(sensors []plant.Sensor) {
	clear(c.near)
	for i, s := range sensors {
		if lo, hi := s.Limits(); !math.IsInf(hi-lo, 0) {
			c.near[i] = trustedShare * (hi - lo)
		}
	}
}

func (c *caution) span(sensor int) float64 {
	return max(c.seen[sensor][1]-c.seen[sensor][0], scalar.Negligible)
}

// trusts reports whether the model is believed at some values of the sensors.
func (c *caution) trusts(y []float64) bool {
	if c.seen == nil {
		return true
	}
	for _, i := range c.tracked {
		if c.curved || max(c.seen[i][0]-y[i], y[i]-c.seen[i][1]) > max(trustedSpans*c.span(i), c.near[i]) {
			return false
		}
	}
	return true
}

// note takes a tick's change of the goal, which may be none. A ramp is slow already, and passes.
func (c *caution) note(from, to feedback.Target) {
	if c.seen == nil {
		return
	}
	change := 0.0
	for _, i := range c.tracked {
		change = max(change, math.Abs(to.Y[i]-from.Y[i])/c.span(i))
	}
	if change > rampGrowth*c.ramp {
		c.holdBack(from, to)
	}
	c.ramp = change
	c.noted = true
}

func (c *caution) holdBack(from, to feedback.Target) {
	if c.trusts(from.Y) && c.trusts(to.Y) {
		return
	}
	la.Axpy(1, to.Y, c.pending.Y)
	la.Axpy(-1, from.Y, c.pending.Y)
	la.Axpy(1, to.U, c.pending.U)
	la.Axpy(-1, from.U, c.pending.U)
}

// restart holds back the way from where the plant is found.
func (c *caution) restart(from, goal feedback.Target) {
	clear(c.pending.Y)
	clear(c.pending.U)
	c.ramp = 0
	c.holdBack(from, goal)
}

// release lets a step's share through, or less if the plant has not followed, and returns where the copy is to go for now.
func (c *caution) release(goal feedback.Target, deviation []float64) feedback.Target {
	if c.seen == nil {
		return goal
	}
	if !c.noted {
		c.ramp = 0
	}
	c.noted = false
	astray := 1.0
	for _, i := range c.tracked {
		astray = max(astray, math.Abs(deviation[i])/(tetherShare*c.span(i)))
	}
	kept := 1 - 1/(c.steps*min(astray, mostSlowing))
	for i, y := range goal.Y {
		c.pending.Y[i] = scalar.FlushTiny(kept * c.pending.Y[i])
		c.ahead.Y[i] = y - c.pending.Y[i]
	}
	for j, u := range goal.U {
		c.pending.U[j] = scalar.FlushTiny(kept * c.pending.U[j])
		c.ahead.U[j] = u - c.pending.U[j]
	}
	return c.ahead
}
