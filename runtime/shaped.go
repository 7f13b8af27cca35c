package runtime

import (
	"math"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
)

const (
	// The load is read from the plant's recent past if that gives at least this many errors.
	leastRecentErrors = 10
	// An input within this share of its range from a limit is at that limit, but for rounding.
	roundingShare = 1e-12
)

// startShaped is Start for a controller with a shaper. The law starts at rest under the load,
// and the model's copy takes up all else that the plant is doing.
func (c *Controller) startShaped(x, u [][]float64) {
	c.checkLoad()
	c.loadFromPast(x, u)
	state := c.law.X.V
	la.Col(state).Zero().AddApplied(c.load.rest, la.Col(c.load.Error))
	c.law.Forget()
	c.assumeLoad()

	own := c.shaper.state()
	c.shaper.layout.Recall(own, x, c.withRestingInput(x, u))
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

// loadFromPast replaces the learnt load by the model's mean error over the recent past, where that is long enough.
func (c *Controller) loadFromPast(x, u [][]float64) {
	s, l := c.shaper, &c.load
	count := min(min(len(x), len(u))-1-s.layout.History(), int(l.memory))
	if count < leastRecentErrors {
		return
	}
	n := s.layout.States()
	s.layout.Recall(s.trial[:n], x[count:], u[count:])
	clear(l.Error)
	for age := count - 1; age >= 0; age-- {
		copy(s.trial[n:], u[age])
		s.step(s.trial)
		for i, y := range x[age] {
			l.Error[i] += (y - s.trial[i]) / float64(count)
			s.trial[i] = y
		}
	}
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
