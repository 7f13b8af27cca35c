package runtime

import (
	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/safety"
)

// strided runs a law whose step is several ticks long. Between steps the input is held.
type strided struct {
	*feedback.Strider
	held, applied []float64
	restarted     bool // the next tick ends a step, which Start has averaged
	stepped       bool
}

func newStrided(stride, sensors, inputs int) *strided {
	return &strided{
		Strider: feedback.NewStrider(stride, sensors, inputs, safety.PastTicks),
		held:    make([]float64, inputs),
		applied: make([]float64, inputs),
	}
}

// stepStrided takes one tick, and steps the law if that ends a step of the model.
func (c *Controller) stepStrided(x []float64) []float64 {
	s := c.strided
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
