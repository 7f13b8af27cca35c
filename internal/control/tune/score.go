package tune

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/plant"
)

// A free run first follows the readings for this share of a run, to learn its state.
const leadInShare = 0.05

// score adds the measures that a short horizon cannot flatter: the free run, and what "no change" achieves.
func (t *tuner) score() {
	fitted := t.report.Fitted
	if fitted == nil {
		return
	}
	d := &fitted.Diagnostics
	if d.HeldOutFit != nil {
		d.NoChangeFit = noChangeFit(t.data, d.Horizon, d.Spread)
	}
	if feedback.Radius(&fitted.Model) > feedback.MarginalRadius || len(t.Identify.Disturbances) > 0 {
		return // an unstable model cannot run free, nor one that lacks its disturbances
	}
	var errors errorSums
	for _, run := range t.data.Runs {
		for k, y := range FreeRun(&fitted.Model, run, int(leadInShare*float64(len(run.X)))) {
			errors.add(y, run.X[k])
		}
	}
	d.FreeRunFit = errors.fit(d.Spread)
}

// FreeRun returns a model's readings at each step of a run. Up to the step from they are
// the run's own, and after it they come from the inputs alone.
func FreeRun(model *plant.Model, run plant.Run, from int) plant.Matrix {
	whole := feedback.LayoutOf(model)
	shape := whole.Untracked()
	theta := feedback.Theta(model).Pick(nil, shape.RegressorIn(whole))
	m, n := shape.Sensors, shape.States()
	from = max(from, shape.Lags-1)
	origin, z := make([]float64, n+shape.Inputs), make([]float64, n+shape.Inputs)
	restY := make([]float64, m)
	copy(restY, model.X0)
	copy(origin[n:], model.U0)
	shape.Rest(origin[:n], restY, origin[n:])
	shape.Rest(z[:n], run.X[0], run.U[0])
	out := la.New(len(run.X), m).Rows()
	copy(out[0], run.X[0])
	for k := 1; k < len(out); k++ {
		copy(z[n:], run.U[k-1])
		for i := range out[k] {
			out[k][i] = restY[i] + la.Dot(theta.Row(i), z) - la.Dot(theta.Row(i), origin)
		}
		if k <= from {
			copy(out[k], run.X[k])
		}
		shape.Shift(la.Col(z[:n]), la.Col(z[n:]))
		copy(z, out[k])
	}
	return out
}

// noChangeFit scores the forecast that each reading stays as it is for the horizon, on the last quarter of the data.
func noChangeFit(data plant.Data, horizon int, spread []float64) []float64 {
	var errors errorSums
	wanted := data.Transitions() / 4
	for _, run := range slices.Backward(data.Runs) {
		for k := len(run.X) - 1; k >= horizon && errors.count < wanted; k-- {
			errors.add(run.X[k-horizon], run.X[k])
		}
	}
	return errors.fit(spread)
}

type errorSums struct {
	squares []float64
	count   int
}

func (e *errorSums) add(forecast, reading []float64) {
	if e.squares == nil {
		e.squares = make([]float64, len(reading))
	}
	for i, y := range reading {
		e.squares[i] += scalar.Square(forecast[i] - y)
	}
	e.count++
}

// fit returns 1 − error/spread for each sensor, or nil if that is not finite.
func (e *errorSums) fit(spread []float64) (fit []float64) {
	for i, squares := range e.squares {
		fit = append(fit, 1-math.Sqrt(squares/float64(e.count))/spread[i])
	}
	if !la.Finite(fit...) {
		return nil
	}
	return fit
}
