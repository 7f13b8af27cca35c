package runtime

import (
	"github.com/coarseid/coarseid/internal/control/actuator"
	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
)

// strided runs a law whose step is several ticks long. Between steps the input is held.
type strided struct {
	*feedback.Strider
	held, applied []float64
	restarted     bool // the next tick ends a step, which Start has averaged
	stepped       bool
}

// Step takes this tick's readings and returns the input, valid until the next call.
// If x is not a finite reading of every sensor, the model's prediction stands in for it.
// Under a model with a Stride, the input changes once in so many ticks, and answers the mean of their readings.
func (c *Controller) Step(x []float64) []float64 {
	if len(x) != c.law.Sensors || !la.Finite(x...) {
		x = nil
	}
	if !c.started && x != nil {
		c.Start([][]float64{x}, nil)
	}
	s := c.strided
	if s == nil || !c.started {
		return c.stepSides(x)
	}
	s.stepped = s.restarted || s.Add(x, s.applied)
	if s.stepped {
		if !s.restarted {
			copy(c.u, s.Input)
		}
		reading := s.Reading
		if !la.Finite(reading...) {
			reading = nil
		}
		copy(s.held, c.stepSides(reading))
	}
	s.restarted = false
	copy(s.applied, s.held)
	return s.applied
}

// DropStride makes each Step a whole step of the model, for a caller that ticks once in the problem's Period.
// A tick is then that Period, for Measure and Lag too.
func (c *Controller) DropStride() {
	c.strided = nil
	if c.forward != nil {
		c.forward.DropStride()
	}
	for _, other := range c.waiting() {
		other.DropStride()
	}
}

// Stepped reports whether the latest Step began a step of the model. Dither should change only then.
func (c *Controller) Stepped() bool { return c.strided == nil || c.strided.stepped }

// Applied corrects the latest input, where what reached the plant was not what Step returned.
// What an actuator's steps round off is left to the feedback as a small load. Making up for it at once would wear a valve.
func (c *Controller) Applied(u []float64) {
	own := c.u
	if c.strided != nil {
		own = c.strided.applied
	}
	for j, v := range u[:min(len(u), len(own))] {
		if !actuator.RoundsOff(&c.actuators[j], own[j], v) {
			own[j] = v
		}
	}
}
