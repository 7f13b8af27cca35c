package runtime

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// An unstable plant is lost once its actuators saturate, so there a tick's move of
// the target may ask for no more than this share of an actuator's range.
const unstableSlew = 1.0 / 50

// glide takes the target to a new equilibrium in small steps. The target is an
// outside signal to the certified loop, so that stays as it is.
type glide struct {
	goal       feedback.Target
	shift      []float64 // what the whole move adds to the state
	y, u       []float64 // and to the target
	left, most float64   // the share of the move that is still to make, and that one tick may make
	gain       la.Mat    // the input that a shift of the state calls for
	unstable   bool
}

func newGlide(p *plant.Problem, law *plant.Law, s *feedback.Stepper, at feedback.Target) glide {
	g := glide{goal: feedback.Target{Y: slices.Clone(at.Y), U: slices.Clone(at.U)}, gain: la.FromRows(law.K),
		unstable: la.Radius(la.Eigenvalues(la.FromRows(p.A[:s.FirstIntegrator()]).CopyCols(0, s.FirstIntegrator()))) > 1}
	if law.K == nil {
		g.gain = s.Direct()
	}
	return g
}

// Target returns the equilibrium to which the controller takes the plant.
func (c *Controller) Target() (x, u []float64) {
	return slices.Clone(c.glide.goal.Y), slices.Clone(c.glide.goal.U)
}

// Aim moves the target to the model's equilibrium nearest the sensors' setpoints,
// without a kick to the input. If the actuators cannot hold them all it aims
// anyway, and shortfall says why.
func (c *Controller) Aim(sensors []plant.Sensor) (shortfall string, err error) {
	if len(sensors) != c.law.Sensors {
		return "", fmt.Errorf("the controller has %d sensors, but %d were given", c.law.Sensors, len(sensors))
	}
	goal := feedback.Aim(c.problem, sensors, c.actuators)
	if !la.Finite(goal.Y...) || !la.Finite(goal.U...) {
		return "", errors.New("the model has no equilibrium near these setpoints")
	}
	g, first := &c.glide, c.law.FirstIntegrator()
	g.goal, g.left, g.most = goal, 1, 1
	g.y, g.u = la.Sub(la.Col(goal.Y), la.Col(c.target.Y)).V, la.Sub(la.Col(goal.U), la.Col(c.target.U)).V
	g.shift = la.Col(c.law.Rest(make([]float64, c.law.States()), g.y, g.u)).Scale(-1).V
	// Left as they are, the integrators would sum the whole transient, and overshoot.
	la.Col(g.shift[first:]).Zero().AddMul(1, c.cheapest, la.Col(g.shift[:first]))
	// What only brings saturated actuators back to their limits is no kick, and is done at once.
	free := 1.0
	for j, a := range c.actuators {
		kick := la.Dot(g.gain.Row(j), g.shift) + g.u[j]
		if g.unstable {
			g.most = min(g.most, unstableSlew*(a.Max-a.Min)/math.Abs(kick))
		}
		if c.started && kick != 0 {
			free = min(free, max(-c.beyond[j]/kick, 0))
		}
	}
	c.move(free)
	return goal.Shortfall, nil
}

// approach makes one tick's step.
func (c *Controller) approach() {
	if g := &c.glide; g.left > 1e-9 {
		c.move(min((1-fadeRate)*g.left, g.most))
	} else if g.left > 0 {
		c.move(g.left)
	}
}

func (c *Controller) move(share float64) {
	g := &c.glide
	la.Axpy(share, g.shift, c.law.X.V)
	la.Axpy(share, g.shift, c.law.Next.V)
	la.Axpy(share, g.shift[c.law.FirstIntegrator():], c.ideal)
	g.left -= share
	for i, y := range g.goal.Y {
		c.target.Y[i] = y - g.left*g.y[i]
	}
	for j, u := range g.goal.U {
		c.target.U[j] = u - g.left*g.u[j]
	}
}
