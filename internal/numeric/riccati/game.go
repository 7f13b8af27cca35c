package riccati

import "github.com/coarseid/coarseid/internal/numeric/la"

// Worst describes the worst disturbance w of x⁺ = Ax + Ew, against the payoff xᵀHx − wᵀw.
type Worst struct {
	P    la.Mat      // the value
	Next la.Mat      // P + PE(I − EᵀPE)⁻¹EᵀP, the value before w is drawn
	Room la.Cholesky // I − EᵀPE
	Pull la.Mat      // (I − EᵀPE)⁻¹EᵀP, so that w = Pull·Ax
}

func worst(p, e la.Mat) (Worst, bool) {
	ep := la.TMul(e, p)
	room, ok := la.CholInPlace(la.Mul(ep, e).Scale(-1).Shift(1))
	if !ok {
		return Worst{}, false
	}
	if _, ok := la.CholInPlace(p.Clone().Shift(1e-9*p.Norm() + 1e-300)); !ok {
		return Worst{}, false
	}
	pull := room.Solve(ep)
	return Worst{p, la.TMul(ep, pull).Acc(1, p).Sym(), room, pull}, true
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
func solves(rhs, p la.Mat) bool { return la.Sub(rhs, p).Norm() <= 1e-6*p.Norm() }

// Central returns a K with ‖C [I; K] (zI − A − BK)⁻¹ E‖∞ < 1, where m = CᵀC is
// definite on the inputs. If it reports false, no controller of any order does that.
func Central(a, b, e, m la.Mat) (la.Mat, bool) {
	n := a.R
	lower := m.ViewRows(n, m.R)
	st, r := lower.CopyCols(0, n), lower.CopyCols(n, m.C)
	rc, ok := la.Chol(r)
	if !ok {
		return la.Mat{}, false
	}
	rs := rc.Solve(st) // u = v − R⁻¹Sᵀx removes the cross term
	g := la.Mul(b, rc.Solve(b.T())).AddMul(-1, e, e.T()).Sym()
	p, ok := double(a.Clone().AddMul(-1, b, rs), g, m.ViewRows(0, n).CopyCols(0, n).AddTMul(-1, st, rs).Sym())
	if !ok {
		return la.Mat{}, false
	}
	w, ok := worst(p, e)
	if !ok {
		return la.Mat{}, false
	}
	pb := la.Mul(w.Next, b)
	k, ok := la.Solve(la.TMul(b, pb).Acc(1, r), la.TMul(pb, a).Acc(1, st).Scale(-1))
	loop := la.Mul(b, k).Acc(1, a)
	value := la.Quad(w.Next, loop).Acc(1, la.Quad(m, la.Stack(la.Eye(n), k)))
	return k, ok && solves(value, p) && la.Stable(loop)
}
