package identify

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/par"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/plant"
)

const (
	keptRefits = 200
	// maxReplay limits samples × trials × regressors². Past it the regressors are
	// held fixed, which with so much data gives the same set.
	maxReplay = 2e11
)

// trials holds each bootstrap trial's errors, infinite where it gave no fit.
type trials struct {
	*fit
	radius, epsA, epsB []float64
	refits             []plant.Matrix
}

// bootstrap is the paper's Algorithm 2. It redraws the noise, refits, and takes
// quantiles of ‖Ã − Â‖, of ‖B̃ − B̂‖ and, for the ellipsoid's radius, of
//
//	‖W̃^−½ (Θ̃ − Θ̂) (Z̃ᵀZ̃)^½‖₂.
//
// Each batch of trials has its own generator, so the core count changes nothing.
func (f *fit) bootstrap(ctx context.Context, e *Estimate) (radius float64, err error) {
	n := f.trials()
	t := &trials{f, make([]float64, n), make([]float64, n), make([]float64, n), make([]plant.Matrix, min(n, keptRefits))}
	run := func(batch func(rng *rand.Rand, first int)) {
		par.For(par.Workers(), (n+la.Lanes-1)/la.Lanes, func(_, i int) {
			if ctx.Err() == nil {
				batch(rand.New(rand.NewPCG(f.Seed, uint64(i))), i*la.Lanes)
			}
		})
		radius = scalar.Quantile(t.radius, 1-f.risk())
	}
	d := &e.Diagnostics
	if f.data.Actuators != nil && float64(f.count)*float64(n)*scalar.Square(float64(f.theta.C)) < maxReplay {
		d.Bound = "bootstrap, replayed"
		run(t.replay)
	}
	if d.Bound == "" || math.IsInf(radius, 1) { // a replay on a poor, unstable model can overflow
		d.Bound = "bootstrap, fixed regressors"
		run(t.redraw)
	}
	d.EpsA, d.EpsB = scalar.Quantile(t.epsA, 1-f.risk()/2), scalar.Quantile(t.epsB, 1-f.risk()/2)
	for _, refit := range t.refits {
		if refit != nil {
			e.Refits = append(e.Refits, refit)
		}
	}
	return radius, ctx.Err()
}

// redraw holds the regressors fixed. The blocks of the Cholesky factor that involve
// the noise then have known laws (Bartlett's), so a trial needs no pass over the data.
func (t *trials) redraw(rng *rand.Rand, first int) {
	d := t.factor.U.R
	u := la.BlockDiag(t.factor.U, la.New(t.m, t.m))
	record := t.recorder()
	for trial := first; trial < min(first+la.Lanes, len(t.radius)); trial++ {
		for i := range u.R {
			for j := max(i, d); j < u.C; j++ {
				if i == j {
					u.Set(i, j, math.Sqrt(distuv.ChiSquared{K: float64(t.dof - (i - d)), Src: rng}.Rand()))
				} else {
					u.Set(i, j, rng.NormFloat64())
				}
			}
		}
		record(trial, u)
	}
}

// recorder returns a function that takes a trial's errors from the Cholesky factor
// of Σ vvᵀ, v = [regressors; ξ], where ξ is the trial's noise before Ŵ^½ shapes it.
func (t *trials) recorder() func(trial int, u la.Mat) {
	d, n := t.theta.C, t.shape.States()
	uz, uw := la.Cholesky{U: la.New(d, d)}, la.Cholesky{U: la.New(t.m, t.m)}
	cross, studentised, miss := la.New(d, t.m), la.New(t.m, d), la.New(d, t.m)
	noise, sizes := t.noise.Rescale(t.spread, nil).T(), la.Recip(t.sizes())
	eig := la.NewHermitian(t.m)
	norm := func(m la.Mat) float64 {
		eig.Gram(m.V, nil, m.R, m.C)
		return math.Sqrt(eig.Max())
	}
	return func(trial int, u la.Mat) {
		for i := range d {
			row := u.Row(t.offset + i)[t.offset:]
			copy(cross.Row(i), row[copy(uz.U.Row(i), row):])
			for j, v := range cross.Row(i) {
				studentised.Set(j, i, v)
			}
		}
		for i := range t.m {
			copy(uw.U.Row(i), u.Row(t.offset + d + i)[t.offset+d:])
		}
		miss.Zero().AddMul(1, uz.Back(cross), noise)
		for i, s := range sizes {
			la.Scal(s, miss.Row(i))
		}
		t.epsA[trial], t.epsB[trial] = norm(miss.ViewRows(0, n)), norm(miss.ViewRows(n, d))
		if trial < len(t.refits) {
			t.refits[trial] = t.inUnits(t.theta).Acc(1, miss.T()).Rows()
		}
		uw.Forward(studentised)
		for i := range d {
			for j := range t.m {
				cross.Set(i, j, studentised.At(j, i))
			}
		}
		t.radius[trial] = math.Sqrt(float64(t.dof)) * norm(cross)
	}
}
