// Package feedback carries out a linear law on a model's state: stepping it,
// writing it in state-space form, and closing it around a model of any order.
package feedback

import (
	"slices"

	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// LayoutOf reads a model's layout.
func LayoutOf(m *plant.Model) layout.Layout { return layoutOf(&m.Layout, len(m.A), m.B.Cols()) }

// layoutOf reads the layout of a model with n states and p inputs.
func layoutOf(named *plant.Layout, n, p int) layout.Layout {
	l := layout.Layout{Sensors: len(named.Sensors), Inputs: p, Lags: max(named.Lags, 1), InputLags: max(named.InputLags, 1)}
	if l.Sensors == 0 {
		l.Sensors = n
	}
	for _, f := range named.Filters {
		l.Filters = append(l.Filters, layout.Filter(f))
	}
	for _, name := range named.Tracked {
		l.Tracked = append(l.Tracked, slices.Index(named.Sensors, name))
	}
	return l
}

// Steady returns the sensors' rows of a model at rest: G·[y; u] = 0 holds at
// every equilibrium, with y and u as deviations from the model's own.
func Steady(m *plant.Model) la.Mat { return SteadyOf(LayoutOf(m), Theta(m)) }

// SteadyOf is Steady for the sensors' rows of [A B].
func SteadyOf(l layout.Layout, theta la.Mat) la.Mat {
	g := la.New(l.Sensors, l.Sensors+l.Inputs)
	x := make([]float64, l.States())
	a := theta.CopyCols(0, len(x))
	for j, unit := range la.Eye(g.C).Rows() {
		g.Put(0, j, la.Mul(a, la.Col(l.Rest(x, unit, unit[l.Sensors:]))))
	}
	return g.Acc(1, la.Beside(la.Eye(l.Sensors).Scale(-1), theta.CopyCols(len(x), theta.C)))
}
