// Package riccati solves the discrete-time Stein and Riccati equations of
// linear-quadratic and H∞ control. The sign convention is u = K x.
package riccati

import "github.com/coarseid/coarseid/internal/numeric/la"

const (
	// maxDoublings covers 2⁴⁸ steps, far past any mode that rounding lets decay.
	maxDoublings = 48
	// A doubling has diverged when the norm of A passes this. A few more steps would overflow.
	diverged = 1e100
)

// Stein solves X = AᵀXA + Q. It reports false unless A is stable.
// It starts from X = Q, and repeats Smith's doubling,
//
//	X ← X + AᵀXA,  A ← A².
func Stein(a, q la.Mat) (la.Mat, bool) {
	const decayed = 1e-8 // The rest of the sum is about the square of this, which is rounding error.
	x := q.Clone()
	a = a.Clone()
	work := la.New(a.R, a.R)
	for range maxDoublings {
		norm := a.Norm()
		if norm < decayed || !(norm < diverged) {
			return x.Sym(), norm < decayed
		}
		work.Zero().AddMul(1, x, a)
		x.AddTMul(1, a, work)
		work.Zero().AddMul(1, a, a)
		a, work = work, a
	}
	return x, false
}

// double solves X = AᵀX(I + GX)⁻¹A + H, and reports whether it reached a stabilising
// solution. With W = I + GH, it repeats the structure-preserving doubling
//
//	H ← H + AᵀHW⁻¹A,  G ← G + AW⁻¹GAᵀ,  A ← AW⁻¹A.
//
// After k steps, H is the value of a horizon of 2ᵏ ticks.
//
// With a game's indefinite G the value may escape to infinity between two
// horizons and return. Values must not fall, which catches most such cases early.
func double(a, g, h la.Mat) (la.Mat, bool) {
	const (
		decayed = 1e-7 // H then changes by about the square of this.
		maxFall = 1e-6 // The value may fall by this share through rounding.
	)
	n := a.R
	a, g, h = a.Clone(), g.Clone(), h.Clone()
	w := la.New(n, n)
	aT := la.New(n, n)
	product := la.New(n, n)
	solved := la.New(n, 2*n) // W⁻¹[A G].
	// timesSolved returns left times the half of solved that starts at the column.
	timesSolved := func(left la.Mat, column int) la.Mat {
		product.Zero()
		la.Gemm(n, n, n, 1, left.V, n, 1, solved.V[column:], 2*n, product.V, n)
		return product
	}
	for range maxDoublings {
		norm := a.Norm()
		if norm < decayed || !(norm < diverged) {
			return h, norm < decayed
		}
		w.Zero().AddMul(1, g, h).Shift(1)
		solved.Put(0, 0, a)
		solved.Put(0, n, g)
		regular := la.SolveInPlace(w, solved)
		if !regular {
			return h, false
		}
		for i := range n {
			for j, v := range a.Row(i) {
				aT.V[j*n+i] = v
			}
		}
		before := h.Trace()
		h.AddMul(1, aT, timesSolved(h, 0)).Sym()
		if h.Trace() < before*(1-maxFall) {
			return h, false
		}
		g.AddMul(1, timesSolved(a, n), aT).Sym()
		copy(a.V, timesSolved(a, 0).V)
	}
	return h, false
}
