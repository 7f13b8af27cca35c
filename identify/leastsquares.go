package identify

import (
	"fmt"
	"math"

	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

const (
	// minPivot is the least share of a regressor's variance that the ones before
	// it may leave unexplained. Below it the normal equations have under five digits left.
	minPivot = 1e-11
	// noiseFloor, as a share of a sensor's variance, keeps W definite on noiseless data.
	noiseFloor = 1e-13
)

// fit is the least-squares solution of next sensors = constant + theta·[state; input] + w,
// in the series' scaled units.
type fit struct {
	*series
	shape           layout.Layout
	theta, constant la.Mat
	factor          la.Cholesky // of the regressors' Gram matrix, the constant first
	noise           la.Mat      // a lower triangular factor of the residual covariance
	count, dof      int
}

func (s *series) fit(order Order) (*fit, error) {
	shape := s.shapeOf(order)
	if shape.States() > plant.MaxStates {
		return nil, fmt.Errorf("lags is %d, which makes %d states, past the limit of %d; use fewer", order.Lags, shape.States(), plant.MaxStates)
	}
	return s.solve(s.gram(s.runs, shape), shape, rows(s.runs, history(shape)))
}

// solve factors a Gram matrix from series.gram, in place. Its Cholesky factor holds the
// whole regression: the last block is the residuals' own factor.
func (s *series) solve(gram la.Mat, shape layout.Layout, count int) (*fit, error) {
	d := gram.R - s.m
	f := &fit{series: s, shape: shape, count: count, dof: count - d}
	if need := d + s.m + 1; count < need {
		advice := "collect more samples"
		if history(shape) > 0 {
			advice += fmt.Sprintf(" in runs well over %d ticks long, or use fewer lags", history(shape)+1)
		}
		return nil, &Refusal{fmt.Sprintf("%d usable samples cannot determine a model with %d unknowns for each sensor, which takes at least %d", count, d, need), advice, true}
	}
	regressors := gram.ViewRows(0, d).CopyCols(0, d)
	var ok bool
	if f.factor, ok = factorClearly(regressors); !ok {
		return nil, f.collinear(regressors)
	}
	cross := f.factor.Forward(gram.ViewRows(0, d).CopyCols(d, gram.C))
	residual := gram.ViewRows(d, gram.R).CopyCols(d, gram.C).AddTMul(-1, cross, cross)
	for floor := noiseFloor * float64(count); ; floor *= 100 {
		if root, ok := la.Chol(residual.Shift(floor)); ok {
			f.noise = root.U.T().Scale(1 / math.Sqrt(float64(f.dof)))
			break
		} else if floor > float64(count) {
			return nil, f.collinear(regressors)
		}
	}
	all := f.factor.Back(cross).T()
	f.constant, f.theta = all.CopyCols(0, s.offset), all.CopyCols(s.offset, d)
	return f, nil
}

func factorClearly(gram la.Mat) (la.Cholesky, bool) {
	c, ok := la.Chol(gram)
	for i := 0; ok && i < gram.R; i++ {
		ok = c.U.At(i, i)*c.U.At(i, i) > minPivot*gram.At(i, i)
	}
	return c, ok
}

// collinear names the first regressor that the ones before it determine.
func (f *fit) collinear(gram la.Mat) error {
	j := f.offset
	for ; j < gram.R-1; j++ {
		if _, ok := factorClearly(gram.ViewRows(0, j+1).CopyCols(0, j+1)); !ok {
			break
		}
	}
	name := append(f.shape.Names(f.names[:f.m], f.names[f.m:]), f.names[f.m:]...)[j-f.offset]
	advice := "leave out a sensor that repeats another, use fewer lags, or shorten the rollouts of a plant that runs away"
	if j-f.offset >= f.shape.FirstPastInput() {
		advice = "move each actuator independently of the others and of the sensors"
	}
	return &Refusal{Reason: name + " moves in step with the other signals, so their effects cannot be told apart", Advice: advice}
}

// signals gives, for each column of theta, its signal's index among the sensors and actuators.
func (f *fit) signals() (index []int) {
	for range f.shape.Lags {
		index = append(index, la.Range(0, f.m)...)
	}
	for range f.shape.InputLags {
		index = append(index, la.Range(f.m, f.m+f.p)...)
	}
	return index
}

// sizes gives the spread of each column of theta.
func (f *fit) sizes() []float64 { return la.Col(f.spread).Pick(f.signals(), nil).V }

// inUnits brings a matrix like theta into the user's units.
func (f *fit) inUnits(theta la.Mat) la.Mat { return theta.Rescale(f.spread, la.Recip(f.sizes())) }
