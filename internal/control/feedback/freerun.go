package feedback

import (
	"slices"

	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

const (
	// A free run first follows the readings for this share of a run, to learn its state.
	leadInShare = 0.05
	// The filters' first state is fitted on at most so many steps, by when the slowest has faded.
	// A run under the least number has too few to spare for that.
	longestTransient, leastForTransient = 200, 20
)

// FreeRun returns a model's readings at each step of a run. After a lead-in they come from the inputs alone,
// and from those disturbances that the model knows; names are those of the run's own.
// With a horizon, the model starts again from the true past after so many steps.
func FreeRun(model *plant.Model, run plant.Run, names []string, horizon int) plant.Matrix {
	shape, theta := Untracked(model)
	f := freeRunner{model: model, shape: shape, theta: theta, run: run, names: names}
	f.transient = f.fitTransient()
	leadIn := max(int(leadInShare*float64(len(run.X))), shape.Lags-1)
	if !RunsFree(model, run) {
		leadIn = len(run.X)
	}
	out := f.predict(len(run.X), func(k int) bool { return k <= leadIn || horizon > 0 && k%horizon == 0 })
	for k := range min(leadIn+1, len(out)) {
		copy(out[k], run.X[k])
	}
	return out
}

// RunsFree reports whether a run is long enough to show the state of a model's filters. FreeRun follows the readings through any other.
func RunsFree(model *plant.Model, run plant.Run) bool {
	return len(model.Filters) == 0 || len(run.X) >= leastForTransient
}

type freeRunner struct {
	model     *plant.Model
	shape     layout.Layout
	theta     la.Mat
	run       plant.Run
	names     []string
	transient la.Mat // what the filters' first state adds to each sensor, with a column for each step
}

// predict returns the model's first readings. After each step for which restarts holds, it goes on from the true past.
func (f *freeRunner) predict(steps int, restarts func(step int) bool) plant.Matrix {
	n, run := f.shape.States(), f.run
	origin, z := Resting(f.shape, f.model.X0, f.model.U0), Resting(f.shape, run.X[0], run.U[0])
	truePast := slices.Clone(z)
	advance := func(z, next []float64) {
		f.shape.Shift(la.Col(z[:n]), la.Col(z[n:]))
		copy(z, next)
	}
	out := la.New(steps, f.shape.Sensors).Rows()
	for k := 1; k < steps; k++ {
		copy(z[n:], run.U[k-1])
		copy(truePast[n:], run.U[k-1])
		for i := range out[k] {
			out[k][i] = origin[i] + la.Dot(f.theta.Row(i), z) - la.Dot(f.theta.Row(i), origin)
			if k < f.transient.C {
				out[k][i] += f.transient.At(i, k)
			}
		}
		addDisturbances(out[k], f.model.Disturbances, run.DisturbancesIn(0, k), f.names)
		advance(z, out[k])
		advance(truePast, run.X[k])
		if restarts(k) {
			copy(z, truePast)
		}
	}
	return out
}

// fitTransient fits the filters' first state to the one-step errors, as the model's own fit did.
// Left at rest, that state would give a slow plant an error that it never loses.
func (f *freeRunner) fitTransient() la.Mat {
	const rankTolerance = 1e-6 // Filters with one pole have the same modes.
	m, first, n := f.shape.Sensors, f.shape.FirstFilter(), f.shape.States()
	steps := min(len(f.run.X), longestTransient)
	if first == n || steps < leastForTransient {
		return la.Mat{}
	}
	oneStep := f.predict(steps, func(int) bool { return true })
	errors := la.Sub(la.FromRows(f.run.X[:steps]), la.FromRows(oneStep))

	// Each lane follows one stage of a filter as it fades.
	x := la.Eye(n).CopyCols(first, n)
	u, y := la.New(f.shape.Inputs, x.C), la.New(m, x.C)
	modes := make([]la.Mat, m)
	for i := range modes {
		modes[i] = la.New(steps, x.C)
	}
	for k := 1; k < steps; k++ {
		Predict(y, f.theta, x, u)
		f.shape.Shift(x, u)
		for i := range modes {
			copy(modes[i].Row(k), y.Row(i))
		}
	}
	transient := la.New(m, steps)
	for i, own := range modes {
		copy(transient.Row(i), la.Mul(own, la.Mul(la.Pinv(own, rankTolerance), errors.CopyCols(i, i+1))).V)
	}
	return transient
}

// addDisturbances adds the effect of the past disturbances, oldest first, to the next readings. Before the first they have rested.
func addDisturbances(y []float64, model *plant.Disturbances, past plant.Matrix, names []string) {
	if model == nil || past == nil {
		return
	}
	for k, name := range model.Names {
		column := slices.Index(names, name)
		if column < 0 || column >= past.Cols() {
			continue
		}
		for lag, tap := range model.Taps {
			deviation := past[max(len(past)-1-lag, 0)][column] - model.D0[k]
			for i := range y {
				y[i] += tap[i][k] * deviation
			}
		}
	}
}
