package identify

import (
	"fmt"
	"math"
	"slices"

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
	count           int         // of the transitions that were fitted
	dof             int         // count less the unknowns for each sensor
}

func (s *series) fit(order Order) (*fit, error) {
	shape := s.shapeOf(order)
	if shape.States() > plant.MaxStates {
		return nil, fmt.Errorf("lags is %d, which makes %d states, past the limit of %d; use fewer", order.Lags, shape.States(), plant.MaxStates)
	}
	return s.solve(s.gram(s.runs, shape), shape, usable(s.runs, shape.History()))
}

// solve does the regression of Y on Z, given the matrix from series.gram:
//
//	UᵀU = ZᵀZ,  C = U⁻ᵀZᵀY,  [constant Θ]ᵀ = U⁻¹C,  Ŵ = (YᵀY − CᵀC) / dof.
func (s *series) solve(gram la.Mat, shape layout.Layout, count int) (*fit, error) {
	d := gram.R - s.m
	f := &fit{series: s, shape: shape, count: count, dof: count - d}
	if needed := d + s.m + 1; count < needed {
		return nil, f.tooFewSamples(d, needed)
	}
	zz := gram.ViewRows(0, d).CopyCols(0, d)
	zy := gram.ViewRows(0, d).CopyCols(d, gram.C)
	yy := gram.ViewRows(d, gram.R).CopyCols(d, gram.C)

	var ok bool
	f.factor, ok = factorClearly(zz)
	if !ok {
		return nil, f.collinear(zz)
	}
	c := f.factor.Forward(zy)
	residual, ok := factorResiduals(yy.AddTMul(-1, c, c), count)
	if !ok {
		return nil, f.collinear(zz)
	}
	f.noise = residual.U.T().Scale(1 / math.Sqrt(float64(f.dof)))
	solution := f.factor.Back(c).T()
	f.constant = solution.CopyCols(0, s.offset)
	f.theta = solution.CopyCols(s.offset, d)
	return f, nil
}

// predict writes the model's next sensors into y, given the regressor z.
func (f *fit) predict(y, z []float64) {
	for i := range f.m {
		y[i] = la.Dot(f.theta.Row(i), z)
	}
	if !f.NoOffset {
		la.Axpy(1, f.constant.V, y)
	}
}

// factorClearly returns the Cholesky factor, and whether all of its pivots are above minPivot.
func factorClearly(gram la.Mat) (la.Cholesky, bool) {
	c, ok := la.Chol(gram)
	for i := 0; ok && i < gram.R; i++ {
		ok = c.U.At(i, i)*c.U.At(i, i) > minPivot*gram.At(i, i)
	}
	return c, ok
}

// factorResiduals factors the residuals' sum of squares. Rounding can make that
// indefinite, so it raises the diagonal until it succeeds, or passes the signals' own size.
func factorResiduals(squares la.Mat, count int) (la.Cholesky, bool) {
	const growth = 100
	for floor := noiseFloor * float64(count); ; floor *= growth {
		root, ok := la.Chol(squares.Shift(floor))
		if ok || floor > float64(count) {
			return root, ok
		}
	}
}

func (f *fit) tooFewSamples(unknowns, needed int) error {
	advice := "collect more samples"
	if history := f.shape.History(); history > 0 {
		advice += fmt.Sprintf(" in runs well over %d ticks long, or use fewer lags", history+1)
	}
	return &Refusal{
		Reason: fmt.Sprintf("%d usable samples cannot determine a model with %d unknowns for each sensor, which takes at least %d",
			f.count, unknowns, needed),
		Advice:   advice,
		MoreData: true,
	}
}

// collinear returns a refusal that names the first regressor that the ones before it determine.
func (f *fit) collinear(gram la.Mat) error {
	j := f.offset
	for ; j < gram.R-1; j++ {
		leading := gram.ViewRows(0, j+1).CopyCols(0, j+1)
		if _, ok := factorClearly(leading); !ok {
			break
		}
	}
	column := j - f.offset
	names := slices.Concat(f.shape.Names(f.sensorNames(), f.actuatorNames()), f.actuatorNames())
	advice := "leave out a sensor that repeats another, use fewer lags, or shorten the rollouts of a plant that runs away"
	isInput := column >= f.shape.FirstPastInput()
	if isInput {
		advice = "move each actuator independently of the others and of the sensors"
	}
	return &Refusal{
		Reason:          names[column] + " moves in step with the other signals, so their effects cannot be told apart",
		Advice:          advice,
		AboutExperiment: !isInput,
	}
}
