package identify

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/plant"
)

// Measured disturbances are fitted as further inputs, and then taken out of the model again. What is left of
// the set is its projection on the plant's own coefficients, so it allows for the doubt about theirs.

const (
	// A disturbance is fitted as if it were read in so many steps of its range. The lags of
	// one that is perfectly smooth could not be told apart.
	disturbanceSteps = 128
	// A smooth disturbance fits about as well at any dead time. So a dead time must gain
	// this much on the criterion, and so much more for each of its ticks.
	deadTimeCharge, deadTickCharge = 6, 1
	// A disturbance repeats itself where its changes have this correlation with later ones. The first lags do not count.
	repeatCorrelation, firstRepeat = 0.4, 3
	// A disturbance is believed up to this many times its range in the data beyond that range.
	believedRanges = 2
	// Taps end where this share of their whole size is left.
	negligibleTaps = 1e-4
	// Of white noise's second differences, this share is below so many standard deviations.
	roughQuantile, roughSigmas = 0.75, 2.8
)

// joinDisturbances makes the disturbances that the options name the last inputs. The data must come from withTransitions.
func joinDisturbances(data plant.Data, o Options) (plant.Data, Options, error) {
	count := len(o.Disturbances)
	if count == 0 {
		return data, o, nil
	}
	for i, run := range data.Runs {
		if err := run.D.Check("D", len(run.X), count); err != nil {
			return data, o, fmt.Errorf("run %d: %w", i+1, err)
		}
	}
	low, high := disturbanceRange(data)
	joined := plant.Data{InputDelay: data.InputDelay} // without Actuators, since no replay could choose the weather
	for _, run := range data.Runs {
		out := plant.Run{X: run.X, K: run.K}
		for t, u := range run.U[:min(len(run.U), len(run.D))] {
			row := slices.Clone(u)
			for k, v := range run.D[t] {
				if step := (high[k] - low[k]) / disturbanceSteps; step > 0 {
					v = low[k] + step*math.Round((v-low[k])/step)
				}
				row = append(row, v)
			}
			out.U = append(out.U, row)
		}
		joined.Runs = append(joined.Runs, out)
	}
	o.Actuators = slices.Concat(named(o.Actuators, "u", data.Runs[0].U.Cols()), o.Disturbances)
	o.Disturbances = nil
	for k := range count {
		o.longestDeadTimes = append(o.longestDeadTimes, longestDeadTime(data, k))
	}
	return joined, o, nil
}

// actuatorCount is the number of inputs that do not stand for disturbances.
func (s *series) actuatorCount() int { return s.p - len(s.longestDeadTimes) }

func disturbanceRange(data plant.Data) (low, high []float64) {
	count := data.Runs[0].D.Cols()
	low, high = la.Fill(count, math.Inf(1)), la.Fill(count, math.Inf(-1))
	for _, run := range data.Runs {
		for _, row := range run.D {
			for k, v := range row {
				low[k] = min(low[k], v)
				high[k] = max(high[k], v)
			}
		}
	}
	return low, high
}

// longestDeadTime is half of the time after which a disturbance repeats itself, as a fan on
// a timer does. With a longer one, the effect of each switch could be put down to the one before.
func longestDeadTime(data plant.Data, k int) int {
	products := make([]float64, 2*maxDelay)
	for _, run := range data.Runs {
		moves := changes(la.FromRows(run.D), k)
		for lag := range min(len(products), len(moves)) {
			products[lag] += la.Dot(moves[lag:], moves[:len(moves)-lag])
		}
	}
	for lag := firstRepeat; lag < len(products); lag++ {
		if math.Abs(products[lag]) > repeatCorrelation*products[0] {
			return lag / 2
		}
	}
	return maxDelay
}

// disturbanceCharge is what the criterion adds for the disturbances' dead times, before it is divided by the samples.
func (s *series) disturbanceCharge(st Structure) float64 {
	charge := 0.0
	for k, delay := range st.Delays[s.actuatorCount():] {
		switch own := delay - s.data.InputDelay; {
		case own > s.longestDeadTimes[k]:
			return math.Inf(1)
		case own > 0:
			charge += deadTimeCharge + deadTickCharge*float64(own)
		}
	}
	return charge
}

