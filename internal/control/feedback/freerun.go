package feedback

import (
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// A free run first follows the readings for this share of a run, to learn its state.
const leadInShare = 0.05

// FreeRun returns a model's readings at each step of a run. After a lead-in they come from the inputs alone,
// and from those disturbances that the model knows; names are those of the run's own.
// With a horizon, the model starts again from the true past after so many steps.
func FreeRun(model *plant.Model, run plant.Run, names []string, horizon int) plant.Matrix {
	shape, theta := Untracked(model)
	m, n := shape.Sensors, shape.States()
	leadIn := max(int(leadInShare*float64(len(run.X))), shape.Lags-1)
	origin, z := Resting(shape, model.X0, model.U0), Resting(shape, run.X[0], run.U[0])
	truePast := slices.Clone(z)
	advance := func(z, next []float64) {
		shape.Shift(la.Col(z[:n]), la.Col(z[n:]))
		copy(z, next)
	}
	out := la.New(len(run.X), m).Rows()
	copy(out[0], run.X[0])
	for k := 1; k < len(out); k++ {
		copy(z[n:], run.U[k-1])
		copy(truePast[n:], run.U[k-1])
		for i := range out[k] {
			out[k][i] = origin[i] + la.Dot(theta.Row(i), z) - la.Dot(theta.Row(i), origin)
		}
		addDisturbances(out[k], model.Disturbances, run.DisturbancesIn(0, k), names)
		advance(z, out[k])
		advance(truePast, run.X[k])
		if k <= leadIn {
			copy(out[k], run.X[k])
		}
		if k <= leadIn || horizon > 0 && k%horizon == 0 {
			copy(z, truePast)
		}
	}
	return out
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
