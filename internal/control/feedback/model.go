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

// Theta returns the sensors' rows of a model's [A B].
func Theta(m *plant.Model) la.Mat {
	sensors := LayoutOf(m).Sensors
	return la.Beside(la.FromRows(m.A[:sensors]), la.FromRows(m.B[:sensors]))
}

// Untracked returns a model's layout and its Theta without the integrators, on which the sensors do not depend.
func Untracked(m *plant.Model) (layout.Layout, la.Mat) {
	whole := LayoutOf(m)
	l := whole.Untracked()
	return l, Theta(m).Pick(nil, l.RegressorIn(whole))
}

// Resting returns the regressor of a plant that has long stayed at y and u. Either may be nil for zero, and y may be a whole state.
func Resting(l layout.Layout, y, u []float64) []float64 {
	n := l.States()
	z := make([]float64, n+l.Inputs)
	copy(z[:l.Sensors], y)
	copy(z[n:], u)
	l.Rest(z[:n], z[:l.Sensors], z[n:])
	return z
}

// Predict writes θ·[x; u] into y. All three have a column per lane.
func Predict(y, theta, x, u la.Mat) {
	clear(y.V)
	la.Gemm(y.R, y.C, x.R, 1, theta.V, theta.C, 1, x.V, x.C, y.V, y.C)
	la.Gemm(y.R, y.C, u.R, 1, theta.V[x.R:], theta.C, 1, u.V, u.C, y.V, y.C)
}

// Radius returns the spectral radius of a model without its integrators.
func Radius(m *plant.Model) float64 {
	n := LayoutOf(m).FirstIntegrator()
	return la.Radius(la.Eigenvalues(la.FromRows(m.A[:n]).CopyCols(0, n)))
}

// MarginalRadius is the largest at which a fit may be of a plant that integrates, and is not taken as unstable.
const MarginalRadius = 1.01
