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
	level := d.Gamma * (1 - 2*margin) // the interior-point solution is only nearly feasible
	if d.Search {
		least, _ := d.leastLevel(ctx)
		level, _ = scalar.Golden(func(level float64) float64 {
			_, objective, err := d.commonLyapunov(ctx, level)
			if err != nil {
				return math.Inf(1)
			}
			return objective / ((1 - level) * (1 - level))
		}, least, level, 2e-3*(level-least))
	}
	law, _, err := d.commonLyapunov(ctx, level)
	if err != nil {
		return nil, err
	}
	if cert, err := d.certify(ctx, scaled.Law{K: law.K}); err == nil || !d.Ball {
		return cert, err
	}
	return d.certify(ctx, law) // near the bound, only the program's own α may do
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
	// Work where a feasible loop's covariance is I: interior-point methods want a solution near 1.
	t, ti, su := d.whiten(level)
	right := la.BlockDiag(t, la.Diag(su))
	ab, radii := la.Mul(ti, la.Beside(d.A, d.B), right), la.Mul(d.Radii(), right).Scale(1/level)
	cost, e := la.Quad(d.Cost, right), la.Mul(ti, d.E)
	unit := cost.Trace()

	size := 2*n + radii.R
	corner := la.Eye(radii.R)
	if d.Ball {
		corner = la.Diag(append(make([]float64, n), la.Fill(p, 1)...))
	}
	small := &sdp.Block{F0: la.New(n+p, n+p), Basis: la.Eye(n + p)}
	large := &sdp.Block{
		F0:    la.BlockDiag(la.BlockDiag(la.MulT(e, e).Shift(1e-9).Scale(-1), la.New(n, n)), corner),
		Basis: la.Beside(la.Eye(size), la.Stack(la.Stack(ab, la.New(n, n+p)), radii)),
	}
	// One variable for each entry of the lower triangle of [X Zᵀ; Z U].
	var c []float64
	for i := range n + p {
		for j := 0; j <= i; j++ {
			v, weight := len(c), 1.0
			if i == j {
				weight = 0.5
			}
			c = append(c, 2*weight*cost.At(i, j)/unit)
			small.Add(v, i, j, weight)
			if j < n {
				large.Add(v, size+i, n+j, weight)
			}
			if i < n {
				large.Add(v, size+j, n+i, weight)
				large.Add(v, i, j, weight)
				large.Add(v, n+i, n+j, weight)
			}
		}
	}
	if d.Ball {
		for i := range n + p {
			large.Add(len(c), 2*n+i, 2*n+i, 0.5-corner.At(i, i))
		}
		c = append(c, 0)
	}
	solution, err := sdp.Solve(ctx, c, []*sdp.Block{small, large})
	if err != nil {
		return scaled.Law{}, 0, err
	}
	joint, y := la.New(n+p, n+p), solution.Y
	for i := range n + p {
		for j := 0; j <= i; j++ {
			joint.Set(i, j, y[0])
			joint.Set(j, i, y[0])
			y = y[1:]
		}
	}
	k, ok := la.Solve(joint.ViewRows(0, n).CopyCols(0, n), joint.ViewRows(0, n).CopyCols(n, n+p))
	if !ok {
		return scaled.Law{}, 0, sdp.ErrNoProgress
	}
	law := scaled.Law{K: la.Mul(k.T(), ti).Rescale(su, nil)}
	if d.Ball {
		law.Alpha = y[0]
	}
	return law, solution.Objective * unit, nil
}

// whiten returns x = T·x̃, T⁻¹ and the inputs' scales that give a robust loop unit covariance.
func (d *design) whiten(level float64) (t, inverse la.Mat, inputs []float64) {
	k, ok := d.central(level, 0.5, 0)
	if !ok {
		k = d.lqr
	}
	x, _ := riccati.Stein(d.Loop(k).T(), la.MulT(d.E, d.E).Shift(1e-6))
	root, ok := la.Chol(x)
	if !ok {
		return la.Eye(d.N), la.Eye(d.N), la.Fill(d.P, 1)
	}
	inputs = la.Quad(x, k.T()).Diagonal()
	for j, v := range inputs {
		inputs[j] = math.Sqrt(v + 0.01)
	}
	return root.U.T(), root.Forward(la.Eye(d.N)), inputs
}
