package runtime

import (
	"math"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
)

// An input within this share of its range from a limit is at that limit, but for rounding.
const roundingShare = 1e-12

// startShaped is Start for a controller with a shaper. The law starts at rest under the load,
// and the model's copy takes up all else that the plant is doing.
func (c *Controller) startShaped(x, u [][]float64) {
	c.checkLoad()
	c.loadFromPast(x, u)
	inputs := c.withRestingInput(x, u)
	c.loadFromStandstill(x, inputs)
	state := c.law.X.V
	la.Col(state).Zero().AddApplied(c.load.rest, la.Col(c.load.Error))
	c.law.Forget()
	c.assumeLoad()

	own := c.shaper.state()
	c.shaper.layout.Recall(own, x, inputs)
	la.Axpy(-1, state[:len(own)], own)
	copy(c.target.Y, own)
	c.shaper.plan(c.glide.goal.Y)
	c.shaper.limits.foresight.restart(x, u)
	y, steady := c.shaper.nearest.Move(own)
	c.shaper.caution.restart(feedback.Target{Y: y, U: steady}, c.glide.goal)
}

// withRestingInput returns the inputs between the readings, and before those the input that would hold the
// oldest reading. What acted before a short past is not known: after a restart, the safe input may have for an instant.
func (c *Controller) withRestingInput(x, u [][]float64) [][]float64 {
	s := c.shaper
	if len(x) > s.layout.History() {
		return u
	}
	_, resting := s.nearest.Move(x[len(x)-1])
	la.Col(resting).AddApplied(c.load.input, la.Col(c.load.Error))
	s.past = append(append(s.past[:0], u[:min(len(x)-1, len(u))]...), resting)
	return s.past
}

// outputShaped adds the copy's input to the law's output. A jump at a takeover fades, and is the copy's too.
func (c *Controller) outputShaped(law []float64) {
	h := &c.handover
	h.decay()
	u := c.shaper.input(c.glide.goal, c.law.X.V, law)
	for j := range c.actuators {
		want := u[j] + law[j]
		if len(h.from) > 0 {
			h.fade[j] = h.from[j] - want
		}
		u[j] = c.actuators[j].Clip(want + h.fade[j])
	}
	c.keepLimits(u, law)
	for j := range c.actuators {
		a := &c.actuators[j]
		c.u[j] = u[j]
		c.beyond[j] = 0
		for _, limit := range [...]float64{a.Min, a.Max} {
			if math.Abs(c.u[j]-limit) < roundingShare*(a.Max-a.Min) {
				c.u[j] = limit
				c.beyond[j] = 1 // any value but 0 stops the learning of the load
			}
		}
		c.target.U[j] = c.u[j] - law[j]
	}
	h.from = h.from[:0]
}

// advanceShaped ends the tick of the law and of the model's copy.
func (c *Controller) advanceShaped() {
	c.law.Advance(la.Col(c.deviation))
	c.shaper.advance(c.target.U)
	copy(c.target.Y, c.shaper.z)
}
