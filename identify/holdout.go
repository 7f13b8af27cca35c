package identify

import (
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
)

const (
	// maxHorizon is how many ticks ahead the held-out data are predicted, if the runs are long enough.
	maxHorizon = 10
	// maxForecasts limits the predictions made in one run. More would not change the score.
	maxForecasts = 2000
)

// holdOut refits on the first three quarters of the transitions, and scores
// predictions several ticks ahead on the rest, where a wrong model shows.
// The score is nil if the data are too few.
func (f *fit) holdOut() (score []float64, horizon int) {
	history := f.shape.History()
	train, test := splitRuns(f.runs, history, 3*f.count/4)
	for _, run := range test {
		horizon = max(horizon, usableIn(run, history))
	}
	horizon = min(horizon, maxHorizon)
	trained, err := f.solve(f.gram(train, f.shape), f.shape, usable(train, history))
	if err != nil || horizon == 0 {
		return nil, 0
	}
	for _, meanSquare := range trained.forecastErrors(test, horizon) {
		score = append(score, 1-math.Sqrt(meanSquare)) // the series has unit spread
	}
	if !la.Finite(score...) {
		return nil, 0
	}
	return score, horizon
}

// splitRuns puts the first count usable transitions in train, and the others in test.
func splitRuns(runs []la.Mat, history, count int) (train, test []la.Mat) {
	for _, run := range runs {
		available := usableIn(run, history)
		taken := min(available, count)
		count -= taken
		if taken > 0 {
			train = append(train, run.ViewRows(0, history+taken+1))
		}
		if taken < available {
			test = append(test, run.ViewRows(taken, run.R))
		}
	}
	return train, test
}

// forecastErrors returns each sensor's mean square error when the model runs free for horizon ticks.
func (f *fit) forecastErrors(runs []la.Mat, horizon int) []float64 {
	z := make([]float64, f.theta.C)
	x, u := z[:f.shape.States()], z[f.shape.States():]
	y := make([]float64, f.m)
	sums := make([]float64, f.m)
	count := 0.0
	regressors := newRegressors(f.shape)
	for _, run := range runs {
		stride := 1 + run.R/maxForecasts
		for t := f.shape.History(); t+horizon < run.R; t += stride {
			regressors.write(z, run, t)
			for ahead := range horizon {
				copy(u, run.Row(t + ahead)[f.m:])
				f.predict(y, z)
				f.shape.Shift(la.Col(x), la.Col(u))
				copy(x, y)
			}
			for i, v := range y {
				sums[i] += scalar.Square(v - run.At(t+horizon, i))
			}
			count++
		}
	}
	for i := range sums {
		sums[i] /= count
	}
	return sums
}
