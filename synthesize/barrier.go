package synthesize

import (
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/riccati"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
)

// barrier is the merit function of the static design,
//
//	log J(K) + μ·log(1 + T(K, α, γ))  [− 2 log(1 − γ) when γ is searched],
//
// where T is the mean over frequency of tr G*G(γ² − G*G)⁻¹, for G = DΦE. T comes
// from the bounded-real Riccati equation, so it needs no grid. It exists exactly
// where the gain is below γ, and grows without bound at that edge.
//
// The variables are Ξ, with K = origin + left·Ξ·right, and then the logits of α and γ.
type barrier struct {
	*design
	mu                  float64
	origin, left, right la.Mat
}

// newBarrier picks coordinates in which the Hessian of log J is near I at the origin.
// That Hessian is about 2(R + BᵀPB) ⊗ X / J, with X the state's covariance.
func newBarrier(d *design, origin la.Mat) *barrier {
	// This much noise along E gives a scale to the states that only the bound cares about.
	const extraNoise = 0.1
	w := la.MulT(d.Noise, d.Noise)
	p, _ := d.costToGo(origin)
	cost := la.Dot(p.V, w.V) + tiny
	curvature := la.Quad(p, d.B).Acc(1, d.R()).Scale(2 / cost)
	w.AddMul(extraNoise/float64(d.E.C), d.E, d.E.T())
	covariance, _ := riccati.Stein(d.Loop(origin).T(), w)
	return &barrier{design: d, origin: origin, left: inverseRoot(curvature), right: inverseRoot(covariance).T()}
}

// inverseRoot returns U⁻¹ for m = UᵀU, or I if there is no such U. It overwrites m.
func inverseRoot(m la.Mat) la.Mat {
	const shift = 1e-10 // It limits the condition of the root to about 10⁵.
	m.Shift(shift * m.Trace())
	root, ok := la.CholInPlace(m)
	if !ok {
		return la.Eye(m.R)
	}
	return root.Back(la.Eye(m.R))
}

func (b *barrier) alphaIndex() int { return b.P * b.N }
func (b *barrier) levelIndex() int { return b.P*b.N + 1 }

func (b *barrier) unpack(x []float64) (k la.Mat, alpha, level float64) {
	xi := la.Mat{R: b.P, C: b.N, V: x[:b.P*b.N]}
	k = la.Mul(b.left, xi, b.right).Acc(1, b.origin)
	return k, scalar.Logistic(x[b.alphaIndex()]), scalar.Logistic(x[b.levelIndex()])
}

// merit returns the barrier's value and writes its gradient. It is +Inf outside the feasible set.
//
// With C = D[I; K]/γ, T is tr(CᵀC·Y), where Y is the covariance under the worst
// disturbance. T is also the derivative of the entropy −log det(I − EᵀPE) as CᵀC is
// scaled up. So its gradient is that derivative, written with a dot, of the entropy's
// gradient 2(BᵀP̃(A + BK) + D_uᵀC)Y.
func (b *barrier) merit(x, grad []float64) float64 {
	k, alpha, level := b.unpack(x)
	loop := b.Loop(k)
	signals := b.signals(k)
	d := b.D(alpha).Scale(1 / level)
	c := la.Mul(d, signals)
	cc := la.TMul(c, c)
	worst, ok := riccati.BoundedReal(loop, b.E, cc)
	if !ok || math.Abs(x[b.alphaIndex()]) > maxLogit+1 {
		return math.Inf(1)
	}

	// The cost is J = tr(PW), and its gradient is 2(RK + BᵀP(A + BK))X.
	w := la.MulT(b.Noise, b.Noise)
	p, okP := riccati.Stein(loop, la.Quad(b.Cost, signals))
	covariance, okX := riccati.Stein(loop.T(), w)
	if !okP || !okX {
		return math.Inf(1)
	}
	cost := la.Dot(p.V, w.V) + tiny
	gamma := la.Mul(b.R(), k).AddMul(1, la.TMul(b.B, p), loop)
	gradK := la.Mul(gamma, covariance).Scale(2 / cost)

	// The worst disturbance multiplies the next state by amplify, and adds worstNoise.
	amplify := la.Mul(b.E, worst.Pull).Shift(1)
	worstNoise := la.Mul(b.E, worst.Room.Solve(b.E.T()))
	worstLoop := la.Mul(amplify, loop)
	worstLoopT := worstLoop.T()
	y, okY := riccati.Stein(worstLoopT, worstNoise)
	pDot, okPDot := riccati.Stein(worstLoop, cc)
	noiseDot := la.Mul(worstNoise, pDot, y.Scale(2).Acc(-1, worstNoise)).Sym()
	yDot, okYDot := riccati.Stein(worstLoopT, noiseDot)
	if !okY || !okPDot || !okYDot {
		return math.Inf(1)
	}
	t := la.Dot(pDot.V, worstNoise.V)
	perT := b.mu / (1 + t) // The derivative of the merit by T.
	cy := la.Mul(c, la.Add(y, yDot))
	bPDot := la.TMul(la.Mul(amplify, b.B), pDot)
	gradK.AddMul(2*perT, la.Mul(bPDot, worstLoop), y)
	gradK.AddMul(2*perT, la.Mul(la.TMul(b.B, worst.Next), loop), yDot)
	gradK.AddTMul(2*perT, d.CopyCols(b.N, d.C), cy)

	value := math.Log(cost) + b.mu*math.Log1p(t)
	clear(grad)
	copy(grad, la.MulT(la.TMul(b.left, gradK), b.right).V)
	onAll := la.Dot(cy.V, c.V)
	if b.Ball {
		onStates := la.Dot(cy.ViewRows(0, b.N).V, c.ViewRows(0, b.N).V)
		grad[b.alphaIndex()] = perT * (alpha*onAll - onStates)
	}
	if b.Search {
		value -= 2 * math.Log1p(-level)
		grad[b.levelIndex()] = 2*level - 2*perT*onAll*(1-level)
	}
	return value
}
