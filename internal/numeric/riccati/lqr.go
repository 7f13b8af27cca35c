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
	rc, ok := la.Chol(r)
	if !ok {
		return k, p, ErrInaccurate
	}
	b = rc.Forward(b.T()).T() // now R = I
	s := la.Balance(a, b, la.Root(q).T())
	inv := la.Recip(s)
	a, b, q = a.Rescale(inv, s), b.Rescale(inv, nil), q.Rescale(s, s)

	// A mode that Q does not see stops the doubling; any weight on it gives Newton a start.
	g := la.MulT(b, b)
	for _, extra := range []float64{0, 1e-12, 1e-6, 1} {
		if p, ok = double(a, g, q.Clone().Shift(extra*(q.Norm()+1/(1+g.Norm())))); ok {
			k = gain(a, b, p)
			if ok = la.Stable(la.Mul(b, k).Acc(1, a)); ok {
				break
			}
		}
	}
	if !ok {
		return k, p, ErrUnstabilisable
	}
	k, p, residual := newton(a, b, q, p)
	if !(residual < 1e-8) {
		return k, p, ErrInaccurate
	}
	return rc.Back(k).Rescale(nil, inv), p.Rescale(inv, inv), nil
}

// gain returns −(I + BᵀPB)⁻¹BᵀPA.
func gain(a, b, p la.Mat) la.Mat {
	pb := la.Mul(p, b)
	k, _ := la.Solve(la.TMul(b, pb).Shift(1), la.TMul(pb, a))
	return k.Scale(-1)
}

// newton corrects p while that shrinks the relative residual and keeps the loop stable.
func newton(a, b, q, p la.Mat) (bestK, bestP la.Mat, residual float64) {
	residual = math.Inf(1)
	floor := 1e-12 * p.Norm() // the solution may be zero
	for step := range 60 {
		k := gain(a, b, p)
		loop := la.Mul(b, k).Acc(1, a)
		r := la.Quad(p, loop).Acc(1, q).AddTMul(1, k, k).Acc(-1, p)
		size := r.Norm() / (p.Norm() + floor + math.SmallestNonzeroFloat64)
		delta, ok := Stein(loop, r)
		if !ok || step > 1 && size >= residual && residual < 1e-10 {
			break
		}
		if size < residual {
			bestK, bestP, residual = k, p, size
		}
		if delta.Norm() <= 1e-14*p.Norm() {
			break
		}
		p = la.Add(p, delta)
	}
	return bestK, bestP, residual
}
