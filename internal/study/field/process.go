package field

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant/sim"
)

// Conditions are the ways in which a process differs from its equations. The zero value is an ideal process.
type Conditions struct {
	Noise      float64 // standard deviation added to each reading
	Quantum    float64 // readings are rounded to multiples of it, unless it is 0
	ExtraGain  float64 // as a share of the gain
	ExtraDelay int     // in ticks, up to maxExtraDelay
	Cold       bool    // the process starts at rest under the safe input, and not at the setpoint
	Drift      float64 // standard deviation of each tick's change in a wandering load, as a share of the holding input
	Backlash   float64 // an actuator moves only when its input is further from it than this
	Curve      float64 // an input u acts as u (1 + Curve (u/hold − 1))
	Oversample int     // ticks of the loop in one tick of the case; 0 counts as 1
}

// Usual returns the conditions of a common digital thermometer, on a process that starts at its setpoint.
func Usual() Conditions { return Conditions{Noise: 0.05, Quantum: 1.0 / 16} }

// readingError returns the standard deviation of a reading's error. Rounding counts as uniform noise.
func (c Conditions) readingError() float64 { return math.Hypot(c.Noise, c.Quantum/math.Sqrt(12)) }

// fineTicks returns the number of the loop's ticks in one tick of the case.
func (c Conditions) fineTicks() int { return max(c.Oversample, 1) }

const (
	maxExtraDelay = 50
	// wanderMemory is the share of a wandering load that outlasts a tick, so that it fades in about 200.
	wanderMemory = 0.995
)

// Process is a running simulation of a case. As a sim.Dynamics, its state is the sensors' true values.
// It keeps the paths' memory itself, so it cannot be reset.
type Process struct {
	// The conditions, apart from Cold and Oversample, and the load may be changed while the process runs.
	Conditions
	Load []float64 // added to each input

	hold       float64
	restInput  float64   // the input under which the process starts at rest
	restOutput float64   // what the sensors then show
	valves     []float64 // where the actuators stand
	wander     []float64 // the wandering load at each input
	paths      [][]*filter
	past       [][]float64 // the inputs that have driven the paths, newest last
	rng        *rand.Rand
}

var _ sim.Dynamics = (*Process)(nil)

// NewProcess starts a simulation. The seed decides its noise.
func NewProcess(c Case, conditions Conditions, seed uint64) *Process {
	p := &Process{
		Conditions: conditions,
		Load:       make([]float64, c.Loops()),
		hold:       c.Hold,
		restInput:  c.Hold,
		restOutput: setpoint,
		valves:     la.Fill(c.Loops(), c.Safe()),
		wander:     make([]float64, c.Loops()),
		rng:        rand.New(rand.NewPCG(seed, 0xf1e1d)),
	}
	if conditions.Cold && c.Loops() == 1 {
		p.restInput = c.Safe()
		p.restOutput = ambient
	}
	for _, row := range c.Paths {
		var filters []*filter
		for _, path := range row {
			filters = append(filters, newPredictor(path.sample(c.Tick/float64(conditions.fineTicks()))))
		}
		p.paths = append(p.paths, filters)
	}
	p.past = slices.Repeat([][]float64{make([]float64, c.Loops())}, maxExtraDelay+1)
	return p
}

// Size returns the number of loops, three times.
func (p *Process) Size() (states, inputs, sensors int) {
	n := len(p.paths)
	return n, n, n
}

// Rest returns the sensors' values at the start.
func (p *Process) Rest() []float64 { return la.Fill(len(p.paths), p.restOutput) }

// Measure copies the sensors' true values.
func (p *Process) Measure(y, x []float64) { copy(y, x) }

// Advance lets u act for one tick, and writes the sensors' true values into x.
func (p *Process) Advance(x, u []float64) {
	drive := make([]float64, len(u))
	for j := range u {
		p.valves[j] = min(max(p.valves[j], u[j]-p.Backlash), u[j]+p.Backlash)
		if p.Drift > 0 {
			p.wander[j] = wanderMemory*p.wander[j] + p.Drift*p.hold*p.rng.NormFloat64()
		}
		flow := p.valves[j] * (1 + p.Curve*(p.valves[j]/p.hold-1))
		drive[j] = flow + p.ExtraGain*(flow-p.hold) + p.Load[j] + p.wander[j] - p.restInput
	}
	p.past = append(p.past[1:], drive)
	delayed := p.past[maxExtraDelay-min(p.ExtraDelay, maxExtraDelay)]
	for i, row := range p.paths {
		x[i] = p.restOutput
		for j, path := range row {
			x[i] += path.step(delayed[j])
		}
	}
}

// stopDrift turns the wandering load into a steady one of the size that it has reached.
func (p *Process) stopDrift() {
	p.Drift = 0
	for j, load := range p.wander {
		p.Load[j] += load
	}
	clear(p.wander)
}

// Read returns what the sensors report for the true values y.
func (p *Process) Read(y []float64) []float64 {
	readings := make([]float64, len(y))
	for i, v := range y {
		readings[i] = v + p.Noise*p.rng.NormFloat64()
		if p.Quantum > 0 {
			readings[i] = p.Quantum * math.Round(readings[i]/p.Quantum)
		}
	}
	return readings
}
