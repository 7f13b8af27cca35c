package riccati

import (
	"errors"
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
)

// Errors of LQR.
var (
	ErrUnstabilisable = errors.New("no input stabilises the model")
	ErrInaccurate     = errors.New("the Riccati equation could not be solved accurately")
)

// LQR returns the stabilising gain K and the cost-to-go P of
//
//	P = AᵀPA − AᵀPB(R + BᵀPB)⁻¹BᵀPA + Q,  K = −(R + BᵀPB)⁻¹BᵀPA,
//
// for Q ⪰ 0 and R ≻ 0. It balances, doubles, and polishes by Newton's method.
func LQR(a, b, q, r la.Mat) (k, p la.Mat, err error) {
	const tolerance = 1e-8 // The relative residual must keep half of the digits.
	rFactor, ok := la.Chol(r)
	if !ok {
		return k, p, ErrInaccurate
	}
	// Change the inputs so that R = I, and balance the states.
	b = rFactor.Forward(b.T()).T()
	scales := la.Balance(a, b, la.Root(q).T())
	inverse := la.Recip(scales)
	a = a.Rescale(inverse, scales)
	b = b.Rescale(inverse, nil)
	q = q.Rescale(scales, scales)

	p, ok = stabilisingValue(a, b, q)
	if !ok {
		return k, p, ErrUnstabilisable
	}
	k, p, residual := newton(a, b, q, p)
	if !(residual < tolerance) {
		return k, p, ErrInaccurate
	}
	return rFactor.Back(k).Rescale(nil, inverse), p.Rescale(inverse, inverse), nil
}

// stabilisingValue returns a P whose gain stabilises the model, for R = I.
// A mode that Q does not see stops the doubling, and then any weight on it gives
// Newton's method a start. The least weight gives the best start.
func stabilisingValue(a, b, q la.Mat) (p la.Mat, ok bool) {
	extraWeights := []float64{0, 1e-12, 1e-6, 1}
	g := la.MulT(b, b)
	unit := q.Norm() + 1/(1+g.Norm())
	for _, extra := range extraWeights {
		p, ok = double(a, g, q.Clone().Shift(extra*unit))
		if !ok {
			continue
		}
		loop := la.Mul(b, gain(a, b, p)).Acc(1, a)
		if la.Stable(loop) {
			return p, true
		}
	}
	return p, false
}

// gain returns −(I + BᵀPB)⁻¹BᵀPA.
func gain(a, b, p la.Mat) la.Mat {
	pb := la.Mul(p, b)
	k, _ := la.Solve(la.TMul(b, pb).Shift(1), la.TMul(pb, a))
	return k.Scale(-1)
}

// newton corrects p while that shrinks the relative residual and keeps the loop stable.
// With K the gain of P and L = A + BK, a step adds to P the solution of
//
//	Δ = LᵀΔL + (LᵀPL + Q + KᵀK − P).
func newton(a, b, q, p la.Mat) (bestK, bestP la.Mat, residual float64) {
	const (
		maxSteps = 60 // With a mode on the unit circle, each step only halves the error.
		// The solution may be zero, so the residual is also measured against this share of the start.
		ofStart = 1e-12
		// Below smallResidual, a residual that no longer falls is rounding error.
		smallResidual = 1e-10
		// A correction below smallStep changes only the last digits.
		smallStep = 1e-14
	)
	residual = math.Inf(1)
	floor := ofStart * p.Norm()
	for step := range maxSteps {
		k := gain(a, b, p)
		loop := la.Mul(b, k).Acc(1, a)
		r := la.Quad(p, loop).Acc(1, q)
		r.AddTMul(1, k, k).Acc(-1, p)
		size := r.Norm() / (p.Norm() + floor + math.SmallestNonzeroFloat64)
		delta, stable := Stein(loop, r)
		stalled := step > 1 && size >= residual && residual < smallResidual
		if !stable || stalled {
			break
		}
		if size < residual {
			bestK, bestP = k, p
			residual = size
		}
		if delta.Norm() <= smallStep*p.Norm() {
			break
		}
		p = la.Add(p, delta)
	}
	return bestK, bestP, residual
}
