// Package sdp is a small dense primal-dual interior-point solver for
//
//	minimise cᵀy  subject to  F₀ + Σ yᵢFᵢ ⪰ 0  in each block.
//
// It follows the HKM direction with Mehrotra's corrector, from an infeasible
// start. It does not prove infeasibility: callers test that first.
package sdp

import (
	"context"
	"errors"
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
)

// Solution is the best iterate found.
type Solution struct {
	Y          []float64
	Objective  float64
	Error      float64 // the largest of the relative gap and residuals
	Iterations int
}

// ErrNoProgress reports that the iterates stalled short of a usable accuracy.
var ErrNoProgress = errors.New("the semidefinite program did not converge")

const (
	maxIterations = 120
	tolerance     = 1e-8
	usable        = 1e-4 // the caller certifies the result anyway
	toBoundary    = 0.95
)

// cone is a block with its iterates: the slack s and its multiplier x.
type cone struct {
	*Block
	x, s, inv, residual, dx, ds la.Mat
}

// Solve minimises cᵀy over the blocks.
func Solve(ctx context.Context, c []float64, blocks []*Block) (Solution, error) {
	y := make([]float64, len(c))
	cones := make([]*cone, len(blocks))
	for i, b := range blocks {
		cones[i] = &cone{Block: b, x: la.Eye(b.F0.R).Scale(10), s: la.Eye(b.F0.R).Scale(100)}
	}
	best := Solution{Error: math.Inf(1)}
	schur := la.New(len(c), len(c))
	for iteration := range maxIterations {
		if err := ctx.Err(); err != nil {
			return best, err
		}
		if off := measure(cones, c, y); off < best.Error {
			best = Solution{append([]float64(nil), y...), la.Dot(c, y), off, iteration}
		}
		stalled := best.Error < usable && iteration > best.Iterations+3
		if best.Error < tolerance || stalled || !step(cones, c, y, schur) {
			break
		}
	}
	if best.Error > usable {
		return best, ErrNoProgress
	}
	return best, nil
}

// measure refreshes the residuals, and returns how far the iterate is from optimal.
func measure(cones []*cone, c, y []float64) (off float64) {
	dual := la.Col(c).Scale(-1)
	gap := 0.0
	for _, k := range cones {
		k.residual = k.apply(y).Acc(1, k.F0).Acc(-1, k.s)
		k.adjoint(k.x, dual.V)
		gap += la.Dot(k.x.V, k.s.V)
		off = max(off, k.residual.Norm()/(1+k.F0.Norm()))
	}
	size := 1e-6 + math.Abs(la.Dot(c, y))
	return max(off, gap/size, dual.Norm()/(la.Col(c).Norm()+size))
}

// step takes one predictor-corrector step, and reports whether it could.
func step(cones []*cone, c, y []float64, schur la.Mat) bool {
	factor, ok := normalEquations(cones, schur)
	if !ok {
		return false
	}
	direction(cones, c, factor, 0, false)
	tx, ts := stepLengths(cones)
	var gap, predicted, order float64
	for _, k := range cones {
		gap += la.Dot(k.x.V, k.s.V)
		predicted += la.Dot(k.x.Clone().Acc(tx, k.dx).V, k.s.Clone().Acc(ts, k.ds).V)
		order += float64(k.x.R)
	}
	centring := min(max(scalar.Square(predicted/gap), 1e-3), 1)
	dy := direction(cones, c, factor, centring*gap/order, true)
	tx, ts = stepLengths(cones)
	la.Axpy(ts, dy, y)
	for _, k := range cones {
		k.x.Acc(tx, k.dx)
		k.s.Acc(ts, k.ds)
	}
	return max(tx, ts) > 1e-8
}

// normalEquations factors the matrix of tr(FᵢXFⱼS⁻¹), with a ridge if rounding needs one.
func normalEquations(cones []*cone, schur la.Mat) (la.Cholesky, bool) {
	for _, ridge := range []float64{1e-14, 1e-10, 1e-6} {
		schur.Zero()
		for _, k := range cones {
			s, ok := la.Chol(k.s)
			if !ok {
				return s, false
			}
			k.inv = s.Solve(la.Eye(k.s.R)).Sym()
			k.addSchur(schur, k.x, k.inv)
		}
		for i := range schur.R {
			schur.Set(i, i, schur.At(i, i)*(1+ridge))
		}
		if factor, ok := la.CholInPlace(schur); ok {
			return factor, true
		}
	}
	return la.Cholesky{}, false
}

// direction solves Newton's equations for XS = μI. The corrector also cancels
// the second-order term of the direction before.
func direction(cones []*cone, c []float64, factor la.Cholesky, mu float64, correct bool) []float64 {
	rhs := la.Col(c).Scale(-1)
	targets := make([]la.Mat, len(cones))
	for i, k := range cones {
		targets[i] = k.inv.Scale(mu)
		if correct {
			targets[i].AddMul(-1, la.Mul(k.dx, k.ds), k.inv)
		}
		k.adjoint(la.Sub(targets[i], la.Mul(k.x, k.residual, k.inv)).Sym(), rhs.V)
	}
	dy := factor.Solve(rhs).V
	for i, k := range cones {
		k.ds = k.apply(dy).Acc(1, k.residual)
		k.dx = targets[i].Acc(-1, k.x).AddMul(-1, la.Mul(k.x, k.ds), k.inv).Sym()
	}
	return dy
}

func stepLengths(cones []*cone) (tx, ts float64) {
	tx, ts = 1, 1
	for _, k := range cones {
		tx, ts = inside(k.x, k.dx, tx), inside(k.s, k.ds, ts)
	}
	return tx, ts
}

// inside shortens t until m + t·d is safely definite.
func inside(m, d la.Mat, t float64) float64 {
	for ; t > 1e-10; t *= 0.85 {
		if _, ok := la.CholInPlace(m.Clone().Acc(t/toBoundary, d)); ok {
			return t
		}
	}
	return 0
}
