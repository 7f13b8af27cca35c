package layout

import (
	"fmt"
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
)

const (
	// MaxDelay is the longest dead time that a fitted model holds, in its own steps.
	MaxDelay = 32
	// SlowestPole keeps a filter's memory to a few thousand ticks.
	SlowestPole = 0.99
)

// Filter is a chain of equal low-pass stages, s⁺ = Pole·s + (1 − Pole)·(the stage before it).
// Stage 0 is the signal itself, and is no state of the filter.
type Filter struct {
	Signal int // counts the sensors, and then the inputs
	Delay  int // of an input, in ticks; below InputLags
	Stages int
	Pole   float64
}

// memory is twice the chain's mean delay, or without a pole just its length.
func (f Filter) memory() int {
	return int(math.Ceil(float64(f.Stages) * (1 + f.Pole) / (1 - f.Pole)))
}

func (l Layout) firstStage(filter int) int {
	index := l.FirstFilter()
	for _, f := range l.Filters[:filter] {
		index += f.Stages
	}
	return index
}

// Stage returns the index in the regressor of one stage of a filter.
func (l Layout) Stage(filter, stage int) int {
	switch f := l.Filters[filter]; {
	case stage > 0:
		return l.firstStage(filter) + stage - 1
	case f.Signal < l.Sensors:
		return f.Signal
	case f.Delay == 0:
		return l.States() + f.Signal - l.Sensors
	default:
		return l.pastInput(f)
	}
}

func (l Layout) pastInput(f Filter) int {
	return l.FirstPastInput() + (f.Delay-1)*l.Inputs + f.Signal - l.Sensors
}

func (l Layout) shiftFilters(x, u la.Mat) {
	lanes, first := x.C, l.FirstFilter()
	for _, f := range l.Filters {
		var source []float64
		switch {
		case f.Signal < l.Sensors:
			source = x.Row(f.Signal)
		case f.Delay == 0:
			source = u.Row(f.Signal - l.Sensors)
		default:
			source = x.Row(l.pastInput(f))
		}
		f.step(x.V[first*lanes:(first+f.Stages)*lanes], source)
		first += f.Stages
	}
}

// step moves the stages on. Each has as many lanes as the source.
func (f Filter) step(stages, source []float64) {
	lanes := len(source)
	for i := len(stages) - 1; i >= lanes; i-- {
		stages[i] = f.Pole*stages[i] + (1-f.Pole)*stages[i-lanes]
	}
	for i, v := range source {
		stages[i] = f.Pole*stages[i] + (1-f.Pole)*v
	}
}

func (l Layout) restFilters(x, y, u []float64) {
	stages := x[l.FirstFilter():]
	for _, f := range l.Filters {
		value := 0.0
		if f.Signal < l.Sensors {
			value = y[f.Signal]
		} else if u != nil {
			value = u[f.Signal-l.Sensors]
		}
		fill(stages[:f.Stages], value)
		stages = stages[f.Stages:]
	}
}

// recallFilters starts each filter at rest at the oldest value, and runs it up to the present.
func (l Layout) recallFilters(x []float64, readings, inputs [][]float64) {
	stages := x[l.FirstFilter():]
	for _, f := range l.Filters {
		// The newest value to have entered is that of a tick ago.
		past, signal := readings[min(1, len(readings)-1):], f.Signal
		if signal >= l.Sensors {
			past = inputs[min(f.Delay, len(inputs)-1):]
			signal -= l.Sensors
		}
		fill(stages[:f.Stages], past[len(past)-1][signal])
		for age := len(past) - 2; age >= 0; age-- {
			f.step(stages[:f.Stages], past[age][signal:signal+1])
		}
		stages = stages[f.Stages:]
	}
}

func fill(v []float64, value float64) {
	for i := range v {
		v[i] = value
	}
}

func (l Layout) filterNames(signals []string) []string {
	var names []string
	for _, f := range l.Filters {
		for stage := range f.Stages {
			names = append(names, fmt.Sprintf("filter(%s[-%d], %g, %d)", signals[f.Signal], f.Delay, f.Pole, stage+1))
		}
	}
	return names
}
