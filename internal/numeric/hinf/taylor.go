package hinf

import (
	"math"
	"math/cmplx"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/riccati"
)

// expansion gives the Taylor series in ω of
//
//	G(ω) = Σ_{l<L} Head[l] z^−l + z^(1−L) C (zI − A)⁻¹ X,  z = exp(iω),
//
// to second order, with a bound on the rest.
type expansion struct {
	rows, cols int // The shape of G.

	head      la.Mat  // The taps, a row each.
	headThird float64 // Σ l³‖Head[l]‖, which bounds the third derivative of their sum.
	a, c, x   la.Mat  // The tail, in Schur coordinates.
	envelope  la.Mat  // ‖C (zI − A)⁻¹ Y‖ ≤ ‖envelope·Y‖ on the whole circle.

	// expand sets these. R₀ is the resolvent at its frequency.
	g         la.Mat     // The real and imaginary parts of G, G′ and G″, a row each.
	tailNorms [3]float64 // ‖C R₀ X‖, ‖C R₀² X‖ and ‖C R₀³ X‖.
	tailRest  float64    // ‖envelope·R₀³ X‖.

	// These are scratch space.
	waves, y, cy, envelopeY, linear la.Mat
	eig                             *la.Hermitian
}

func newExpansion(s System) (*expansion, error) {
	e := &expansion{rows: s.C.R, cols: s.X.C}
	if len(s.Head) > 0 {
		e.rows, e.cols = s.Head[0].R, s.Head[0].C
	}
	size := e.rows * e.cols
	e.head = la.New(len(s.Head), size)
	for l, tap := range s.Head {
		copy(e.head.Row(l), tap.V)
		e.headThird += float64(l*l*l) * tap.Norm()
	}
	e.g = la.New(6, size)
	e.linear = la.New(2, size)
	e.waves = la.New(6, len(s.Head))
	e.eig = la.NewHermitian(e.cols)
	if s.A.R == 0 {
		return e, nil
	}
	if err := e.prepareTail(s); err != nil {
		return nil, err
	}
	return e, nil
}

// prepareTail brings the tail into Schur coordinates, and finds its envelope.
// For any r between A's spectral radius and 1, the Cauchy-Schwarz inequality gives
//
//	Σ‖CAᵏY‖ ≤ (Σ r²ᵏ)^½ (Σ ‖C(A/r)ᵏY‖²)^½.
func (e *expansion) prepareTail(s System) error {
	// These shifts give the Gramian a factor where a mode is unobservable. They only raise the bound.
	const relativeShift, leastShift = 1e-12, 1e-300
	t, z, ok := la.Schur(s.A)
	radius := la.Radius(la.Eigenvalues(s.A))
	if !ok || !(radius < 1) {
		return ErrUnstable
	}
	e.a = t
	e.c = la.Mul(s.C, z)
	e.x = la.Beside(la.TMul(z, s.X), la.New(t.R, e.cols))

	r := (1 + radius) / 2
	gramian, ok := riccati.Stein(t.Scale(1/r), la.TMul(e.c, e.c))
	if !ok {
		return ErrUnstable
	}
	gramian.Shift(relativeShift*gramian.Trace() + leastShift)
	root, ok := la.Chol(gramian)
	if !ok {
		return errTooSharp
	}
	e.envelope = root.U.Scale(1 / math.Sqrt(1-r*r))
	e.y = e.x.Clone()
	e.envelopeY = e.x.Clone()
	e.cy = la.New(e.rows, 2*e.cols)
	return nil
}

// expand fills g at omega.
func (e *expansion) expand(omega float64) {
	z := cmplx.Rect(1, omega)
	n := e.waves.C
	waves := e.waves.V
	delay := complex(1, 0) // z^−l.
	for l := range n {
		re, im := real(delay), imag(delay)
		lag := float64(l)
		// Each derivative multiplies by −il.
		waves[l], waves[n+l] = re, im
		waves[2*n+l], waves[3*n+l] = lag*im, -lag*re
		waves[4*n+l], waves[5*n+l] = -lag*lag*re, -lag*lag*im
		delay *= cmplx.Conj(z)
	}
	e.g.Zero().AddMul(1, e.waves, e.head)
	if e.a.R > 0 {
		e.addTail(z, delay)
	}
}

