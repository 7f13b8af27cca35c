package synthesize

import (
	"context"
	"errors"
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/riccati"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/internal/numeric/scaled"
)

// barrier is the merit function of the static design,
//
//	log J(K) + μ·log(1 + T(K, α, γ))  [− 2 log(1 − γ) when γ is searched],
//
// where T is the mean over frequency of tr G*G(γ² − G*G)⁻¹, for G = DΦE. T comes
// from the bounded-real Riccati equation, so it needs no grid: it exists exactly
// where the gain is below γ, and grows without bound at that edge.
//
// The variables are Ξ, with K = origin + left·Ξ·right, and the logits of α and γ.
type barrier struct {
	*design
	mu                  float64
	origin, left, right la.Mat
}

// static descends from the H∞ Riccati gain to a locally least costly K.
func (d *design) static(ctx context.Context, alpha float64) (scaled.Law, error) {
	level := d.Gamma * (1 - margin)
	if d.Search {
		var least float64
		least, alpha = d.leastLevel(ctx)
		level = least + 0.3*(level-least)
	}
	b := &barrier{design: d}
	x := make([]float64, d.P*d.N+2)
	x[len(x)-2], x[len(x)-1] = scalar.Logit(alpha), scalar.Logit(level)
	var ok bool
	if b.origin, ok = d.start(level, alpha); !ok {
		return scaled.Law{}, errors.New("no gain could be found to start from")
	}
	b.precondition()
	search := newBFGS(b.merit, x)
	for _, mu := range []float64{1, 0.1, 0.01, 1e-3, 1e-4, 1e-5} {
		b.mu = mu
		if err := search.run(ctx, max(mu/20, 1e-5)); err != nil {
			return scaled.Law{}, err
		}
	}
	k, alpha, _ := b.unpack(search.x)
	return scaled.Law{K: k, Alpha: alpha}, nil
}

// start returns a strictly feasible gain that already minds the cost: the
// central one, with as much weight on the cost as leaves it room.
func (d *design) start(level, alpha float64) (la.Mat, bool) {
	p, _ := riccati.Stein(d.Loop(d.lqr), la.Quad(d.Cost, la.Stack(la.Eye(d.N), d.lqr)))
	care := 1 / (la.Norm2(la.Quad(p, d.E)) + 1e-12)
	for range 16 {
		if _, ok := d.central(level, alpha, 2*care); ok {
			if k, ok := d.central(level, alpha, care); ok {
				return k, true
			}
		}
		care /= 5
	}
	return d.central(level, alpha, 0)
}

// precondition picks coordinates in which the Hessian of log J is near I at the origin.
func (b *barrier) precondition() {
	loop := b.Loop(b.origin)
	w := la.MulT(b.Noise, b.Noise)
	p, _ := riccati.Stein(loop, la.Quad(b.Cost, la.Stack(la.Eye(b.N), b.origin)))
	x, _ := riccati.Stein(loop.T(), w.Clone().AddMul(0.1/float64(b.E.C), b.E, b.E.T()))
	inverseRoot := func(m la.Mat) la.Mat {
		root, ok := la.CholInPlace(m.Shift(1e-10 * m.Trace()))
		if !ok {
			return la.Eye(m.R)
		}
		return root.Back(la.Eye(m.R))
	}
	b.left = inverseRoot(la.Quad(p, b.B).Acc(1, b.R()).Scale(2 / (la.Dot(p.V, w.V) + 1e-300)))
	b.right = inverseRoot(x).T()
}

func (b *barrier) unpack(x []float64) (k la.Mat, alpha, level float64) {
	xi, logits := la.Mat{R: b.P, C: b.N, V: x[:len(x)-2]}, x[len(x)-2:]
	return la.Mul(b.left, xi, b.right).Acc(1, b.origin), scalar.Logistic(logits[0]), scalar.Logistic(logits[1])
}

// merit returns the barrier's value and writes its gradient; it is +Inf outside the feasible set.
func (b *barrier) merit(x, grad []float64) float64 {
	k, alpha, level := b.unpack(x)
	loop, both := b.Loop(k), la.Stack(la.Eye(b.N), k)
	d := b.D(alpha).Scale(1 / level)
	c := la.Mul(d, both)
	worst, ok := riccati.BoundedReal(loop, b.E, la.TMul(c, c))
	if !ok || math.Abs(x[len(x)-2]) > maxLogit+1 {
		return math.Inf(1)
	}
	w := la.MulT(b.Noise, b.Noise)
	p, okP := riccati.Stein(loop, la.Quad(b.Cost, both))
	cov, okX := riccati.Stein(loop.T(), w)
	// T = tr(CᵀC·Y), with Y the covariance under the worst disturbance. It is the
	// derivative of the entropy −log det(I − EᵀPE) as CᵀC is scaled up, so its
	// gradient is that derivative (the dots) of the entropy's, 2(BᵀP̃(A + BK) + D_uᵀC)Y.
	turn, noise := la.Mul(b.E, worst.Pull).Shift(1), la.Mul(b.E, worst.Room.Solve(b.E.T()))
	aw := la.Mul(turn, loop)
	awT := aw.T()
	y, okY := riccati.Stein(awT, noise)
	pDot, okPDot := riccati.Stein(aw, la.TMul(c, c))
	np := la.Mul(noise, pDot)
	yDot, okYDot := riccati.Stein(awT, la.Mul(np, y.Scale(2).Acc(-1, noise)).Sym())
	if !okP || !okX || !okY || !okPDot || !okYDot {
		return math.Inf(1)
	}
	cost, t := la.Dot(p.V, w.V)+1e-300, la.Dot(pDot.V, noise.V)
	push := b.mu / (1 + t)
	cy := la.Mul(c, la.Add(y, yDot))
	dk := la.Mul(la.Mul(b.R(), k).AddMul(1, la.TMul(b.B, p), loop), cov).Scale(2 / cost)
	dk.AddMul(2*push, la.Mul(la.TMul(la.Mul(turn, b.B), pDot), aw), y)
	dk.AddMul(2*push, la.Mul(la.TMul(b.B, worst.Next), loop), yDot).AddTMul(2*push, d.CopyCols(b.N, d.C), cy)
	clear(grad)
	copy(grad, la.MulT(la.TMul(b.left, dk), b.right).V)

	value, all := math.Log(cost)+b.mu*math.Log1p(t), la.Dot(cy.V, c.V)
	if b.Ball {
		states := la.Dot(cy.ViewRows(0, b.N).V, c.V)
		grad[len(x)-2] = push * (alpha*all - states)
	}
	if b.Search {
		value -= 2 * math.Log1p(-level)
		grad[len(x)-1] = 2*level - 2*push*all*(1-level)
	}
	return value
}
