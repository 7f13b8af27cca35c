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

const (
	// Each tick makes this share of what is left of a move.
	glideRate = 0.2
	// An unstable plant is lost once its actuators saturate, so there a tick's move of
	// the target may ask for no more than this share of an actuator's range.
	unstableSlew = 1.0 / 50
	// The last bit of a move is made at once.
	negligibleShare = 1e-9
)

// glide takes the target to a new equilibrium in small steps. The target is an
// outside signal to the certified loop, so that stays as it is.
type glide struct {
	goal       feedback.Target
	y, u       []float64 // the whole move of the target
	shift      []float64 // what that adds to the state
	left, most float64   // the share of the move that is still to make, and that one tick may make
	gain       la.Mat    // the input that a shift of the state calls for
	unstable   bool
}

func newGlide(p *plant.Problem, law *plant.Law, s *feedback.Stepper, at feedback.Target) glide {
	g := glide{
		goal:     feedback.Target{Y: slices.Clone(at.Y), U: slices.Clone(at.U)},
		y:        make([]float64, s.Sensors),
		u:        make([]float64, s.Inputs),
		shift:    make([]float64, s.States()),
		gain:     la.FromRows(law.K),
		unstable: feedback.Radius(&p.Model) > 1,
	}
	if law.K == nil {
		g.gain = s.Direct()
	}
	return g
}

// Target returns the equilibrium to which the controller takes the plant.
func (c *Controller) Target() (x, u []float64) {
	goal := &c.restingSide().glide.goal
	return slices.Clone(goal.Y), slices.Clone(goal.U)
}

// Aim moves the target to the model's equilibrium nearest the sensors' setpoints,
// without a kick to the input. If the actuators cannot hold them all it aims
// anyway, and shortfall says why.
func (c *Controller) Aim(sensors []plant.Sensor) (shortfall string, err error) {
	if len(sensors) != c.law.Sensors {
		return "", fmt.Errorf("the controller has %d sensors, but %d were given", c.law.Sensors, len(sensors))
	}
	for _, other := range c.waiting() {
		if _, err := other.Aim(sensors); err != nil {
			return "", err
		}
	}
	aimer := feedback.NewAimer(c.problem, sensors, c.actuators)
	goal := aimer.Target()
	if !la.Finite(goal.Y...) || !la.Finite(goal.U...) {
		return "", errors.New("the model has no equilibrium near these setpoints")
	}
	c.aimer = aimer
	if c.shaper != nil {
		c.shaper.caution.takeRanges(sensors)
		c.shaper.watchLimits(sensors, c.problem.Stride)
	}
	c.glideTo(goal.Y, goal.U)
	c.glide.goal.Shortfall = goal.Shortfall
	return c.restingSide().glide.goal.Shortfall, nil
}

// Follow is Aim for a reference that moves at every tick: it is quick, and does not allocate.
// setpoints has an entry for each sensor. Only those that had a setpoint at the last Aim are read.
// It returns the equilibrium, as Target does but with any feedforward, in lists that are valid until the next call.
func (c *Controller) Follow(setpoints []float64) (x, u []float64) {
	if c.aimer != nil {
		x, u = c.aimer.Move(setpoints)
		if la.Finite(x...) && la.Finite(u...) {
			c.glideTo(x, u)
		}
	}
	for _, other := range c.waiting() {
		other.Follow(setpoints)
	}
	side := c.restingSide()
	return side.forward.shifted(side.glide.goal.Y, side.glide.goal.U)
}

func (c *Controller) glideTo(y, u []float64) {
	g, first := &c.glide, c.law.FirstIntegrator()
	if c.shaper != nil {
		c.shaper.caution.note(g.goal, feedback.Target{Y: y, U: u})
	}
	if slices.Equal(y, g.goal.Y) && slices.Equal(u, g.goal.U) {
		return
	}
	copy(g.goal.Y, y)
	copy(g.goal.U, u)
	if c.shaper != nil {
		c.shaper.plan(y)
		return
	}
	for i := range y {
		g.y[i] = y[i] - c.target.Y[i]
	}
	for j := range u {
		g.u[j] = u[j] - c.target.U[j]
	}
	la.Scal(-1, c.law.Rest(g.shift, g.y, g.u))
	// Left as they are, the integrators would sum the whole transient, and overshoot.
	la.Col(g.shift[first:]).AddMul(1, c.handover.cheapest, la.Col(g.shift[:first]))

	// What only brings saturated actuators back to their limits is no kick, and is done at once.
	g.left = 1
	g.most = 1
	atOnce := 1.0
	for j, a := range c.actuators {
		if a.Min == a.Max {
			continue
		}
		kick := la.Dot(g.gain.Row(j), g.shift) + g.u[j]
		if g.unstable {
			g.most = min(g.most, unstableSlew*(a.Max-a.Min)/math.Abs(kick))
		}
		if c.started && kick != 0 {
			atOnce = min(atOnce, max(-c.beyond[j]/kick, 0))
		}
	}
	c.move(atOnce)
}

// approach makes one tick's step.
func (c *Controller) approach() {
	g := &c.glide
	switch {
	case g.left > negligibleShare:
		c.move(min(glideRate*g.left, g.most))
	case g.left > 0:
		c.move(g.left)
	}
}

// skipGlide ends the move at a start, since the plant may have gone anywhere meanwhile.
// Only an unstable plant that is still nearer to the old target needs the small steps.
func (c *Controller) skipGlide(reading []float64) {
	toTarget, toGoal := 0.0, 0.0
	for i, y := range c.target.Y {
		weight := c.problem.Q[i][i]
		toTarget += weight * (reading[i] - y) * (reading[i] - y)
		toGoal += weight * (reading[i] - c.glide.goal.Y[i]) * (reading[i] - c.glide.goal.Y[i])
	}
	if !c.glide.unstable || toGoal <= toTarget {
		c.move(c.glide.left)
	}
}

func (c *Controller) move(share float64) {
	g := &c.glide
	la.Axpy(share, g.shift, c.law.X.V)
	la.Axpy(share, g.shift, c.law.Next.V)
	la.Axpy(share, g.shift[c.law.FirstIntegrator():], c.handover.ideal)
	g.left -= share
	for i, y := range g.goal.Y {
		c.target.Y[i] = y - g.left*g.y[i]
	}
	for j, u := range g.goal.U {
		c.target.U[j] = u - g.left*g.u[j]
	}
}
