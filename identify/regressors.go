package identify

import (
	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/numeric/la"
)

// regressors reads z = [state; input] out of runs, without allocating.
type regressors struct {
	shape            layout.Layout
	readings, inputs [][]float64 // views of a run's rows, newest first
}

func newRegressors(shape layout.Layout) *regressors {
	return &regressors{
		shape:    shape,
		readings: make([][]float64, shape.Lags),
		inputs:   make([][]float64, shape.InputLags),
	}
}

// write fills z with the regressor at tick t, which must be at least the layout's History.
func (r *regressors) write(z []float64, run la.Mat, t int) {
	for lag := range r.readings {
		r.readings[lag] = run.Row(t - lag)
	}
	for lag := range r.inputs {
		r.inputs[lag] = run.Row(t - lag)[r.shape.Sensors:]
	}
	n := r.shape.States()
	r.shape.Recall(z[:n], r.readings, r.inputs[1:])
	copy(z[n:], r.inputs[0])
}

// usableIn counts a run's transitions that have the given history behind them.
func usableIn(run la.Mat, history int) int { return max(run.R-1-history, 0) }

// usable is usableIn for several runs.
func usable(runs []la.Mat, history int) int {
	n := 0
	for _, run := range runs {
		n += usableIn(run, history)
	}
	return n
}

// gram returns Σ vvᵀ over the usable transitions, v = [1; state; input; next sensors].
// The 1 is there only with a constant term.
func (s *series) gram(runs []la.Mat, shape layout.Layout) la.Mat {
	const chunkRows = 64 // one product of many rows is faster than many products of one
	firstNext := s.offset + shape.States() + s.p
	width := firstNext + s.m
	gram := la.New(width, width)
	chunk := la.New(chunkRows, width)
	used := 0
	flush := func() {
		filled := chunk.ViewRows(0, used)
		gram.AddTMul(1, filled, filled)
		used = 0
	}
	regressors := newRegressors(shape)
	for _, run := range runs {
		for t := shape.History(); t+1 < run.R; t++ {
			v := chunk.Row(used)
			v[0] = 1
			regressors.write(v[s.offset:firstNext], run, t)
			copy(v[firstNext:], run.Row(t+1))
			used++
			if used == chunkRows {
				flush()
			}
		}
	}
	flush()
	return gram
}
