// Package layout does the index arithmetic of a model's state.
//
// The state is a list of blocks, in this order: the sensors now, the sensors' past,
// the inputs' past, the filters, and an integrator for each tracked sensor. Only the first block
// is measured. The others follow exactly from earlier readings and inputs.
//
// A regressor is a state followed by the inputs that act on it.
package layout

import (
	"fmt"
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/la"
)

// Layout says where each signal stands in the state.
type Layout struct {
	Sensors, Inputs int
	Lags            int // ticks of the sensors in the state, the present one included
	InputLags       int // ticks of the inputs in the regressor, the present one included
	Filters         []Filter
	Tracked         []int // the sensors that have an integrator
}

// FirstPastInput is the index of the first past input in the state.
func (l Layout) FirstPastInput() int { return l.Sensors * l.Lags }

// FirstFilter is the index of the first filter's first stage in the state.
func (l Layout) FirstFilter() int { return l.FirstPastInput() + l.Inputs*(l.InputLags-1) }

// FirstIntegrator is the index of the first integrator in the state.
func (l Layout) FirstIntegrator() int { return l.firstStage(len(l.Filters)) }

// States is the length of the state.
func (l Layout) States() int { return l.FirstIntegrator() + len(l.Tracked) }

// History is the number of earlier ticks that a regressor reaches back to.
// For a filter, that is as far as it remembers much.
func (l Layout) History() int {
	ticks := max(l.Lags, l.InputLags) - 1
	for _, f := range l.Filters {
		ticks = max(ticks, f.Delay+f.memory())
	}
	return ticks
}

// SensorHistory is the number of predictions that one wrong reading upsets.
func (l Layout) SensorHistory() int {
	ticks := l.Lags
	for _, f := range l.Filters {
		if f.Signal < l.Sensors {
			ticks = max(ticks, f.memory())
		}
	}
	return ticks
}

// Unfiltered returns the layout without its filters.
func (l Layout) Unfiltered() Layout {
	l.Filters = nil
	return l
}

// Untracked returns the layout without its integrators.
func (l Layout) Untracked() Layout {
	l.Tracked = nil
	return l
}

// Union returns the smallest layout that holds both. It keeps the integrators of l, which must have no filters.
func (l Layout) Union(other Layout) Layout {
	l.Lags = max(l.Lags, other.Lags)
	l.InputLags = max(l.InputLags, other.InputLags)
	l.Filters = other.Filters
	return l
}

// StatesIn gives the index of each state in a layout that holds this one.
func (l Layout) StatesIn(larger Layout) []int {
	pastInputs := l.FirstFilter() - l.FirstPastInput()
	stages := l.FirstIntegrator() - l.FirstFilter()
	return slices.Concat(
		la.Range(0, l.FirstPastInput()),
		la.Range(larger.FirstPastInput(), larger.FirstPastInput()+pastInputs),
		la.Range(larger.FirstFilter(), larger.FirstFilter()+stages),
		la.Range(larger.FirstIntegrator(), larger.FirstIntegrator()+len(l.Tracked)),
	)
}

// RegressorIn is StatesIn for the regressor.
func (l Layout) RegressorIn(larger Layout) []int {
	return append(l.StatesIn(larger), la.Range(larger.States(), larger.States()+l.Inputs)...)
}

// Widen takes a matrix with a column for each regressor, and returns it for a larger layout. The new columns are zero.
func (l Layout) Widen(m la.Mat, larger Layout) la.Mat {
	wide := la.New(m.R, larger.States()+larger.Inputs)
	for from, to := range l.RegressorIn(larger) {
		wide.Put(0, to, m.CopyCols(from, from+1))
	}
	return wide
}

// Shift moves the known part of x one tick on, under the input u. x and u have a
// column per lane. The sensors' rows are left for the next reading.
func (l Layout) Shift(x, u la.Mat) {
	for i, sensor := range l.Tracked {
		la.Axpy(1, x.Row(sensor), x.Row(l.FirstIntegrator()+i))
	}
	l.shiftFilters(x, u)
	sensors := x.ViewRows(0, l.FirstPastInput()).V
	copy(sensors[l.Sensors*x.C:], sensors)
	inputs := x.ViewRows(l.FirstPastInput(), l.FirstFilter()).V
	if len(inputs) > 0 {
		copy(inputs[len(u.V):], inputs)
		copy(inputs, u.V)
	}
}

// Lift returns [A B] of the whole state, given the sensors' rows.
func (l Layout) Lift(theta la.Mat) la.Mat {
	n := l.States()
	eye := la.Eye(n + l.Inputs)
	ab := eye.ViewRows(0, n)
	l.Shift(ab, eye.ViewRows(n, eye.R))
	ab.Put(0, 0, theta)
	return ab
}

// Rest writes into x the state of a plant that has long stayed at y and u, and returns x.
func (l Layout) Rest(x, y, u []float64) []float64 {
	for lag := range l.Lags {
		copy(x[lag*l.Sensors:], y[:l.Sensors])
	}
	for lag := range l.InputLags - 1 {
		copy(x[l.FirstPastInput()+lag*l.Inputs:], u)
	}
	l.restFilters(x, y, u)
	clear(x[l.FirstIntegrator():])
	return x
}

// Recall writes into x the state that the latest readings and inputs leave, with
// empty integrators. Both lists are newest first. Where one runs out, the plant is
// taken to have rested.
func (l Layout) Recall(x []float64, readings, inputs [][]float64) {
	for lag := range l.Lags {
		copy(x[lag*l.Sensors:], readings[min(lag, len(readings)-1)][:l.Sensors])
	}
	for lag := range l.InputLags - 1 {
		copy(x[l.FirstPastInput()+lag*l.Inputs:], inputs[min(lag, len(inputs)-1)][:l.Inputs])
	}
	l.recallFilters(x, readings, inputs)
	clear(x[l.FirstIntegrator():])
}

// Names gives each state a name.
func (l Layout) Names(sensors, actuators []string) []string {
	names := slices.Clone(sensors)
	addPast := func(signals []string, lags int) {
		for lag := 1; lag < lags; lag++ {
			for _, name := range signals {
				names = append(names, fmt.Sprintf("%s[-%d]", name, lag))
			}
		}
	}
	addPast(sensors, l.Lags)
	addPast(actuators, l.InputLags)
	names = append(names, l.filterNames(slices.Concat(sensors, actuators))...)
	for _, i := range l.Tracked {
		names = append(names, "sum("+sensors[i]+")")
	}
	return names
}
