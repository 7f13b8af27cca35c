package safety

import (
	"context"
	"errors"
	"math"
	"math/cmplx"

	"github.com/coarseid/coarseid/internal/numeric/hinf"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/riccati"
	"github.com/coarseid/coarseid/internal/numeric/scaled"
)

// response is Φ = [Φx; Φu], found by closing the law around the model. The true
// response is Φ + taps·Δ, for some Δ with ‖Δ‖∞ ≤ slop.
type response struct {
	hinf.System
	taps  []la.Mat
	slop  float64
	poles []complex128
}

func respond(s *scaled.Problem, law scaled.Law) (*response, error) {
	if len(law.PhiX) > 0 {
		return respondPaper(s, law)
	}
	// On the model ŵ is w itself, so the taps lie outside the loop and A + BK decides stability.
	r := &response{System: hinf.System{A: s.Loop(law.K), C: la.Stack(la.Eye(s.N), law.K), X: la.Eye(s.N)}}
	if r.poles = la.Eigenvalues(r.A); !(la.Radius(r.poles) < 1) || !la.Stable(r.A) {
		return nil, hinf.ErrUnstable
	}
	for _, m := range law.M {
		u := la.Mul(law.K, r.X).Acc(1, m)
		r.Head = append(r.Head, la.Stack(r.X, u))
		r.X = la.Mul(s.A, r.X).AddMul(1, s.B, u)
	}
	return r, nil
}

var errSlowTail = errors.New("the controller's response dies out too slowly to be bounded")

// respondPaper trusts no identity among the taps. On the model ŵ = (I + Δ)⁻¹w,
// with Δ = (zI − A)Φx − BΦu − I: a last tap V, and in the others rounding error.
// The inverse is expanded in powers of V, and all that is left goes into slop.
func respondPaper(s *scaled.Problem, law scaled.Law) (*response, error) {
	const maxEntries = 1 << 24
	r := &response{}
	var v la.Mat // −V
	rounding := 0.0
	for k, x := range law.PhiX {
		r.taps = append(r.taps, la.Stack(x, law.PhiU[k]))
		if v = la.Mul(s.A, x).AddMul(1, s.B, law.PhiU[k]); k+1 < len(law.PhiX) {
			rounding += la.Sub(v, law.PhiX[k+1]).Norm()
		}
	}
	if !la.Stable(v) {
		return nil, hinf.ErrUnstable
	}
	power, sum := la.Eye(s.N), 0.0
	for power.Norm() > 1e-10 {
		if len(r.Head)*len(r.taps[0].V) > maxEntries {
			return nil, errSlowTail
		}
		for _, tap := range r.taps {
			r.Head = append(r.Head, la.Mul(tap, power))
		}
		sum += power.Norm()
		power = la.Mul(power, v)
	}
	sum /= 1 - power.Norm() // now at least Σ‖Vʲ‖ over all j
	if !(sum*rounding < 0.5) {
		return nil, errors.New("the taps are not a response of this model")
	}
	r.slop = sum*power.Norm() + sum*sum*rounding/(1-sum*rounding)
	for _, value := range la.Eigenvalues(v) {
		if cmplx.Abs(value) > 1e-9 { // one of each set of L roots
			r.poles = append(r.poles, cmplx.Pow(value, complex(1/float64(len(r.taps)), 0)))
		}
	}
	return r, nil
}

// peak bounds ‖left·Φ·right‖∞ from above.
func (r *response) peak(ctx context.Context, left, right la.Mat, tol float64) (float64, error) {
	if left.Norm() == 0 {
		return 0, nil
	}
	var s hinf.System
	if r.A.R > 0 {
		s = hinf.System{A: r.A, C: la.Mul(left, r.C), X: la.Mul(r.X, right)}
	}
	for _, tap := range r.Head {
		s.Head = append(s.Head, la.Mul(left, la.Mul(tap, right)))
	}
	b, err := hinf.Norm(ctx, s, tol)
	for _, tap := range r.taps {
		b.Upper += r.slop * la.Mul(left, tap).Norm() * right.Norm()
	}
	return b.Upper, err
}

// rms returns ‖weight^½·Φ·right‖₂.
func (r *response) rms(weight, right la.Mat) float64 {
	energy := func(p, x la.Mat) float64 {
		x = la.Mul(x, right)
		return la.Dot(x.V, la.Mul(p, x).V)
	}
	sum := 0.0
	for _, tap := range r.Head {
		sum += energy(weight, tap)
	}
	if r.A.R > 0 {
		p, ok := riccati.Stein(r.A, la.Quad(weight, r.C))
		if !ok {
			return math.Inf(1)
		}
		sum += energy(p, r.X)
	}
	return math.Sqrt(max(sum, 0))
}
