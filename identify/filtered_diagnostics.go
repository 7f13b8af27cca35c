package identify

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
)

func (f *filteredFit) diagnoseFiltered() Diagnostics {
	d := Diagnostics{Order: Order{f.shape.Lags, f.shape.InputLags}, Structures: f.Structures, Samples: f.count, Spread: f.spread}
	for i, own := range f.sensors {
		d.Noise = append(d.Noise, own.sigma*f.spread[i])
	}
	d.HeldOutFit, d.Horizon = f.holdOutFiltered()
	d.InputCorrelation, d.AutoCorrelation = f.correlateResiduals(f.residualTables())
	f.judge(&d, f.noEffectFiltered)
	return d
}

// residualTables is fit.residuals for each run, over the ticks at which every sensor has an error.
func (f *filteredFit) residualTables() []la.Mat {
	var tables []la.Mat
	for r, run := range f.runs {
		ticks := usableIn(run, f.shape.InputLags-1)
		table := run.ViewRows(run.R-1-ticks, run.R-1).Clone()
		for i, own := range f.sensors {
			for t, e := range own.residuals[r][len(own.residuals[r])-ticks:] {
				table.Set(t, i, e)
			}
		}
		tables = append(tables, table)
	}
	return tables
}

// noEffectFiltered is the p-value of an F test that the signals from first to end − 1 affect no sensor.
// Chance has had a try at each sensor and each delay, and the value allows for that.
func (f *filteredFit) noEffectFiltered(first, end int) float64 {
	least := 1.0
	for _, own := range f.sensors {
		var picked []int
		for i, c := range own.columns {
			if first <= c.signal && c.signal < end {
				picked = append(picked, i)
			}
		}
		whitened := own.factor.Forward(la.Eye(len(own.slopes)).Pick(nil, picked))
		if covariance, ok := la.CholInPlace(la.TMul(whitened, whitened)); ok {
			size := covariance.Forward(la.Col(own.slopes).Pick(picked, nil)).Norm() / own.sigma
			k := float64(len(picked))
			least = min(least, distuv.F{D1: k, D2: float64(own.dof)}.Survival(size*size/k))
		}
	}
	return min(least*float64(f.m*(end-first)*maxDelay), 1)
}

// holdOutFiltered is holdOut for filters, which must run through the earlier data to have a state.
func (f *filteredFit) holdOutFiltered() (score []float64, horizon int) {
	skip := f.shape.InputLags - 1
	trainSamples := 3 * usable(f.runs, skip) / 4
	train, _ := splitRuns(f.runs, skip, trainSamples)
	trained, err := f.fitFiltered(train, f.Structures)
	if err != nil {
		return nil, 0
	}
	sums, count := make([]float64, f.m), 0
	for _, run := range f.runs {
		count += trained.addForecastErrors(sums, run, max(skip+trainSamples, f.shape.History()))
		trainSamples -= min(trainSamples, usableIn(run, skip))
	}
	for _, sum := range sums {
		score = append(score, 1-math.Sqrt(sum/float64(count))) // the series has unit spread
	}
	if !la.Finite(score...) {
		return nil, 0
	}
	return score, maxHorizon
}

// addForecastErrors adds the squared errors of forecasts from the given tick on, and returns how many it made.
func (f *filteredFit) addForecastErrors(sums []float64, run la.Mat, from int) (count int) {
	n := f.shape.States()
	z, y := f.restingRegressor(run.Row(0)), make([]float64, f.m)
	load := make([]float64, f.m) // the recent mean error, which a model of increments carries forward
	step := func(z []float64, t int) {
		copy(z[n:], run.Row(t)[f.m:])
		f.predict(y, z)
		la.Axpy(1, load, y)
		f.shape.Shift(la.Col(z[:n]), la.Col(z[n:]))
		copy(z, y)
	}
	for t := 0; t+maxHorizon < run.R; t++ {
		if t >= from && t%(1+run.R/maxForecasts) == 0 {
			ahead := slices.Clone(z)
			for k := range maxHorizon {
				step(ahead, t+k)
			}
			for i := range sums {
				sums[i] += scalar.Square(ahead[i] - run.At(t+maxHorizon, i))
			}
			count++
		}
		step(z, t)
		for i, own := range f.sensors {
			z[i] = run.At(t+1, i)
			if own.Increments {
				load[i] += (1 - own.IncrementPole) * (z[i] - y[i])
			}
		}
	}
	return count
}
