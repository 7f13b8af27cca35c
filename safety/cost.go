package safety

import (
	"fmt"
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
)

const (
	// costStrikes blocks of high cost that do not improve are a fault.
	costStrikes = 3
	// No loop is held to a cost below that of swinging its inputs by this share of their span.
	quietShare = 0.02
)

// costWatch compares the running cost with the predicted one, in blocks of about
// two closed-loop time constants.
//
// Setpoint changes and loads cost far more than noise does, and are no fault. So a
// block counts only by its cost about its own mean, and only if it is no better than the ones before.
type costWatch struct {
	weight          la.Mat // over the sensors and inputs
	predicted       float64
	ratio           float64
	calibrate       bool // under dither, the first block shows what to expect
	block, n        int
	target, z, mean []float64
	sum, lowest     float64
	strikes         int
	swings          []swing
}

func newCostWatch(c *Certificate, s *Supervisor, duty Duty) costWatch {
	m, size := len(s.sensors), len(s.sensors)+len(s.actuators)
	quiet := 0.0
	var swings []swing
	for j, a := range s.actuators {
		if duty == Regulating {
			swings = append(swings, swing{Actuator: a})
		}
		quiet += c.problem.R[j][j] * scalar.Square(quietShare*span(a))
	}
	return costWatch{weight: la.BlockDiag(la.FromRows(c.problem.Q[:m]).CopyCols(0, m), la.FromRows(c.problem.R)),
		predicted: max(c.cost, quiet), ratio: s.rules.CostRatio, calibrate: duty != Regulating,
		swings: swings,
		block:  int(min(max(2/(1-la.Radius(c.poles)), 20), 200)),
		target: make([]float64, size), z: make([]float64, size), mean: make([]float64, size)}
}

func (c *costWatch) retarget(x, u []float64) {
	copy(c.target[copy(c.target, x):], u)
	clear(c.mean)
	c.n, c.sum, c.strikes, c.lowest = 0, 0, 0, math.Inf(1)
	for j := range c.swings {
		c.swings[j].count = 0
	}
}

func (c *costWatch) of(z []float64) (cost float64) {
	for i, v := range z {
		cost += v * la.Dot(c.weight.Row(i), z)
	}
	return cost
}

func (c *costWatch) add(x, u []float64) (Fault, string) {
	copy(c.z[copy(c.z, x):], u)
	la.Axpy(-1, c.target, c.z)
	la.Axpy(1/float64(c.block), c.z, c.mean)
	stage := c.of(c.z)
	c.sum += stage / float64(c.block)
	for j := range c.swings {
		if s := &c.swings[j]; s.add(u[j], stage/(c.ratio*c.predicted)) {
			return Cost, fmt.Sprintf("%s has swung from limit to limit %d times, at far over the predicted cost; the model may miss a dead time, so identify again with a longer tick", s.Name, maxSwings)
		}
	}
	if c.n++; c.n < c.block {
		return NoFault, ""
	}
	cost, varying := c.sum, c.sum-c.of(c.mean)
	c.n, c.sum = 0, 0
	clear(c.mean)
	switch {
	case c.calibrate:
		c.predicted, c.calibrate = max(c.predicted, varying), false
	case varying <= c.ratio*c.predicted:
		c.strikes, c.lowest = 0, math.Inf(1)
	case cost < 0.999*c.lowest:
		c.lowest = cost
	default:
		if c.strikes++; c.strikes >= costStrikes {
			return Cost, fmt.Sprintf("the running cost is %.3g, over %g times the predicted %.3g, and has not fallen for %d ticks; identify again",
				cost, c.ratio, c.predicted, costStrikes*c.block)
		}
	}
	return NoFault, ""
}
