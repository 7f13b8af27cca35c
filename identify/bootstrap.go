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
	// keptRefits is the number of trials whose fitted plants the Estimate keeps.
	keptRefits = 200
	// maxReplayWork limits samples × trials × regressors². Past it the regressors are
	// held fixed, which with so much data gives the same set.
	maxReplayWork = 2e11
)

// trials holds the errors of each bootstrap trial. They are infinite where the trial gave no fit.
type trials struct {
	*fit
	radius, epsA, epsB []float64
	refits             []plant.Matrix
}

// bootstrap is the paper's Algorithm 2. It redraws the noise, refits, and takes
// quantiles of ‖Ã − Â‖, of ‖B̃ − B̂‖ and, for the ellipsoid's radius, of
//
//	‖W̃^−½ (Θ̃ − Θ̂) (Z̃ᵀZ̃)^½‖₂.
func (f *fit) bootstrap(ctx context.Context, e *Estimate) (radius float64, err error) {
	n := f.trialCount()
	t := &trials{
		fit:    f,
		radius: make([]float64, n),
		epsA:   make([]float64, n),
		epsB:   make([]float64, n),
		refits: make([]plant.Matrix, min(n, keptRefits)),
	}
	d := &e.Diagnostics
	work := float64(f.count) * float64(n) * scalar.Square(float64(f.theta.C))
	replayable := f.data.Actuators != nil && work < maxReplayWork
	if replayable {
		d.Bound = "bootstrap, replayed"
		radius = t.runAll(ctx, t.replay)
	}
	// A replay on a poor, unstable model can overflow.
	if !replayable || math.IsInf(radius, 1) {
		d.Bound = "bootstrap, fixed regressors"
		radius = t.runAll(ctx, t.redraw)
	}
	// The two balls share the risk.
	d.EpsA = scalar.Quantile(t.epsA, 1-f.risk()/2)
	d.EpsB = scalar.Quantile(t.epsB, 1-f.risk()/2)
	for _, refit := range t.refits {
		if refit != nil {
			e.Refits = append(e.Refits, refit)
		}
	}
	return radius, ctx.Err()
}

// runAll runs the trials in batches of la.Lanes, and returns the ellipsoid's radius.
// Each batch has its own generator, so the number of cores changes nothing.
func (t *trials) runAll(ctx context.Context, runBatch func(rng *rand.Rand, first int)) float64 {
	batches := (len(t.radius) + la.Lanes - 1) / la.Lanes
	par.For(par.Workers(), batches, func(_, batch int) {
		if ctx.Err() == nil {
			rng := rand.New(rand.NewPCG(t.Seed, uint64(batch)))
			runBatch(rng, batch*la.Lanes)
		}
	})
	return scalar.Quantile(t.radius, 1-t.risk())
}

// redraw runs a batch of trials with the regressors held fixed. The columns of the
// Cholesky factor that involve the noise then have known laws (Bartlett's): χ on the
// diagonal, and N(0, 1) above it. So a trial needs no pass over the data.
func (t *trials) redraw(rng *rand.Rand, first int) {
	d := t.factor.U.R
	u := la.BlockDiag(t.factor.U, la.New(t.m, t.m))
	scorer := t.newScorer()
	for trial := first; trial < min(first+la.Lanes, len(t.radius)); trial++ {
		for i := range u.R {
			for j := max(i, d); j < u.C; j++ {
				if i == j {
					chiSquared := distuv.ChiSquared{K: float64(t.dof - (i - d)), Src: rng}
					u.Set(i, j, math.Sqrt(chiSquared.Rand()))
				} else {
					u.Set(i, j, rng.NormFloat64())
				}
			}
		}
		scorer.record(trial, u)
	}
}

// scorer finds a trial's errors from the Cholesky factor of Σ vvᵀ, v = [regressors; ξ],
// where ξ is the trial's noise before Ŵ^½ shapes it. Without the constant's row and
// column, that factor is
//
//	[ Uz  C  ]
//	[ 0   Uw ],
//
// and then (Θ̃ − Θ̂)ᵀ = Uz⁻¹ C Ŵ^½ᵀ, and the trial's radius is √dof · ‖C Uw⁻¹‖₂.
type scorer struct {
	*trials
	uz, uw       la.Cholesky
	c, cT        la.Mat    // C and its transpose
	thetaError   la.Mat    // (Θ̃ − Θ̂)ᵀ in the user's units
	noiseT       la.Mat    // Ŵ^½ᵀ in the user's units
	inverseSizes []float64 // one over each regressor's spread
	eigen        *la.Hermitian
}

func (t *trials) newScorer() *scorer {
	d := t.theta.C
	return &scorer{
		trials:       t,
		uz:           la.Cholesky{U: la.New(d, d)},
		uw:           la.Cholesky{U: la.New(t.m, t.m)},
		c:            la.New(d, t.m),
		cT:           la.New(t.m, d),
		thetaError:   la.New(d, t.m),
		noiseT:       t.noise.Rescale(t.spread, nil).T(),
		inverseSizes: la.Recip(t.sizes()),
		eigen:        la.NewHermitian(t.m),
	}
}

// record stores the errors of a trial whose Cholesky factor is u.
func (s *scorer) record(trial int, u la.Mat) {
	d, n := s.theta.C, s.shape.States()
	s.split(u)

	s.thetaError.Zero().AddMul(1, s.uz.Back(s.c), s.noiseT)
	for i, scale := range s.inverseSizes {
		la.Scal(scale, s.thetaError.Row(i))
	}
	s.epsA[trial] = s.norm2(s.thetaError.ViewRows(0, n))
	s.epsB[trial] = s.norm2(s.thetaError.ViewRows(n, d))
	if trial < len(s.refits) {
		s.refits[trial] = s.inUnits(s.theta).Acc(1, s.thetaError.T()).Rows()
	}

	s.uw.Forward(s.cT)
	for i := range d {
		for j := range s.m {
			s.c.Set(i, j, s.cT.At(j, i))
		}
	}
	s.radius[trial] = math.Sqrt(float64(s.dof)) * s.norm2(s.c)
}

// split copies the blocks out of a trial's Cholesky factor.
func (s *scorer) split(u la.Mat) {
	d := s.theta.C
	for i := range d {
		row := u.Row(s.offset + i)[s.offset:]
		copy(s.uz.U.Row(i), row[:d])
		copy(s.c.Row(i), row[d:])
		for j, v := range row[d:] {
			s.cT.Set(j, i, v)
		}
	}
	first := s.offset + d
	for i := range s.m {
		copy(s.uw.U.Row(i), u.Row(first + i)[first:])
	}
}

// norm2 returns the largest singular value of a matrix with a column for each sensor.
func (s *scorer) norm2(m la.Mat) float64 {
	s.eigen.Gram(m.V, nil, m.R, m.C)
	return math.Sqrt(s.eigen.Max())
}
