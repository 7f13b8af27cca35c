// Package sim simulates plants: any linear one, and three from the laboratory.
package sim

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/coarseid/coarseid/plant"
)

// Dynamics is a plant without noise, sampled at its tick.
type Dynamics interface {
	// Size returns the number of states, inputs and sensors.
	Size() (states, inputs, sensors int)
	// Rest returns the state to which a reset brings it.
	Rest() []float64
	// Advance moves the state x one tick on, under the input u.
	Advance(x, u []float64)
	// Measure writes the sensors' true values into y.
	Measure(y, x []float64)
}

// Options make a simulation imperfect. Each list is empty, has one value for all,
// or has one for each state or sensor.
type Options struct {
	Noise       []float64 // standard deviation added to each state at each tick
	SensorNoise []float64 // standard deviation added to each reading
	Quantum     []float64 // readings are rounded down to multiples of it
	Delay       int       // ticks of dead time between an input and its effect
	Rest        []float64 // the state after a reset; the dynamics' own by default
	Scatter     []float64 // standard deviation of each state about Rest, after a reset
	Start       []float64 // the first state; Rest by default
	Seed        uint64
}

// maxDelay limits Options.Delay.
const maxDelay = 10_000

// Plant is a running simulation. It is a plant.Device.
type Plant struct {
	// Dynamics may be replaced by others of the same size, to make the plant change.
	Dynamics Dynamics
	// X is the true state.
	X []float64
	// Disturbance, if not nil, acts on the plant, and is measured.
	Disturbance *Disturbance

	o       Options
	ticks   int
	rng     *rand.Rand
	pending [][]float64 // the inputs that dead time still holds back, oldest first
}

var _ plant.Device = (*Plant)(nil)

// New starts a simulation. Each error starts with the option's name.
func New(d Dynamics, o Options) (*Plant, error) {
	states, _, sensors := d.Size()
	if o.Rest == nil {
		o.Rest = d.Rest()
	}
	if o.Start == nil {
		o.Start = o.Rest
	}
	if o.Delay < 0 || o.Delay > maxDelay {
		return nil, fmt.Errorf("delay is %d; it must lie between 0 and %d ticks", o.Delay, maxDelay)
	}
	lists := []struct {
		name   string
		values *[]float64
		n      int
		signed bool
	}{
		{"noise", &o.Noise, states, false},
		{"sensor_noise", &o.SensorNoise, sensors, false},
		{"quantum", &o.Quantum, sensors, false},
		{"scatter", &o.Scatter, states, false},
		{"rest", &o.Rest, states, true},
		{"start", &o.Start, states, true},
	}
	for _, list := range lists {
		values := *list.values
		switch {
		case len(values) == 0:
			*list.values = make([]float64, list.n)
		case !list.signed && slices.Min(values) < 0:
			return nil, fmt.Errorf("%s is %v; it cannot be negative", list.name, values)
		case len(values) == 1:
			*list.values = slices.Repeat(values, list.n)
		case len(values) != list.n:
			return nil, fmt.Errorf("%s has %d values; give one, or %d", list.name, len(values), list.n)
		}
	}
	return &Plant{Dynamics: d, X: slices.Clone(o.Start), o: o, rng: rand.New(rand.NewPCG(o.Seed, 0x5))}, nil
}

// Truth returns the sensors' values without noise or rounding.
func (p *Plant) Truth() []float64 {
	y := make([]float64, len(p.o.Quantum))
	p.Dynamics.Measure(y, p.X)
	return y
}

// Read returns a fresh reading of the sensors.
func (p *Plant) Read() []float64 {
	y := p.Truth()
	p.addNoise(y, p.o.SensorNoise)
	for i, q := range p.o.Quantum {
		if q > 0 {
			y[i] = q * math.Floor(y[i]/q)
		}
	}
	return y
}

// Step lets u act for one tick. With dead time, the first input since a reset fills the pipe.
func (p *Plant) Step(u []float64) {
	if p.o.Delay > 0 {
		for len(p.pending) <= p.o.Delay {
			p.pending = append(p.pending, slices.Clone(u))
		}
		u = p.pending[0]
		p.pending = p.pending[1:]
	}
	p.Dynamics.Advance(p.X, u)
	if p.Disturbance != nil {
		p.Disturbance.Act(p.X, p.Disturbances())
	}
	p.ticks++
	p.addNoise(p.X, p.o.Noise)
	// An abandoned unstable plant must still have a state that can be sent.
	const far = 1e100
	for i, v := range p.X {
		p.X[i] = min(max(v, -far), far)
	}
}

// Reset puts the plant at rest at once.
func (p *Plant) Reset() {
	copy(p.X, p.o.Rest)
	p.addNoise(p.X, p.o.Scatter)
	p.pending = nil
}

func (p *Plant) addNoise(v, sigma []float64) {
	for i, s := range sigma {
		if s > 0 {
			v[i] += s * p.rng.NormFloat64()
		}
	}
}
