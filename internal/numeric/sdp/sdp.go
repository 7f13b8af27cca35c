// Package sdp is a small dense primal-dual interior-point solver for
//
//	minimise cᵀy  subject to  F₀ + Σ yᵢFᵢ ⪰ 0  in each block.
//
// With the slack S and its multiplier X, the central path is
//
//	S = F₀ + Σ yᵢFᵢ,  tr(FᵢX) = cᵢ,  XS = μI,
//
// and the optimum is its end at μ = 0.
//
// The solver follows the HKM direction with Mehrotra's corrector, from an infeasible
// start. It does not prove infeasibility: callers test that first.
package sdp

import (
	"context"
	"errors"
	"math"
	"slices"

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
	// An error of usable is accepted once it has not fallen for patience iterations.
	// The caller certifies the result anyway.
	usable   = 1e-4
	patience = 3
	// Below leastObjective, the gap is measured absolutely and not relatively.
	leastObjective = 1e-6

	// X and S start as these multiples of I, well above a solution that is scaled to be near 1.
	startX = 10
	startS = 100
	// μ is at least leastCentring of its last value, which keeps the iterates near the central path.
	leastCentring = 1e-3

	// A step goes at most toBoundary of the way to the edge of the cone. It is found
	// by cutting it to stepCut of its length, down to shortestStep.
	toBoundary   = 0.95
	stepCut      = 0.85
	shortestStep = 1e-10
	// Steps shorter than stalledStep make no progress.
	stalledStep = 1e-8
)

// ridges are tried in turn on the normal equations, which rounding can make indefinite near the optimum.
var ridges = []float64{1e-14, 1e-10, 1e-6}

// cone is a block with its iterates.
type cone struct {
	*Block
	x, s     la.Mat
	sInverse la.Mat
	residual la.Mat // F₀ + Σ yᵢFᵢ − S.
	dx, ds   la.Mat // The direction of the next step.
}

// Solve minimises cᵀy over the blocks.
func Solve(ctx context.Context, c []float64, blocks []*Block) (Solution, error) {
	y := make([]float64, len(c))
	cones := make([]*cone, len(blocks))
	for i, b := range blocks {
		cones[i] = &cone{Block: b, x: la.Eye(b.F0.R).Scale(startX), s: la.Eye(b.F0.R).Scale(startS)}
	}
	best := Solution{Error: math.Inf(1)}
	schur := la.New(len(c), len(c))
	for iteration := range maxIterations {
		if err := ctx.Err(); err != nil {
			return best, err
		}
		distance := measure(cones, c, y)
		if distance < best.Error {
			best = Solution{Y: slices.Clone(y), Objective: la.Dot(c, y), Error: distance, Iterations: iteration}
		}
		stalled := best.Error < usable && iteration > best.Iterations+patience
		if best.Error < tolerance || stalled {
			break
		}
		moved := step(cones, c, y, schur)
		if !moved {
			break
		}
	}
	if best.Error > usable {
		return best, ErrNoProgress
	}
	return best, nil
}

// measure refreshes the residuals, and returns how far the iterate is from optimal.
func measure(cones []*cone, c, y []float64) (distance float64) {
	dual := la.Col(c).Scale(-1)
	gap := 0.0
	for _, k := range cones {
		k.residual = k.apply(y).Acc(1, k.F0).Acc(-1, k.s)
		k.adjoint(k.x, dual.V)
		gap += la.Dot(k.x.V, k.s.V)
		distance = max(distance, k.residual.Norm()/(1+k.F0.Norm()))
	}
	size := leastObjective + math.Abs(la.Dot(c, y))
	return max(distance, gap/size, dual.Norm()/(la.Col(c).Norm()+size))
}

// step takes one predictor-corrector step, and reports whether it could.
func step(cones []*cone, c, y []float64, schur la.Mat) bool {
	factor, ok := normalEquations(cones, schur)
	if !ok {
		return false
	}
	// The predictor aims at μ = 0. How far it gets decides the corrector's μ.
	direction(cones, c, factor, 0, false)
	tx, ts := stepLengths(cones)
	var gap, predicted, order float64
	for _, k := range cones {
		gap += la.Dot(k.x.V, k.s.V)
		nextX := k.x.Clone().Acc(tx, k.dx)
		nextS := k.s.Clone().Acc(ts, k.ds)
		predicted += la.Dot(nextX.V, nextS.V)
		order += float64(k.x.R)
	}
	centring := min(max(scalar.Square(predicted/gap), leastCentring), 1)
	dy := direction(cones, c, factor, centring*gap/order, true)
	tx, ts = stepLengths(cones)
	la.Axpy(ts, dy, y)
	for _, k := range cones {
		k.x.Acc(tx, k.dx)
		k.s.Acc(ts, k.ds)
	}
	return max(tx, ts) > stalledStep
}

// normalEquations factors the matrix of tr(FᵢXFⱼS⁻¹), with a ridge if rounding needs one.
func normalEquations(cones []*cone, schur la.Mat) (la.Cholesky, bool) {
	for _, ridge := range ridges {
		schur.Zero()
		for _, k := range cones {
			s, ok := la.Chol(k.s)
			if !ok {
				return s, false
			}
			k.sInverse = s.Solve(la.Eye(k.s.R)).Sym()
			k.addSchur(schur, k.x, k.sInverse)
		}
		for i := range schur.R {
			schur.Set(i, i, schur.At(i, i)*(1+ridge))
		}
		factor, ok := la.CholInPlace(schur)
		if ok {
			return factor, true
		}
	}
	return la.Cholesky{}, false
}

// direction solves Newton's equations for XS = μI. With T = μS⁻¹ and R the residual,
//
//	Σⱼ tr(FᵢXFⱼS⁻¹) Δyⱼ = tr(Fᵢ(T − XRS⁻¹)) − cᵢ,
//	ΔS = R + Σ ΔyᵢFᵢ,  ΔX = sym(T − X − X·ΔS·S⁻¹).
//
// The corrector also takes the last direction's ΔX·ΔS·S⁻¹ off T.
func direction(cones []*cone, c []float64, factor la.Cholesky, mu float64, correct bool) []float64 {
	rhs := la.Col(c).Scale(-1)
	targets := make([]la.Mat, len(cones))
	for i, k := range cones {
		targets[i] = k.sInverse.Scale(mu)
		if correct {
			targets[i].AddMul(-1, la.Mul(k.dx, k.ds), k.sInverse)
		}
		right := la.Sub(targets[i], la.Mul(k.x, k.residual, k.sInverse))
		k.adjoint(right.Sym(), rhs.V)
	}
	dy := factor.Solve(rhs).V
	for i, k := range cones {
		k.ds = k.apply(dy).Acc(1, k.residual)
		k.dx = targets[i].Acc(-1, k.x)
		k.dx.AddMul(-1, la.Mul(k.x, k.ds), k.sInverse).Sym()
	}
	return dy
}

// stepLengths returns how far X and S may go along their directions.
func stepLengths(cones []*cone) (tx, ts float64) {
	tx, ts = 1, 1
	for _, k := range cones {
		tx = safeStep(k.x, k.dx, tx)
		ts = safeStep(k.s, k.ds, ts)
	}
	return tx, ts
}

// safeStep shortens t until m + t·d is safely definite.
func safeStep(m, d la.Mat, t float64) float64 {
	for ; t > shortestStep; t *= stepCut {
		beyond := m.Clone().Acc(t/toBoundary, d)
		_, definite := la.CholInPlace(beyond)
		if definite {
			return t
		}
	}
	return 0
}