// fitDisturbed is Fit with disturbances.
func fitDisturbed(ctx context.Context, data plant.Data, o Options) (*Estimate, error) {
	data, err := withTransitions(data)
	if err != nil {
		return nil, err
	}
	joined, asInputs, err := joinDisturbances(data, o)
	if err != nil {
		return nil, err
	}
	e, err := Fit(ctx, joined, asInputs)
	if err != nil {
		return nil, err
	}
	d := separate(e, len(o.Disturbances))
	low, high := disturbanceRange(data)
	for k := range low {
		margin := believedRanges * (high[k] - low[k])
		d.Min = append(d.Min, low[k]-margin)
		d.Max = append(d.Max, high[k]+margin)
		d.Noise = append(d.Noise, disturbanceNoise(data, k))
	}
	e.Model.Disturbances = d
	if err := validated(&e.Model); err != nil {
		return nil, err
	}
	return e, nil
}

// disturbanceNoise estimates a disturbance's noise. Its rare steps do not count.
func disturbanceNoise(data plant.Data, k int) float64 {
	var bends []float64
	for _, run := range data.Runs {
		for t := 2; t < len(run.D); t++ {
			bends = append(bends, math.Abs(run.D[t][k]-2*run.D[t-1][k]+run.D[t-2][k]))
		}
	}
	if bends == nil {
		return 0
	}
	return scalar.Quantile(bends, roughQuantile) / roughSigmas
}

// separate takes the last count inputs out of an estimate, with their past and their filters, and returns their effect.
func separate(e *Estimate, count int) *plant.Disturbances {
	model := &e.Model
	shape := feedback.LayoutOf(model)
	m, p, n := shape.Sensors, shape.Inputs-count, shape.States()
	isDisturbance := append(make([]float64, p), la.Fill(count, 1)...)
	var states []int
	for i, marked := range shape.Rest(make([]float64, n), make([]float64, m), isDisturbance) {
		if marked == 0 {
			states = append(states, i)
		}
	}
	regressors := slices.Concat(states, la.Range(n, n+p))
	d := &plant.Disturbances{Names: model.Actuators[p:], D0: model.U0[p:], Taps: tapsOf(model, count)}

	model.A = la.FromRows(model.A).Pick(states, states).Rows()
	model.B = la.FromRows(model.B).Pick(states, la.Range(0, p)).Rows()
	model.W = la.FromRows(model.W).Pick(states, states).Rows()
	if model.E != nil {
		model.E = la.FromRows(model.E).Pick(states, nil).Rows()
		model.D = la.FromRows(model.D).Pick(nil, regressors).Rows()
	}
	model.X0 = la.Col(model.X0).Pick(states, nil).V
	model.U0 = model.U0[:p:p]
	model.Actuators = model.Actuators[:p:p]
	model.Mean = slices.Clone(model.Mean[:min(m+p, len(model.Mean))])
	model.Filters = slices.DeleteFunc(model.Filters, func(f plant.Filter) bool { return f.Signal >= m+p })
	model.States = feedback.LayoutOf(model).Names(model.Sensors, model.Actuators)
	for i, refit := range e.Refits {
		e.Refits[i] = la.FromRows(refit).Pick(nil, regressors).Rows()
	}
	e.Diagnostics.Spread = e.Diagnostics.Spread[:m+p]
	return d
}

// tapsOf returns what a pulse of each of a model's last count inputs adds to its predictions.
// The last tap takes all that comes later, so that the steady effect is exact.
func tapsOf(model *plant.Model, count int) []plant.Matrix {
	const settled = 8 * plant.MaxDisturbanceTaps
	inputs := model.B.Cols()
	steps := feedback.Steps(model, la.Fill(inputs, 1), settled, false)
	for t, step := range steps {
		steps[t] = step.CopyCols(inputs-count, inputs)
	}
	length := 1
	for i, final := range steps[settled].V {
		size := 0.0
		for _, step := range steps {
			size = max(size, math.Abs(step.V[i]))
		}
		for t := length; t < plant.MaxDisturbanceTaps; t++ {
			if math.Abs(steps[t].V[i]-final) > negligibleTaps*size {
				length = t + 1
			}
		}
	}
	steps[length] = steps[settled]
	taps := make([]plant.Matrix, length)
	for t := range taps {
		taps[t] = la.Sub(steps[t+1], steps[t]).Rows()
	}
	return taps
}
