package runtime

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/actuator"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
)

// A pair changes side once the opponent's wishes, summed over steps in a row, come to this share of its range.
// Less is noise. The longer of the two least on-times is added, or each would answer the other's pulses.
const changeShare = 0.05

// sides runs the laws of a problem with pairs. There is a controller for each side, and all follow the plant
// at every step, so that any can take over. One drives until its actuator is no longer wanted, and the opponent is.
//
// The caller's Controller is always that of the side which drives. A change of side swaps its sideState.
type sides struct {
	pairs     []plant.Pair
	actuators []plant.Actuator
	stride    int
	denied    []float64 // for each pair, the opponent's wishes in a row, summed
	driving   int
	all       []*Controller // by the side's number; the caller's stands at driving
	waiting   []*Controller // the others
}

// addSides turns the controller of side 0 into that of a whole certificate.
func (c *Controller) addSides(whole *safety.Certificate, actuators []plant.Actuator) error {
	s := &sides{pairs: c.problem.Pairs, actuators: slices.Clone(actuators), all: []*Controller{c},
		stride: max(c.problem.Stride, 1), denied: make([]float64, len(c.problem.Pairs))}
	for _, cert := range whole.Sides()[1:] {
		other, err := NewController(cert, actuators)
		if err != nil {
			return err
		}
		other.strided = nil // they get whole steps from the one that drives
		s.all = append(s.all, other)
		s.waiting = append(s.waiting, other)
	}
	c.sides = s
	return nil
}

// holdIdle leaves the idle actuators of the controller's side no value but the safe one.
func (c *Controller) holdIdle() {
	for _, j := range c.problem.Idle() {
		a := &c.actuators[j]
		a.Min = a.Safe
		a.Max = a.Safe
	}
}

// waiting lists the controllers of the sides that do not drive.
func (c *Controller) waiting() []*Controller {
	if c.sides == nil {
		return nil
	}
	return c.sides.waiting
}

// stepSides is step for every side. It returns the input of the one that is to drive.
func (c *Controller) stepSides(x []float64) []float64 {
	if c.sides == nil {
		return c.stepFed(x)
	}
	for _, other := range c.waiting() {
		other.overrule(c.u)
		other.stepFed(x)
	}
	c.stepFed(x)
	for k := range c.sides.pairs {
		opposite := c.sides.driving ^ 1<<k
		if c.sides.changeIsDue(k, opposite) {
			c.changeSide(opposite)
		}
	}
	return c.u
}

// changeIsDue follows pair k for a step, and reports whether the opposite side should now drive.
func (s *sides) changeIsDue(k, opposite int) bool {
	second := s.driving >> k & 1
	working, opponent := s.pairs[k][second], s.pairs[k][1-second]
	own, other := s.wish(s.driving, working), s.wish(opposite, opponent)
	// What remains of a takeover never quite ends, so it yields to a larger wish.
	a := &s.actuators[working]
	fading := actuator.Direction(a) * s.all[s.driving].handover.fade[working] / (a.Max - a.Min)
	if own >= other || own > max(fading, 0)+roundingShare {
		s.denied[k] = 0
		return false
	}
	s.denied[k] += other
	if s.denied[k] < changeShare+float64(max(a.MinOn, s.actuators[opponent].MinOn))/float64(s.stride) {
		return false
	}
	s.denied[k] = 0
	return true
}

// wish returns the share of an actuator's range that a side's latest step asks for.
func (s *sides) wish(side, input int) float64 {
	a := &s.actuators[input]
	return actuator.Work(a, s.all[side].u[input]) / (a.Max - a.Min)
}

// overrule tells a side that does not drive what acted in place of its own input. It takes that as it takes
// saturation, so that it does not wind up.
func (c *Controller) overrule(acted []float64) {
	if c.advanced {
		return
	}
	for j, u := range acted {
		if c.shaper != nil {
			c.target.U[j] += u - c.u[j]
		} else if actuator.Opponent(c.problem.Pairs, j) >= 0 {
			c.beyond[j] += c.u[j] - u
		}
		c.u[j] = u
	}
}

// changeSide lets another side drive. It inherits the learnt load, since a side learns nothing while it waits.
func (c *Controller) changeSide(side int) {
	s := c.sides
	other := s.all[side]
	other.inheritLoad(c.load.Error)
	c.sideState, other.sideState = other.sideState, c.sideState
	s.all[s.driving], s.all[side] = other, c
	s.driving = side
}

// startSides starts the sides that wait. All take the learnt load, if any is at the operating point where it was learnt.
func (c *Controller) startSides(x, u [][]float64) {
	if c.sides == nil {
		return
	}
	if !slices.ContainsFunc(c.sides.all, func(side *Controller) bool { return side.aimsNear(c.load.At) }) {
		clear(c.load.Error)
	}
	for _, side := range c.sides.all {
		side.inheritLoad(c.load.Error)
	}
	for k := range c.sides.denied {
		c.sides.denied[k] = math.Inf(1) // the first step may choose either side
	}
	for _, other := range c.waiting() {
		other.Start(x, u)
	}
}

// restingSide returns the controller of the side on which the target lies. Without pairs that is c.
func (c *Controller) restingSide() *Controller {
	if c.sides == nil {
		return c
	}
	for _, side := range c.sides.all {
		_, steady := side.forward.shifted(side.glide.goal.Y, side.glide.goal.U)
		backwards := func(pair plant.Pair) bool {
			return actuator.Work(&side.actuators[pair[0]], steady[pair[0]]) < 0
		}
		if !slices.ContainsFunc(side.problem.Pairs, backwards) {
			return side
		}
	}
	return c
}
