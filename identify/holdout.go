package identify

import (
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
)

// holdOut refits on the first three quarters of the transitions, and scores
// predictions several ticks ahead on the rest, where a wrong model shows.
func (f *fit) holdOut() (score []float64, horizon int) {
	start, left := history(f.shape), 3*f.count/4
	var train, test []la.Mat
	for _, run := range f.runs {
		take := min(max(run.R-1-start, 0), left)
		if left -= take; take > 0 {
			train = append(train, run.ViewRows(0, start+take+1))
		}
		if rest := run.R - 1 - start - take; rest > 0 {
			test, horizon = append(test, run.ViewRows(take, run.R)), min(max(horizon, rest), 10)
		}
	}
	g, err := f.solve(f.gram(train, f.shape), f.shape, rows(train, start))
	if err != nil || horizon == 0 {
		return nil, 0
	}
	n, z, y := f.shape.States(), make([]float64, f.theta.C), make([]float64, f.m)
	score, count := make([]float64, f.m), 0.0
	for _, run := range test {
		for t := start; t+horizon < run.R; t += 1 + run.R/2000 {
			regressor(z, run, t, f.shape)
			for ahead := range horizon {
				copy(z[n:], run.Row(t + ahead)[f.m:])
				g.predict(y, z)
				f.shape.Shift(la.Col(z[:n]), la.Col(z[n:]))
				copy(z, y)
			}
			for i, v := range y {
				score[i] += scalar.Square(v - run.At(t+horizon, i))
			}
			count++
		}
	}
	for i, sum := range score {
		score[i] = 1 - math.Sqrt(sum/count) // the series has unit spread
	}
	if !la.Finite(score...) {
		return nil, 0
	}
	return score, horizon
}
