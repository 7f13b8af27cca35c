package safety

import (
	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/numeric/la"
)

// slowestPole bounds the poles of a free run. An unstable or integrating model would
// otherwise turn its errors into numbers without bound.
const slowestPole = 0.995

// freeRun follows r, the readings less what the model gives from the inputs alone.
// With e the model's one-step error, r⁺ = ρAr + e, where ρ ≤ 1 keeps that stable.
type freeRun struct {
	layout  layout.Layout
	a, b    la.Mat // the sensors' rows
	radius  float64
	damping float64 // ρ

	state, sensors, noInput la.Mat
}

func newFreeRun(l layout.Layout, theta la.Mat) freeRun {
	n := l.States()
	f := freeRun{layout: l, a: theta.CopyCols(0, n), b: theta.CopyCols(n, theta.C), damping: 1}
	f.radius = la.Radius(la.Eigenvalues(l.Lift(theta).CopyCols(0, n)))
	if f.radius > slowestPole {
		f.damping = slowestPole / f.radius
	}
	return f.withLanes(1)
}

// withLanes returns a free run at rest that follows several cases at once, a column for each.
func (f freeRun) withLanes(lanes int) freeRun {
	f.state = la.New(f.layout.States(), lanes)
	f.sensors = la.New(f.layout.Sensors, lanes)
	f.noInput = la.New(f.layout.Inputs, lanes)
	return f
}

func (f *freeRun) restart() { f.state.Zero() }

// step moves on by a tick under the input u. The caller adds that tick's error to the first rows of state.
func (f *freeRun) step(u la.Mat) {
	f.sensors.Zero().AddApplied(f.a, f.state).AddApplied(f.b, u)
	f.layout.Shift(f.state, u)
	copy(f.state.V, f.sensors.V)
	if f.damping < 1 {
		la.Scal(f.damping, f.state.V)
	}
}
