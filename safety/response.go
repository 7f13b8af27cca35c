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
// response is Φ + taps·Δ, for some Δ with ‖Δ‖∞ ≤ errorBound.
type response struct {
	hinf.System
	taps       []la.Mat
	errorBound float64
	poles      []complex128
}

// closedLoopResponse returns hinf.ErrUnstable unless the law stabilises the model.
func closedLoopResponse(s *scaled.Problem, law scaled.Law) (*response, error) {
	if len(law.PhiX) > 0 {
		return paperResponse(s, law)
	}
	// On the model ŵ is w itself, so the taps lie outside the loop and A + BK decides stability.
	r := &response{System: hinf.System{A: s.Loop(law.K), C: la.Stack(la.Eye(s.N), law.K), X: la.Eye(s.N)}}
	r.poles = la.Eigenvalues(r.A)
	if !(la.Radius(r.poles) < 1) || !la.Stable(r.A) {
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

// paperResponse is for a law in the paper's form. It trusts no identity among the taps.
// On the model,
//
//	ŵ = (I + Δ)⁻¹w,  Δ = (zI − A)Φx − BΦu − I.
//
// The last tap of Δ is the remainder V, and its other taps are rounding errors.
// The inverse is expanded in powers of V, and all that is left goes into errorBound.
func paperResponse(s *scaled.Problem, law scaled.Law) (*response, error) {
	const (
		maxEntries = 1 << 24 // The expansion may take up to 128 MiB.
		negligible = 1e-10   // A power this small ends the expansion, far inside gainTolerance.
		// The series for the rounding errors converges if its ratio is below 1. This keeps it well clear.
		maxRatio = 0.5
		// An eigenvalue of V below zeroPole is a pole at zero, but for rounding.
		zeroPole = 1e-9
	)
	r := &response{}
	var next la.Mat // AΦx + BΦu at each tap. At the last, it is −V.
	rounding := 0.0
	for k, x := range law.PhiX {
		r.taps = append(r.taps, la.Stack(x, law.PhiU[k]))
		next = la.Mul(s.A, x).AddMul(1, s.B, law.PhiU[k])
		if k+1 < len(law.PhiX) {
			rounding += la.Sub(next, law.PhiX[k+1]).Norm()
		}
	}
	minusV := next
	if !la.Stable(minusV) {
		return nil, hinf.ErrUnstable
	}

	power := la.Eye(s.N)
	sum := 0.0
	for power.Norm() > negligible {
		if len(r.Head)*len(r.taps[0].V) > maxEntries {
			return nil, errSlowTail
		}
		for _, tap := range r.taps {
			r.Head = append(r.Head, la.Mul(tap, power))
		}
		sum += power.Norm()
		power = la.Mul(power, minusV)
	}
	// After this, sum is at least Σ‖Vʲ‖ over all j.
	sum /= 1 - power.Norm()
	if !(sum*rounding < maxRatio) {
		return nil, errors.New("the taps are not a response of this model")
	}
	r.errorBound = sum*power.Norm() + sum*sum*rounding/(1-sum*rounding)

	// Each eigenvalue gives L poles of the same modulus. One of them is listed.
	root := complex(1/float64(len(r.taps)), 0)
	for _, value := range la.Eigenvalues(minusV) {
		if cmplx.Abs(value) > zeroPole {
			r.poles = append(r.poles, cmplx.Pow(value, root))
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
		b.Upper += r.errorBound * la.Mul(left, tap).Norm() * right.Norm()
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
