package synthesize

import (
	"errors"
	"fmt"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scaled"
)

// youla writes every FIR program over the same variables. Around a stabilising K,
// a disturbance t gives the response
//
//	x₀ = t,  u_l = K x_l + y_l,  x_{l+1} = A x_l + B u_l,  l < L,
//
// which satisfies the paper's affine constraint for any y. The remainder v = x_L
// is what the tails differ in. The zero tail forbids it, the slack tail drops it
// and pays for it in gain, and the static tail lets K carry it away.
//
// Disturbances are taken along directions in which both W and EEᵀ are diagonal.
// The cost is then a weighted sum over them of one quadratic in y.
type youla struct {
	*design
	k, loop      la.Mat // K and A + BK.
	seen, unseen directions

	// The cost of one direction is yᵀ·h·y + 2yᵀ·slope·t + tᵀ·constant·t.
	h, slope, constant la.Mat
	// The remainder is v = reach·y + free·t.
	reach, free la.Mat
	// The zero tail states v = 0 as pin·y = goal·t, with orthonormal rows in pin.
	pin, goal la.Mat
}

// newYoula builds the cost. With P the cost-to-go of K and Γ = RK + BᵀP(A + BK), it is
//
//	tᵀPt + Σ 2y_lᵀΓx_l + y_lᵀ(R + BᵀPB)y_l.
//
// The slack tail drops the remainder, and so takes vᵀPv off that.
func newYoula(d *design, k la.Mat) (*youla, error) {
	p, ok := d.costToGo(k)
	if !ok {
		return nil, errors.New("the base gain does not stabilise the model")
	}
	variables := d.P * d.Length
	y := &youla{
		design:   d,
		k:        k,
		loop:     d.Loop(k),
		h:        la.New(variables, variables),
		slope:    la.New(variables, d.N),
		constant: p,
		reach:    la.New(d.N, variables),
		free:     la.Eye(d.N),
	}
	y.seen, y.unseen = d.splitDirections()

	// At tap l, gamma is Γ(A + BK)ˡ, free is (A + BK)ˡ, and block is h's l'th block diagonal.
	gamma := la.Mul(d.R(), k).AddMul(1, la.TMul(d.B, p), y.loop)
	block := la.Quad(p, d.B).Acc(1, d.R())
	blocks := la.New(variables, d.P)
	for l := range d.Length {
		blocks.Put(l*d.P, 0, block)
		y.slope.Put(l*d.P, 0, gamma)
		y.reach.Put(0, (d.Length-1-l)*d.P, la.Mul(y.free, d.B))
		block = la.Mul(gamma, d.B)
		gamma = la.Mul(gamma, y.loop)
		y.free = la.Mul(y.free, y.loop)
	}
	setToeplitz(y.h, blocks)
	switch d.Tail {
	case SlackTail:
		pReach := la.Mul(p, y.reach)
		y.h.AddTMul(-1, y.reach, pReach)
		y.slope.AddTMul(-1, pReach, y.free)
		y.constant = la.Sub(p, la.Quad(p, y.free))
	case ZeroTail:
		return y, y.pinRemainder()
	}
	return y, nil
}

// setToeplitz makes h the symmetric block Toeplitz matrix whose first column of blocks is given.
func setToeplitz(h, blocks la.Mat) {
	m := blocks.C
	h.Put(0, 0, blocks.T())
	h.Put(0, 0, blocks)
	for r := m; r < h.R; r++ {
		copy(h.Row(r)[m:], h.Row(r-m))
	}
}

// pinRemainder restates v = 0. A mode that is out of reach must die out by itself.
func (y *youla) pinRemainder() error {
	const (
		rankTolerance = 1e-9 // A weaker direction would take inputs so large that rounding spoils them.
		diedOut       = 1e-6 // The certificate accounts for a remainder this small.
	)
	u, s, v := la.SVD(y.reach)
	rank := 0
	for rank < len(s) && s[rank] > rankTolerance*s[0] {
		rank++
	}
	u = u.CopyCols(0, rank)
	reachable := la.TMul(u, y.free)
	unreachable := y.free.Clone().AddMul(-1, u, reachable)
	if !(unreachable.Norm() < diedOut) {
		return &infeasible{
			reason: fmt.Sprintf("no input brings the model to rest in %d ticks, as the zero tail demands", y.Length),
			advice: "use the static tail",
		}
	}
	y.pin = v.CopyCols(0, rank).T()
	y.goal = reachable.Rescale(la.Recip(s[:rank]), nil).Scale(-1)
	return nil
}

// cost returns the weighted cost of the taps for some directions.
func (y *youla) cost(d directions, taps la.Mat) float64 {
	inner := la.Mul(y.h, taps).AddMul(2, y.slope, d.t)
	ofTaps := la.Dot(taps.Rescale(nil, d.weight).V, inner.V)
	withoutTaps := la.Dot(d.t.Rescale(nil, d.weight).V, la.Mul(y.constant, d.t).V)
	return ofTaps + withoutTaps
}

// law turns the taps of the seen and unseen directions into a law.
func (y *youla) law(seen, unseen la.Mat) scaled.Law {
	t := la.Beside(y.seen.t, y.unseen.t)
	// A state that no disturbance enters gets exact zeros, which the runtime skips.
	disturbed := []int{}
	for i := range t.R {
		if la.Col(t.Row(i)).Norm() > 0 {
			disturbed = append(disturbed, i)
		}
	}
	inverse := la.Pinv(t.Pick(disturbed, nil), 0)
	taps := la.Mul(la.Beside(seen, unseen), inverse, la.Eye(y.N).Pick(disturbed, nil))

	var law scaled.Law
	x := la.Eye(y.N)
	for l := range y.Length {
		m := taps.ViewRows(l*y.P, (l+1)*y.P)
		if y.Tail == StaticTail {
			law.K = y.k
			law.M = append(law.M, m)
			continue
		}
		u := la.Mul(y.k, x).Acc(1, m)
		law.PhiX = append(law.PhiX, x)
		law.PhiU = append(law.PhiU, u)
		x = la.Mul(y.A, x).AddMul(1, y.B, u)
	}
	return law
}
