package tune

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/plant"
)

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
	d.FreeRunFit = t.freeRunFit(&fitted.Model)
}

// freeRunFit scores a model's free run through the data. An unstable model cannot run free, nor can one that lacks its disturbances, and the result is then nil.
func (t *tuner) freeRunFit(model *plant.Model) []float64 {
	if feedback.Radius(model) > feedback.MarginalRadius || len(t.Identify.Disturbances) > 0 {
		return nil
	}
	var errors errorSums
	for _, run := range t.data.Runs {
		if !feedback.RunsFree(model, run) {
			continue
		}
		for k, y := range feedback.FreeRun(model, run, nil, 0) {
			errors.add(y, run.X[k])
		}
	}
	return errors.fit(t.best.Diagnostics.Spread)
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

// spreadOf returns a sensor's standard deviation.
func spreadOf(data plant.Data, sensor int) float64 {
	var readings []float64
	for _, run := range data.Runs {
		for _, x := range run.X {
			readings = append(readings, x[sensor])
		}
	}
	return stat.PopStdDev(readings, nil)
}

// roundingOf returns the standard deviation of a sensor's rounding, taking its least change for its step.
func roundingOf(data plant.Data, sensor int) float64 {
	const uniformVariance = 1.0 / 12
	step := 0.0
	for _, run := range data.Runs {
		for k := 1; k < len(run.X); k++ {
			if change := math.Abs(run.X[k][sensor] - run.X[k-1][sensor]); change > 0 && (step == 0 || change < step) {
				step = change
			}
		}
	}
	return step * math.Sqrt(uniformVariance)
}
