// Package feedback carries out a linear law on a lifted state: stepping it,
// writing it in state-space form, and closing it around a model of any order.
package feedback

import (
	"fmt"
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// Shape is a plant.Layout in numbers.
type Shape struct {
	Sensors, Inputs int
	Lags, InputLags int
	Tracked         []int
}

// ShapeOf reads the layout of a model with n states and p inputs.
func ShapeOf(l *plant.Layout, n, p int) Shape {
	s := Shape{Sensors: len(l.Sensors), Inputs: p, Lags: max(l.Lags, 1), InputLags: max(l.InputLags, 1)}
	if s.Sensors == 0 {
		s.Sensors = n
	}
	for _, name := range l.Tracked {
		s.Tracked = append(s.Tracked, slices.Index(l.Sensors, name))
	}
	return s
}

// ModelShape reads a model's layout.
func ModelShape(m *plant.Model) Shape { return ShapeOf(&m.Layout, len(m.A), m.B.Cols()) }

// PastInputs is the index of the first past input in the state.
func (s Shape) PastInputs() int { return s.Sensors * s.Lags }

// Sums is the index of the first integrator in the state.
func (s Shape) Sums() int { return s.PastInputs() + s.Inputs*(s.InputLags-1) }

// States is the length of the state.
func (s Shape) States() int { return s.Sums() + len(s.Tracked) }

// Shift moves the known part of x one tick on, under the input u. x and u have a
// column per lane. The sensors' rows are left for the next reading.
func (s Shape) Shift(x, u la.Mat) {
	for i, sensor := range s.Tracked {
		la.Axpy(1, x.Row(sensor), x.Row(s.Sums()+i))
	}
	sensors := x.ViewRows(0, s.PastInputs()).V
	copy(sensors[s.Sensors*x.C:], sensors)
	if inputs := x.ViewRows(s.PastInputs(), s.Sums()).V; len(inputs) > 0 {
		copy(inputs[len(u.V):], inputs)
		copy(inputs, u.V)
	}
}

// Lift returns [A B] of the lifted state, given the sensors' rows.
func (s Shape) Lift(theta la.Mat) la.Mat {
	n := s.States()
	eye := la.Eye(n + s.Inputs)
	ab := eye.ViewRows(0, n)
	s.Shift(ab, eye.ViewRows(n, eye.R))
	ab.Put(0, 0, theta)
	return ab
}

// Rest writes into x the state of a plant that has long stayed at y and u.
func (s Shape) Rest(x, y, u []float64) []float64 {
	for lag := range s.Lags {
		copy(x[lag*s.Sensors:], y[:s.Sensors])
	}
	for lag := range s.InputLags - 1 {
		copy(x[s.PastInputs()+lag*s.Inputs:], u)
	}
	clear(x[s.Sums():])
	return x
}

// Names gives each state a name.
func (s Shape) Names(sensors, actuators []string) []string {
	names := slices.Clone(sensors)
	past := func(signals []string, lags int) {
		for lag := 1; lag < lags; lag++ {
			for _, name := range signals {
				names = append(names, fmt.Sprintf("%s[-%d]", name, lag))
			}
		}
	}
	past(sensors, s.Lags)
	past(actuators, s.InputLags)
	for _, i := range s.Tracked {
		names = append(names, "sum("+sensors[i]+")")
	}
	return names
}

// Steady returns the sensors' rows of a model at rest: G·[y; u] = 0 holds at
// every equilibrium, with y and u as deviations from the model's own.
func Steady(m *plant.Model) la.Mat {
	s := ModelShape(m)
	g := la.New(s.Sensors, s.Sensors+s.Inputs)
	a := la.FromRows(m.A[:s.Sensors])
	x := make([]float64, s.States())
	for j, unit := range la.Eye(g.C).Rows() {
		g.Put(0, j, la.Mul(a, la.Col(s.Rest(x, unit, unit[s.Sensors:]))))
	}
	return g.Acc(1, la.Beside(la.Eye(s.Sensors).Scale(-1), la.FromRows(m.B[:s.Sensors])))
}
