package field

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/coarseid/coarseid/internal/numeric/la"
)

// The tick of a random process follows the rule of the batch.
const (
	ticksPerRise     = 20
	ticksPerDeadTime = 8
)

// The shares of random paths that have each feature.
const (
	deadTimeShare   = 0.7
	zeroShare       = 0.25
	resonanceShare  = 0.2
	integratorShare = 0.1
)

// Random draws a process in the spirit of the batch: lags, dead time, and sometimes a zero, a resonance or an integrator.
// Only single loops integrate. The seed and the number of loops decide the process.
func Random(loops int, seed uint64) Case {
	d := drawer{rand.New(rand.NewPCG(seed, uint64(loops)))}
	name := fmt.Sprintf("random%d/%d", loops, seed)
	if loops > 1 {
		return d.coupled(name, loops)
	}
	p := d.path(0.02, 3)
	rise, dead := p.riseTime()
	if d.Float64() < integratorShare {
		// As in the batch, the lags and the dead time take a few ticks, and the slope for a tick is the same.
		tick := rise / LogUniform(d.Rand, 3, 8)
		return single(name, p.times(integratorGain*integratorTick/tick).over(1, 0), tick, midScale)
	}
	tick := max(rise/ticksPerRise, dead/ticksPerDeadTime)
	return single(name, p, tick, math.Round(d.uniform(15, 60)))
}

type drawer struct{ *rand.Rand }

func (d drawer) uniform(lo, hi float64) float64 { return lo + (hi-lo)*d.Float64() }

// LogUniform draws a number between lo and hi, whose logarithm is uniform.
func LogUniform(rng *rand.Rand, lo, hi float64) float64 { return lo * math.Pow(hi/lo, rng.Float64()) }

// path draws a path with a static gain of 1, whose slowest lag is about a second. Any dead time lies within the given bounds.
func (d drawer) path(shortestDelay, longestDelay float64) Path {
	slowest := LogUniform(d.Rand, 0.6, 1.6)
	p := lags(1, 0, slowest)
	for range d.IntN(4) {
		p = p.over(slowest*LogUniform(d.Rand, 0.02, 1), 1)
	}
	if d.Float64() < resonanceShare {
		t := slowest * LogUniform(d.Rand, 0.1, 1)
		damping := d.uniform(0.25, 0.7)
		p = p.over(t*t, 2*damping*t, 1)
	}
	if len(p.Den) > 2 && d.Float64() < zeroShare {
		p = p.times(slowest*d.uniform(-0.8, 0.6), 1)
	}
	if d.Float64() < deadTimeShare {
		p.Delay = LogUniform(d.Rand, shortestDelay, longestDelay)
	}
	return p
}

func (d drawer) coupled(name string, loops int) Case {
	gains := d.gains(loops)
	c := Case{Name: name, Hold: midScale, Paths: make([][]Path, loops)}
	for i := range loops {
		for j := range loops {
			p := d.path(0.05, 1).times(gains.At(i, j))
			c.Paths[i] = append(c.Paths[i], p)
			rise, dead := p.riseTime()
			c.Tick = max(c.Tick, rise/ticksPerRise, dead/ticksPerDeadTime)
		}
	}
	return c
}

// gains draws a matrix of static gains, which lets the actuators reach every setpoint that a trial asks for.
func (d drawer) gains(loops int) la.Mat {
	const leastSingularValue = 0.15
	for {
		gains := la.New(loops, loops)
		for i := range gains.V {
			gains.V[i] = d.uniform(-0.5, 0.5)
		}
		for i := range loops {
			gains.Set(i, i, d.uniform(0.5, 0.8))
		}
		_, singular, _ := la.SVD(gains)
		if singular[loops-1] >= leastSingularValue {
			return gains
		}
	}
}
