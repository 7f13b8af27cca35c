package riccati

import "github.com/coarseid/coarseid/internal/numeric/la"

// Worst describes the worst disturbance w of x⁺ = Ax + Ew, against the payoff xᵀHx − wᵀw.
type Worst struct {
	P    la.Mat      // The value.
	Next la.Mat      // P + PE(I − EᵀPE)⁻¹EᵀP, the value before w is drawn.
	Room la.Cholesky // The factor of I − EᵀPE.
	Pull la.Mat      // (I − EᵀPE)⁻¹EᵀP, so that w = Pull·Ax.
}

// worst reports false unless P is a valid value: P ⪰ 0 and I − EᵀPE ≻ 0.
func worst(p, e la.Mat) (Worst, bool) {
	ep := la.TMul(e, p)
	room, ok := la.CholInPlace(la.Mul(ep, e).Scale(-1).Shift(1))
	if !ok || !semidefinite(p) {
		return Worst{}, false
	}
	pull := room.Solve(ep)
	next := la.TMul(ep, pull).Acc(1, p).Sym()
	return Worst{P: p, Next: next, Room: room, Pull: pull}, true
}

func semidefinite(p la.Mat) bool {
	// These shifts let a singular P pass, with its rounding errors, and a zero one too.
	const relativeShift, leastShift = 1e-9, 1e-300
	shifted := p.Clone().Shift(relativeShift*p.Norm() + leastShift)
	_, ok := la.CholInPlace(shifted)
	return ok
}

// BoundedReal solves P = AᵀP̃A + H, with P̃ as in Worst.Next. For a stable A and
// H = CᵀC, it succeeds exactly when ‖C(zI − A)⁻¹E‖∞ < 1.
func BoundedReal(a, e, h la.Mat) (Worst, bool) {
	p, ok := double(a, la.MulT(e, e).Scale(-1), h)
	if !ok {
		return Worst{}, false
	}
	w, ok := worst(p, e)
	return w, ok && solves(la.Quad(w.Next, a).Acc(1, h), p)
}

// solves guards against a doubling that settled on rounding noise, as it can
// when the true solution has just ceased to exist.
func solves(rhs, p la.Mat) bool {
	const tolerance = 1e-6 // It allows for the poor conditioning near the least level.
	return la.Sub(rhs, p).Norm() <= tolerance*p.Norm()
}

// Central returns a K with ‖C [I; K] (zI − A − BK)⁻¹ E‖∞ < 1, where m = CᵀC is
// definite on the inputs. If it reports false, no controller of any order does that.
//
// With m = [Q S; Sᵀ R] and P̃ as in Worst.Next, the gain is
//
//	K = −(R + BᵀP̃B)⁻¹(BᵀP̃A + Sᵀ).
func Central(a, b, e, m la.Mat) (la.Mat, bool) {
	n := a.R
	q := m.ViewRows(0, n).CopyCols(0, n)
	sT := m.ViewRows(n, m.R).CopyCols(0, n)
	r := m.ViewRows(n, m.R).CopyCols(n, m.C)
	rFactor, ok := la.Chol(r)
	if !ok {
		return la.Mat{}, false
	}
	// The substitution u = v − R⁻¹Sᵀx removes the cross term.
	cross := rFactor.Solve(sT)
	plainA := a.Clone().AddMul(-1, b, cross)
	plainQ := q.AddTMul(-1, sT, cross).Sym()
	g := la.Mul(b, rFactor.Solve(b.T())) // It becomes BR⁻¹Bᵀ − EEᵀ.
	g.AddMul(-1, e, e.T()).Sym()
	p, ok := double(plainA, g, plainQ)
	if !ok {
		return la.Mat{}, false
	}
	w, ok := worst(p, e)
	if !ok {
		return la.Mat{}, false
	}
	pb := la.Mul(w.Next, b)
	curvature := la.TMul(b, pb).Acc(1, r)
	slope := la.TMul(pb, a).Acc(1, sT)
	k, ok := la.Solve(curvature, slope.Scale(-1))

	loop := la.Mul(b, k).Acc(1, a)
	stage := la.Quad(m, la.Stack(la.Eye(n), k))
	value := la.Quad(w.Next, loop).Acc(1, stage)
	return k, ok && solves(value, p) && la.Stable(loop)
}
