package synthesize

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/riccati"
	"github.com/coarseid/coarseid/internal/numeric/scaled"
)

// youla writes every FIR program over the same variables. Around a stabilising K,
// a disturbance t gives the response
//
//	x₀ = t,  u_l = K x_l + y_l,  x_{l+1} = A x_l + B u_l,  l < L,
//
// which satisfies the paper's affine constraint for any y. The remainder v = x_L
// is what the tails differ in: zero forbids it, slack drops it and pays for it in
// gain, and static lets K carry it away.
//
// Disturbances are taken along directions in which both W and EEᵀ are diagonal.
// The cost is then a weighted sum over them of one quadratic in y.
type youla struct {
	*design
	k, loop la.Mat
	seen    directions // those that E spans, scaled so that they are a factor of EEᵀ
	unseen  directions // the rest, on which the bound has no bearing

	h           la.Mat // the cost of one direction is yᵀhy + 2yᵀ·slope·t + tᵀ·flat·t
	slope, flat la.Mat
	reach, free la.Mat // v = reach·y + free·t
	// For the zero tail, v = 0 as pin·y = goal·t, with orthonormal rows in pin.
	pin, goal la.Mat
}

type directions struct {
	t      la.Mat
	weight []float64
}

func newYoula(d *design, k la.Mat) (*youla, error) {
	y := &youla{design: d, k: k, loop: d.Loop(k)}
	y.split()
	p, ok := riccati.Stein(y.loop, la.Quad(d.Cost, la.Stack(la.Eye(d.N), k)))
	if !ok {
		return nil, errors.New("the base gain does not stabilise the model")
	}
	// The cost is tᵀPt + Σ 2y_lᵀΓx_l + y_lᵀ(R + BᵀPB)y_l, with Γ = RK + BᵀP(A + BK).
	taps, m := d.Length, d.P
	y.h, y.slope, y.flat = la.New(m*taps, m*taps), la.New(m*taps, d.N), p
	y.reach, y.free = la.New(d.N, m*taps), la.Eye(d.N)
	gamma := la.Mul(d.R(), k).AddMul(1, la.TMul(d.B, p), y.loop)
	block := la.Quad(p, d.B).Acc(1, d.R())
	for l := range taps {
		addDiagonal(y.h, l, block)
		y.slope.Put(l*m, 0, gamma)
		y.reach.Put(0, (taps-1-l)*m, la.Mul(y.free, d.B))
		block, gamma, y.free = la.Mul(gamma, d.B), la.Mul(gamma, y.loop), la.Mul(y.free, y.loop)
	}
	switch d.Tail {
	case SlackTail:
		pr := la.Mul(p, y.reach)
		y.h.AddTMul(-1, y.reach, pr)
		y.slope.AddTMul(-1, pr, y.free)
		y.flat = la.Sub(p, la.Quad(p, y.free))
	case ZeroTail:
		return y, y.pinRemainder()
	}
	return y, nil
}

// addDiagonal adds block along the l'th block diagonal below the main one, and mirrors it.
func addDiagonal(h la.Mat, l int, block la.Mat) {
	m := block.R
	for top := l * m; top < h.R; top += m {
		for i := range m {
			for j, v := range block.Row(i) {
				r, c := top+i, top-l*m+j
				h.V[r*h.C+c] += v
				if l > 0 {
					h.V[c*h.C+r] += v
				}
			}
		}
	}
}

// split diagonalises W and EEᵀ together.
func (y *youla) split() {
	const minWeight = 1e-4 // keeps a direction without noise from being free of cost
	e := y.E.Scale(1 / y.E.Norm())
	base := la.Root(la.MulT(y.Noise, y.Noise).AddMul(1, e, e.T()))
	inner := la.Mul(la.Pinv(base, 0), e)
	share, turn := la.EigSym(la.MulT(inner, inner))
	t := la.Mul(base, turn)
	first := t.C - min(e.C, t.C)
	size := make([]float64, t.C-first)
	y.seen.weight = make([]float64, len(size))
	for j := range size {
		size[j] = y.E.Norm() * math.Sqrt(max(share[first+j], 1e-15))
		y.seen.weight[j] = (1 - share[first+j]) / (size[j] * size[j])
	}
	y.seen.t = t.CopyCols(first, t.C).Rescale(nil, size)
	floor := max(minWeight*slices.Max(y.seen.weight), 1e-12)
	for j, w := range y.seen.weight {
		y.seen.weight[j] = max(w, floor)
	}
	y.unseen = directions{t.CopyCols(0, first), la.Fill(first, 1)}
	if y.Tail != StaticTail && t.C < y.N { // the paper's form needs a response to every direction
		_, all := la.EigSym(la.MulT(t, t))
		y.unseen.t = la.Beside(y.unseen.t, all.CopyCols(0, y.N-t.C))
		y.unseen.weight = append(y.unseen.weight, la.Fill(y.N-t.C, 1e-12)...)
	}
}

// pinRemainder restates v = 0. A mode that is out of reach must die out by itself.
func (y *youla) pinRemainder() error {
	u, s, v := la.SVD(y.reach)
	rank := 0
	for rank < len(s) && s[rank] > 1e-9*s[0] {
		rank++
	}
	u = u.CopyCols(0, rank)
	within := la.TMul(u, y.free)
	if left := y.free.Clone().AddMul(-1, u, within).Norm(); !(left < 1e-6) {
		return &infeasible{fmt.Sprintf("no input brings the model to rest in %d ticks, as the zero tail demands", y.Length), "use the static tail"}
	}
	y.pin, y.goal = v.CopyCols(0, rank).T(), within.Rescale(la.Recip(s[:rank]), nil).Scale(-1)
	return nil
}

// cost returns the weighted cost of the taps for some directions.
func (y *youla) cost(d directions, taps la.Mat) float64 {
	inner := la.Mul(y.h, taps).AddMul(2, y.slope, d.t)
	return la.Dot(taps.Rescale(nil, d.weight).V, inner.V) + la.Dot(d.t.Rescale(nil, d.weight).V, la.Mul(y.flat, d.t).V)
}

// law turns the taps of the seen and unseen directions into a law.
func (y *youla) law(seen, unseen la.Mat) scaled.Law {
	t := la.Beside(y.seen.t, y.unseen.t)
	live := []int{} // states that no disturbance enters get exact zeros, which the runtime skips
	for i := range t.R {
		if la.Col(t.Row(i)).Norm() > 0 {
			live = append(live, i)
		}
	}
	all := la.Mul(la.Beside(seen, unseen), la.Pinv(t.Pick(live, nil), 0), la.Eye(y.N).Pick(live, nil))
	law, x := scaled.Law{}, la.Eye(y.N)
	for l := range y.Length {
		m := all.ViewRows(l*y.P, (l+1)*y.P)
		if y.Tail == StaticTail {
			law.K, law.M = y.k, append(law.M, m)
			continue
		}
		u := la.Mul(y.k, x).Acc(1, m)
		law.PhiX, law.PhiU = append(law.PhiX, x), append(law.PhiU, u)
		x = la.Mul(y.A, x).AddMul(1, y.B, u)
	}
	return law
}
