package safety

import (
	"fmt"
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/plant"
)

const (
	// costStrikes blocks of high cost that do not improve are a fault.
	costStrikes = 3
	// A block has improved if it costs less than this share of the cheapest before it.
	improvedShare = 0.999
	// A block is this many of the closed loop's time constants, within these bounds in ticks.
	blockTimeConstants, shortestBlock, longestBlock = 2, 20, 200
	// No loop is held to a cost below that of swinging its inputs by this share of what was explored.
	quietShare = 0.02
)

// cost compares the running cost with the predicted one, block by block. It judges the loops whose waves
// cannot: one for noise, which need not cross its target; an unstable plant, which does not swing back; and any under dither.
//
// Loads cost far more than noise does, and are no fault. So a block counts only by its
// cost about its own mean, and only if it is no better than the ones before. A target
// that moves adds the cost of its own move to what is predicted.
type cost struct {
	weight    [][]float64 // over the sensors and inputs
	certified float64
	ratio     float64
	block     int

	predicted  float64
	calibrate  bool      // under dither, the first block shows what to expect
	pastTarget []float64 // follows the target with the time constant of a block
	deviation  []float64
	share      float64 // of this tick's cost in what is too much

	ticks       int
	mean        []float64
	sum, moving float64 // the block's mean cost, and that of the target's move
	lowest      float64
	strikes     int
}

func newCost(c *Certificate, sensors int, actuators []plant.Actuator, ratio float64) cost {
	p := c.problem
	quiet := 0.0
	for j, a := range actuators {
		quiet += p.R[j][j] * scalar.Square(quietShare*explored(a))
	}
	size := sensors + len(actuators)
	return cost{
		weight:     la.BlockDiag(la.FromRows(p.Q[:sensors]).CopyCols(0, sensors), la.FromRows(p.R)).Rows(),
		certified:  max(c.NominalCost(), quiet),
		ratio:      ratio,
		block:      int(min(max(blockTimeConstants/(1-la.Radius(c.Poles())), shortestBlock), longestBlock)),
		pastTarget: make([]float64, size),
		deviation:  make([]float64, size),
		mean:       make([]float64, size),
	}
}

func (c *cost) restart(target []float64, dithering bool) {
	c.predicted = c.certified
	c.calibrate = dithering
	copy(c.pastTarget, target)
	c.forgive()
	c.newBlock()
}

// ExpectMoreDither says that an experiment has raised its dither, and with it the cost to expect.
func (s *Supervisor) ExpectMoreDither() {
	if s.watch != nil {
		s.watch.cost.calibrate = true
	}
}

func (c *cost) forgive() {
	c.strikes = 0
	c.lowest = math.Inf(1)
}

func (c *cost) newBlock() {
	c.ticks = 0
	c.sum = 0
	c.moving = 0
	clear(c.mean)
}

func (c *cost) of(z []float64) float64 {
	sum := 0.0
	for i, v := range z {
		sum += v * la.Dot(c.weight[i], z)
	}
	return sum
}

// costOfMove follows the target, and returns the cost of how far it has lately moved.
func (c *cost) costOfMove(target []float64) float64 {
	moved := false
	for i, v := range target {
		c.deviation[i] = v - c.pastTarget[i]
		if c.deviation[i] != 0 {
			c.pastTarget[i] += c.deviation[i] / float64(c.block)
			moved = true
		}
	}
	if !moved {
		return 0
	}
	return c.of(c.deviation)
}

func (s *Supervisor) checkCost(r reading) Trip {
	c := &s.watch.cost
	c.share = 0
	if !s.watch.forecasted || s.watch.swingsTell && s.duty == Regulating {
		return Trip{}
	}
	moving := c.costOfMove(s.target)
	copy(c.deviation, r.x)
	copy(c.deviation[len(r.x):], s.watch.input)
	la.Axpy(-1, s.target, c.deviation)
	stage := c.of(c.deviation)
	c.share = stage / (c.ratio * (c.predicted + moving))

	la.Axpy(1/float64(c.block), c.deviation, c.mean)
	c.sum += stage / float64(c.block)
	c.moving += moving / float64(c.block)
	c.ticks++
	if c.ticks < c.block {
		return Trip{}
	}
	trip := c.judgeBlock()
	c.newBlock()
	return trip
}

func (c *cost) judgeBlock() Trip {
	varying := c.sum - c.of(c.mean)
	switch {
	case c.calibrate:
		c.predicted = max(c.predicted, varying)
		c.calibrate = false
	case varying <= c.ratio*(c.predicted+c.moving):
		c.forgive()
	case c.sum < improvedShare*c.lowest:
		c.lowest = c.sum
	default:
		c.strikes++
	}
	if c.strikes < costStrikes {
		return Trip{}
	}
	return Trip{Cost, fmt.Sprintf("the running cost is %.3g, over %g times the predicted %.3g, and has not fallen for %d ticks; identify again, or raise safety.cost_ratio",
		c.sum, c.ratio, c.predicted, costStrikes*c.block)}
}
