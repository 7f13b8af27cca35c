package synthesize

import (
	"context"
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/riccati"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/internal/numeric/scaled"
	"github.com/coarseid/coarseid/internal/numeric/sdp"
	"github.com/coarseid/coarseid/safety"
)

// lyapunov solves the common-Lyapunov program at γ, or at the γ that minimises
// its objective over (1 − γ)².
func (d *design) lyapunov(ctx context.Context) (*safety.Certificate, error) {
	const searchTolerance = 2e-3 // A share of the range of levels. The objective is flat at its minimum.
	// The interior-point solution is only nearly feasible, so it gets twice the margin.
	level := d.Gamma * (1 - 2*margin)
	if d.Search {
		score := func(level float64) float64 {
			_, objective, err := d.commonLyapunov(ctx, level)
			if err != nil {
				return math.Inf(1)
			}
			return objective / ((1 - level) * (1 - level))
		}
		least, _ := d.leastLevel(ctx)
		level, _ = scalar.Golden(score, least, level, searchTolerance*(level-least))
	}
	law, _, err := d.commonLyapunov(ctx, level)
	if err != nil {
		return nil, err
	}
	cert, err := d.certify(ctx, scaled.Law{K: law.K})
	if err == nil || !d.Ball {
		return cert, err
	}
	// Near the bound, it may be that only the program's own α will do.
	return d.certify(ctx, law)
}

// commonLyapunov minimises tr(QX) + tr(RU) over X, Y = [X; Z], U and α, subject to
//
//	⎡X  Zᵀ⎤        ⎡X − EEᵀ  [A B]Y    0   ⎤
//	⎣Z  U ⎦ ⪰ 0,   ⎢   ·       X     (DY)ᵀ ⎥ ⪰ 0,
//	               ⎣   0      DY      γ²I  ⎦
//
// and returns K = ZX⁻¹. For a ball the last block is γ² diag(αI, (1 − α)I).
func (d *design) commonLyapunov(ctx context.Context, level float64) (scaled.Law, float64, error) {
	n, p := d.N, d.P
	// Interior-point methods want a solution near 1, so work where a feasible loop's covariance is I.
	t, tInverse, inputScales := d.whiten(level)
	toSignals := la.BlockDiag(t, la.Diag(inputScales))
	ab := la.Mul(tInverse, la.Beside(d.A, d.B), toSignals)
	radii := la.Mul(d.Radii(), toSignals).Scale(1 / level)
	cost := la.Quad(d.Cost, toSignals)
	c, blocks := d.lyapunovProgram(ab, la.Mul(tInverse, d.E), radii, cost)
	solution, err := sdp.Solve(ctx, c, blocks)
	if err != nil {
		return scaled.Law{}, 0, err
	}

	joint := la.New(n+p, n+p) // [X Zᵀ; Z U].
	variable := 0
	for i := range n + p {
		for j := 0; j <= i; j++ {
			joint.Set(i, j, solution.Y[variable])
			joint.Set(j, i, solution.Y[variable])
			variable++
		}
	}
	top := joint.ViewRows(0, n)
	kT, ok := la.Solve(top.CopyCols(0, n), top.CopyCols(n, n+p))
	if !ok {
		return scaled.Law{}, 0, sdp.ErrNoProgress
	}
	law := scaled.Law{K: la.Mul(kT.T(), tInverse).Rescale(inputScales, nil)}
	if d.Ball {
		law.Alpha = solution.Y[variable]
	}
	return law, solution.Objective * cost.Trace(), nil
}

// lyapunovProgram states the program of commonLyapunov for γ = 1, with the cost over its trace.
// The variables are the lower triangle of [X Zᵀ; Z U], row by row, and then a ball's α.
func (d *design) lyapunovProgram(ab, e, radii, cost la.Mat) (c []float64, blocks []*sdp.Block) {
	const leastNoise = 1e-9 // It keeps X definite where E lacks full rank.
	n, p := d.N, d.P
	size := 2*n + radii.R
	corner := la.Eye(radii.R) // The last block, at α = 0.
	if d.Ball {
		corner = la.Diag(append(make([]float64, n), la.Fill(p, 1)...))
	}
	noise := la.MulT(e, e).Shift(leastNoise)
	timesY := la.Stack(la.Stack(ab, la.New(n, n+p)), radii)
	small := &sdp.Block{F0: la.New(n+p, n+p), Basis: la.Eye(n + p)}
	large := &sdp.Block{
		F0:    la.BlockDiag(la.BlockDiag(noise.Scale(-1), la.New(n, n)), corner),
		Basis: la.Beside(la.Eye(size), timesY),
	}
	unit := cost.Trace()
	for i := range n + p {
		for j := 0; j <= i; j++ {
			variable := len(c)
			weight := 1.0
			if i == j {
				weight = 0.5 // Add counts a diagonal entry twice.
			}
			c = append(c, 2*weight*cost.At(i, j)/unit)
			small.Add(variable, i, j, weight)
			if j < n { // The entry is in Y.
				large.Add(variable, size+i, n+j, weight)
			}
			if i < n { // The entry is in X.
				large.Add(variable, size+j, n+i, weight)
				large.Add(variable, i, j, weight)
				large.Add(variable, n+i, n+j, weight)
			}
		}
	}
	if d.Ball {
		// α adds to the states' rows of the corner, and takes from the inputs' rows.
		for i := range n + p {
			large.Add(len(c), 2*n+i, 2*n+i, 0.5-corner.At(i, i))
		}
		c = append(c, 0)
	}
	return c, []*sdp.Block{small, large}
}

// whiten returns x = T·x̃, T⁻¹ and the inputs' scales that give a robust loop unit covariance.
func (d *design) whiten(level float64) (t, inverse la.Mat, inputs []float64) {
	// These floors give a scale to a state that nothing disturbs, and to an input that is not used.
	const (
		leastNoise         = 1e-6
		leastInputVariance = 0.01
	)
	k, ok := d.central(level, evenAlpha, 0)
	if !ok {
		k = d.lqr
	}
	x, _ := riccati.Stein(d.Loop(k).T(), la.MulT(d.E, d.E).Shift(leastNoise))
	root, ok := la.Chol(x)
	if !ok {
		return la.Eye(d.N), la.Eye(d.N), la.Fill(d.P, 1)
	}
	inputs = la.Quad(x, k.T()).Diagonal()
	for j, v := range inputs {
		inputs[j] = math.Sqrt(v + leastInputVariance)
	}
	return root.U.T(), root.Forward(la.Eye(d.N)), inputs
}
