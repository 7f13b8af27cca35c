// Package riccati solves the discrete-time Stein and Riccati equations of
// linear-quadratic and H∞ control. The sign convention is u = K x.
package riccati

import "github.com/coarseid/coarseid/internal/numeric/la"

// maxDoublings covers 2⁴⁸ steps, far past any mode that rounding lets decay.
const maxDoublings = 48

// Stein solves X = AᵀXA + Q by Smith's doubling. It reports false unless A is stable.
func Stein(a, q la.Mat) (la.Mat, bool) {
	x, a := q.Clone(), a.Clone()
	t := la.New(a.R, a.R)
	for range maxDoublings {
		if norm := a.Norm(); norm < 1e-8 || !(norm < 1e100) {
			return x.Sym(), norm < 1e-8
		}
		x.AddTMul(1, a, t.Zero().AddMul(1, x, a))
		a, t = t.Zero().AddMul(1, a, a), a
	}
	return x, false
}

// double solves X = AᵀX(I + GX)⁻¹A + H by structure-preserving doubling: step k
// holds the value of a horizon of 2ᵏ ticks. It reports whether it reached a
// stabilising solution.
//
// With a game's indefinite G the value may escape to infinity between two
// horizons and return. Values must not fall, which catches most such cases early.
func double(a, g, h la.Mat) (la.Mat, bool) {
	n := a.R
	a, g, h = a.Clone(), g.Clone(), h.Clone()
	w, t, at, rhs := la.New(n, n), la.New(n, n), la.New(n, n), la.New(n, 2*n)
	for range maxDoublings {
		if norm := a.Norm(); norm < 1e-7 || !(norm < 1e100) {
			return h, norm < 1e-7
		}
		rhs.Put(0, 0, a)
		rhs.Put(0, n, g)
		if !la.SolveInPlace(w.Zero().AddMul(1, g, h).Shift(1), rhs) {
			return h, false
		}
		times := func(left la.Mat, col int) la.Mat {
			la.Gemm(n, n, n, 1, left.V, n, 1, rhs.V[col:], 2*n, t.Zero().V, n)
			return t
		}
		for i := range n {
			for j, v := range a.Row(i) {
				at.V[j*n+i] = v
			}
		}
		before := h.Trace()
		h.AddMul(1, at, times(h, 0)).Sym()
		if h.Trace() < before*(1-1e-6) {
			return h, false
		}
		g.AddMul(1, times(a, n), at).Sym()
		copy(a.V, times(a, 0).V)
	}
	return h, false
}
