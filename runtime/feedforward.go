package runtime

import (
	"math"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/margins"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
)

// The feedforward acts within the first of these numbers of steps. That is doubled, up
// to the second, while the disturbances' noise would move an actuator by more than its jitter.
const quickestCancel, slowestCancel = 2, 32

// feedforward answers the measured disturbances with an input v, which leaves a remainder ρ in the sensors.
//
// By the model, y − ρ answers u − v as y would answer u without any disturbance. So the law
// gets those, and does not answer the same disturbance again. Both come from the
// disturbances alone, through finite filters, so the certified loop stays as it is.
type feedforward struct {
	*feedback.Measured
	taps []la.Mat  // from the disturbances to ρ and v
	now  []float64 // ρ and v at the latest step

	reading, target  []float64 // scratch
	limits           [][2]float64
	readings, inputs [][]float64 // the past, at a start
}

// newFeedforward returns nil where there is nothing to cancel, or no way to.
func newFeedforward(p *plant.Problem, actuators []plant.Actuator) *feedforward {
	measured := feedback.NewMeasured(&p.Model)
	if measured == nil {
		return nil
	}
	m, inputs := feedback.LayoutOf(&p.Model).Sensors, len(actuators)
	f := &feedforward{
		Measured: measured,
		now:      make([]float64, m+inputs),
		reading:  make([]float64, m),
		target:   make([]float64, m+inputs),
		limits:   make([][2]float64, inputs),
		readings: la.New(safety.PastTicks, m).Rows(),
		inputs:   la.New(safety.PastTicks, inputs).Rows(),
	}
	for pace := quickestCancel; pace <= slowestCancel; pace *= 2 {
		steps, err := feedback.Cancel(&p.Model, margins.InputSizes(p), p.Idle(), float64(pace))
		if err != nil {
			continue
		}
		for t := len(steps) - 1; t > 0; t-- {
			steps[t].Acc(-1, steps[t-1])
		}
		f.taps = steps
		if !f.jitters(p.Disturbances.Noise, actuators) {
			break
		}
	}
	if f.taps == nil {
		return nil
	}
	return f
}

func (f *feedforward) jitters(noise []float64, actuators []plant.Actuator) bool {
	for j, a := range actuators {
		spread := 0.0
		for _, tap := range f.taps {
			for k, gain := range tap.Row(len(f.reading) + j) {
				spread = math.Hypot(spread, gain*noise[k])
			}
		}
		if a.Min < a.Max && spread > a.JitterBound() {
			return true
		}
	}
	return false
}

// answer returns ρ and v as they were some steps ago, and keeps them in now.
func (f *feedforward) answer(steps int) (remainder, input []float64) {
	clear(f.now)
	for lag, tap := range f.taps {
		d := f.At(steps + lag)
		for i := range f.now {
			f.now[i] += la.Dot(tap.Row(i), d)
		}
	}
	return f.now[:len(f.reading)], f.now[len(f.reading):]
}

// undisturbed returns the plant's past as the law is to see it. All lists are newest first.
func (f *feedforward) undisturbed(x, u [][]float64) (readings, inputs [][]float64) {
	if f == nil {
		return x, u
	}
	readings, inputs = f.readings[:min(len(x), len(f.readings))], f.inputs[:min(len(u), len(f.inputs))]
	for age := max(len(readings), len(inputs)); age >= 0; age-- {
		remainder, input := f.answer(age)
		if age < len(readings) {
			copy(readings[age], x[age])
			la.Axpy(-1, remainder, readings[age])
		}
		if age > 0 && age <= len(inputs) {
			copy(inputs[age-1], u[age-1])
			la.Axpy(-1, input, inputs[age-1])
		}
	}
	return readings, inputs
}

// remainder returns the latest ρ, or nil.
func (f *feedforward) remainder() []float64 {
	if f == nil {
		return nil
	}
	return f.now[:len(f.reading)]
}

// shifted returns an equilibrium of the model, moved by the latest ρ and v.
func (f *feedforward) shifted(y, u []float64) (sensors, inputs []float64) {
	if f == nil {
		return y, u
	}
	copy(f.target, y)
	copy(f.target[len(y):], u)
	la.Axpy(1, f.now, f.target)
	return f.target[:len(y)], f.target[len(y):]
}

// NameDisturbances says what Measure's rows hold. By default they are the model's disturbances, in its order.
func (c *Controller) NameDisturbances(names []string) {
	if c.forward != nil {
		c.forward.Name(names)
	}
	for _, other := range c.waiting() {
		other.NameDisturbances(names)
	}
}

// Measure gives the measured disturbances at each tick, newest first, before a Start or a Step. The first row was read with
// that call's reading, and NaN stands for a value that is not known. Without it nothing is fed forward.
func (c *Controller) Measure(past [][]float64) {
	if c.forward != nil {
		c.forward.Past = past
	}
	for _, other := range c.waiting() {
		other.Measure(past)
	}
}

// stepFed is step with the feedforward. The law gets what that leaves of each actuator's range.
func (c *Controller) stepFed(x []float64) []float64 {
	f := c.forward
	if f == nil {
		return c.step(x)
	}
	la.Axpy(-1, f.now[len(f.reading):], c.u)
	remainder, input := f.answer(0)
	if x != nil {
		copy(f.reading, x)
		la.Axpy(-1, remainder, f.reading)
		x = f.reading
	}
	if len(c.handover.from) > 0 {
		la.Axpy(-1, input, c.handover.from)
	}
	for j := range c.actuators {
		a := &c.actuators[j]
		f.limits[j] = [2]float64{a.Min, a.Max}
		a.Min -= input[j]
		a.Max -= input[j]
	}
	c.step(x)
	for j := range c.actuators {
		a := &c.actuators[j]
		// A limit must come out exactly, whatever the rounding.
		switch c.u[j] {
		case a.Min:
			c.u[j] = f.limits[j][0]
		case a.Max:
			c.u[j] = f.limits[j][1]
		default:
			c.u[j] += input[j]
		}
		a.Min, a.Max = f.limits[j][0], f.limits[j][1]
		c.u[j] = a.Clip(c.u[j])
	}
	return c.u
}