// addTail adds the tail and its derivatives to g, given z and z^−L.
// With R₀ the resolvent at z and δ = z(exp(it) − 1), the resolvent at ω + t is exactly
//
//	R = R₀ − δR₀² + δ²R₀³ − δ³RR₀³.
//
// So term j has the factor exp(−imt)(−δ)ʲ, with m = L − 1.
func (e *expansion) addTail(z, delay complex128) {
	m := complex(float64(e.waves.C-1), 0)
	// factors[j][d] is derivative d of term j's factor, at t = 0.
	factors := [3][3]complex128{
		{1, -1i * m, -m * m},
		{0, -1i * z, z * (1 - 2*m)},
		{0, 0, -2 * z * z},
	}
	copy(e.y.V, e.x.V)
	for j := range factors {
		la.Resolve(e.a, z, e.y)
		e.cy.Zero().AddMul(1, e.c, e.y)
		e.tailNorms[j] = e.cy.Norm()
		for d := j; d < 3; d++ {
			f := factors[j][d] * delay * z
			re, im := e.g.Row(2*d), e.g.Row(2*d+1)
			for r := range e.rows {
				row := e.cy.Row(r)
				for c := range e.cols {
					v := f * complex(row[c], row[e.cols+c])
					re[r*e.cols+c] += real(v)
					im[r*e.cols+c] += imag(v)
				}
			}
		}
	}
	e.envelopeY.Zero().AddMul(1, e.envelope, e.y)
	e.tailRest = e.envelopeY.Norm()
}

// derivative views the real and imaginary parts of G's derivative of the given order.
func (e *expansion) derivative(order int) la.Mat { return e.g.ViewRows(2*order, 2*order+2) }

// load readies the Gram matrix of G + t·G′.
func (e *expansion) load(t float64) {
	copy(e.linear.V, e.g.V)
	e.linear.Acc(t, e.derivative(1))
	e.eig.Gram(e.linear.Row(0), e.linear.Row(1), e.rows, e.cols)
}

func (e *expansion) gain(omega float64) float64 {
	e.expand(omega)
	e.load(0)
	return math.Sqrt(e.eig.Max())
}

// rest bounds how far G departs from its linear part, within h of the expansion's frequency.
func (e *expansion) rest(h float64) float64 {
	a := float64(e.waves.C + 2) // It bounds the third derivatives of the tail's factors.
	third := e.headThird
	third += e.tailNorms[0] * a * a * a
	third += e.tailNorms[1] * a * a * (3 + a*h)
	third += e.tailNorms[2] * a * (6 + a*h*(6+a*h))
	return h*h/2*e.derivative(2).Norm() + h*h*h*(third/6+e.tailRest)
}

// upperBound bounds the gain within h of omega, and raises b.Lower where it finds more.
func (e *expansion) upperBound(omega, h float64, b *Bound) float64 {
	// An interval whose rest is above this share of the gain will be split anyway, so a crude bound will do.
	const crudeShare = 0.25
	e.expand(omega)
	rest := e.rest(h)

	e.load(0)
	if !e.eig.Below(b.Lower * b.Lower) {
		gain := math.Sqrt(e.eig.Max())
		if gain > b.Lower {
			b.Lower = gain
			b.Peak = omega
		}
	}
	if rest > crudeShare*b.Lower {
		return b.Lower + h*e.derivative(1).Norm() + rest
	}
	// The norm of the linear part is convex, so it peaks at an end.
	upper := b.Lower
	room := b.Lower - rest
	for _, t := range [2]float64{-h, h} {
		e.load(t)
		if !e.eig.Below(room * room) {
			upper = max(upper, math.Sqrt(e.eig.Max())+rest)
		}
	}
	return upper
}
