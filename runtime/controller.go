// Package runtime steps a certified controller: readings in, inputs out, in the
// user's units, within the actuators' limits, and without allocating.
package runtime

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/actuator"
	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
)

// Controller runs a certified law. It is not safe for concurrent use.
//
// Its memory at a start holds the plant at rest at the first reading, under the load
// that it has learnt. A lost sample is replaced by the model's prediction, which leaves no error either.
type Controller struct {
	cert    *safety.Certificate // never written after NewController, so that any goroutine may read it
	strided *strided            // nil unless a step of the model is several ticks
	sides   *sides              // nil unless the problem has pairs
	sideState
}

// sideState is one law with its memory. Without pairs there is only one.
type sideState struct {
	problem   *plant.Problem
	actuators []plant.Actuator
	law       *feedback.Stepper
	target    feedback.Target
	aimer     *feedback.Aimer // nil until Aim
	glide     glide
	shaper    *shaper // takes the place of the glide and the handover in a design for loads; else nil
	handover  handover
	load      learntLoad
	forward   *feedforward // nil unless the model has disturbances

	u, deviation []float64 // the latest input, as it was applied and about the target
	beyond       []float64 // how far the law asked past each actuator's limit
	traded       []float64 // among spare actuators
	offTarget    []float64 // what Deviation returns
	predicted    []float64
	started      bool
	advanced     bool // the memory has moved on from the latest input
}

// NewController prepares a controller about the operating point of the
// certificate's problem. actuators give the limits, and may be nil for none.
func NewController(cert *safety.Certificate, actuators []plant.Actuator) (*Controller, error) {
	if cert.ID() == "" {
		return nil, errors.New("a controller needs a certificate from safety.Certify")
	}
	problem, law := cert.Problem(), cert.Law().Side(0)
	if actuators == nil && len(problem.Pairs) > 0 {
		return nil, errors.New("a controller with opposed pairs needs the actuators, for their safe values")
	}
	c := &Controller{cert: cert}
	c.problem = problem
	c.actuators = slices.Clone(actuators)
	c.law = feedback.NewStepper(&plant.Policy{Model: problem.Model, Law: *law}, 1)
	m, p := c.law.Sensors, c.law.Inputs
	if actuators == nil {
		c.actuators = slices.Repeat([]plant.Actuator{{Min: math.Inf(-1), Max: math.Inf(1)}}, p)
	}
	if len(c.actuators) != p {
		return nil, fmt.Errorf("the controller has %d outputs, but %d actuators were given", p, len(actuators))
	}
	c.holdIdle()
	c.traded = make([]float64, p)
	c.target = feedback.Target{Y: make([]float64, m), U: make([]float64, p)}
	copy(c.target.Y, problem.X0)
	copy(c.target.U, problem.U0)
	c.u = slices.Clone(c.target.U)
	c.deviation = make([]float64, p)
	c.offTarget = make([]float64, p)
	c.beyond = make([]float64, p)
	c.predicted = make([]float64, m)
	c.glide = newGlide(problem, law, c.law, c.target)
	c.handover = newHandover(problem, law, c.law)
	c.load = newLearntLoad(problem, law, c.law, c.actuators)
	if problem.Loads != nil && c.load.memory > 0 {
		c.shaper = newShaper(problem, law, cert.Gain(), c.actuators)
	}
	c.forward = newFeedforward(problem, c.actuators)
	if problem.Stride > 1 {
		c.strided = newStrided(problem.Stride, m, p)
	}
	if len(cert.Sides()) > 1 {
		return c, c.addSides(cert, actuators)
	}
	return c, nil
}

// Certificate returns the proof under which the controller runs. It may be called while another goroutine steps the controller.
func (c *Controller) Certificate() *safety.Certificate { return c.cert }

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
	switch {
	case !c.started:
		for j := range c.u {
			c.u[j] = c.actuators[j].Safe
		}
		return c.u
	case c.strided != nil:
		return c.stepStrided(x)
	}
	return c.stepSides(x)
}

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

// step is one step of the model, on one side. x is nil if its reading was lost.
// Step reaches it through stepStrided, stepSides and stepFed, each of which adds one feature.
func (c *Controller) step(x []float64) []float64 {
	c.advance()
	measured := x != nil
	if !measured {
		x = c.predict()
	}
	c.approach()
	for i, y := range c.target.Y {
		c.law.X.V[i] = x[i] - y
	}
	c.learnLoad(measured)
	out := c.law.Output().V
	c.advanced = false
	if c.shaper != nil {
		c.outputShaped(out)
		return c.u
	}
	c.blend(out)
	c.tradeWork(out)
	for j := range c.actuators {
		a := &c.actuators[j]
		want := c.target.U[j] + out[j] + c.handover.fade[j] + c.traded[j]
		c.u[j] = a.Clip(want)
		c.beyond[j] = 0
		if a.Min < a.Max {
			c.beyond[j] = want - c.u[j]
		}
	}
	return c.u
}

// predict returns the readings that the model expects next.
func (c *Controller) predict() []float64 {
	for i, y := range c.target.Y {
		c.predicted[i] = y + c.law.Next.V[i]
	}
	return c.predicted
}

// advance ends the last tick. While an integrator's step would push a saturated
// actuator further, and no other can help, it sums nothing, so it cannot wind up.
// It then follows its cheapest value instead, so that the loop leaves the limit without an overshoot.
func (c *Controller) advance() {
	if c.advanced {
		return
	}
	c.advanced = true
	for j, u := range c.u {
		c.deviation[j] = u - c.target.U[j] - c.traded[j]
	}
	if c.shaper != nil {
		c.advanceShaped()
		return
	}
	h, x, first := &c.handover, c.law.X.V, c.law.FirstIntegrator()
	for i, sensor := range c.law.Tracked {
		ideal := la.Dot(h.cheapest.Row(i), x[:first])
		if c.windsUp(i, x[sensor]) {
			x[first+i] += ideal - h.ideal[i] - x[sensor]
		}
		h.ideal[i] = ideal
	}
	c.law.Advance(la.Col(c.deviation))
}

// Deviation returns the state and the input of the latest Step, about the target as it
// moves to the setpoints. The lists are valid until the next call or Step, and must not be changed.
func (c *Controller) Deviation() (x, u []float64) {
	_, steady := c.forward.shifted(c.target.Y, c.target.U)
	for j := range c.offTarget {
		c.offTarget[j] = c.u[j] - steady[j]
	}
	return c.law.X.V, c.offTarget
}

// Cost returns the stage cost of the latest Step, which is that of its Deviation. It includes
// what a steady load takes, and the certificate's NominalCost does not.
func (c *Controller) Cost() (cost float64) {
	x, u := c.Deviation()
	for i, row := range c.problem.Q {
		if row[i] != 0 {
			cost += x[i] * la.Dot(row, x)
		}
	}
	for j, row := range c.problem.R {
		cost += u[j] * la.Dot(row, u)
	}
	return cost
}
