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
	rows, cols int
	head       la.Mat  // a row per tap
	headRest   float64 // Σ l³‖Head[l]‖
	a, c, x    la.Mat  // in Schur coordinates
	reach      la.Mat  // ‖C (zI − A)⁻¹ Y‖ ≤ ‖reach·Y‖ on the whole circle
	g          la.Mat  // real and imaginary parts of G, G′ and G″, a row each
	tail       [3]float64
	tailRest   float64

	basis, y, cy, ry, edge la.Mat
	eig                    *la.Hermitian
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
		e.headRest += float64(l*l*l) * tap.Norm()
	}
	e.g, e.edge, e.basis = la.New(6, size), la.New(2, size), la.New(6, len(s.Head))
	e.eig = la.NewHermitian(e.cols)
	if s.A.R == 0 {
		return e, nil
	}
	t, z, ok := la.Schur(s.A)
	radius := la.Radius(la.Eigenvalues(s.A))
	if !ok || !(radius < 1) {
		return nil, ErrUnstable
	}
	e.a, e.c = t, la.Mul(s.C, z)
	e.x = la.Beside(la.TMul(z, s.X), la.New(t.R, e.cols))
	// Cauchy-Schwarz: Σ‖CAᵏY‖ ≤ (Σ r²ᵏ)^½ (Σ ‖C(A/r)ᵏY‖²)^½.
	r := (1 + radius) / 2
	p, ok := riccati.Stein(t.Scale(1/r), la.TMul(e.c, e.c))
	if !ok {
		return nil, ErrUnstable
	}
	root, ok := la.Chol(p.Shift(1e-12*p.Trace() + 1e-300))
	if !ok {
		return nil, errWork
	}
	e.reach = root.U.Scale(1 / math.Sqrt(1-r*r))
	e.y, e.ry, e.cy = e.x.Clone(), e.x.Clone(), la.New(e.rows, 2*e.cols)
	return e, nil
}

// expand fills g at omega.
func (e *expansion) expand(omega float64) {
	z := cmplx.Rect(1, omega)
	turn, n := complex(1, 0), e.basis.C
	for l, b := 0, e.basis.V; l < n; l++ {
		re, im, f := real(turn), imag(turn), float64(l)
		b[l], b[n+l], b[2*n+l], b[3*n+l], b[4*n+l], b[5*n+l] = re, im, f*im, -f*re, -f*f*re, -f*f*im
		turn *= cmplx.Conj(z)
	}
	e.g.Zero().AddMul(1, e.basis, e.head)
	if e.a.R == 0 {
		return
	}
	// With R₀ the resolvent here and δ = z(exp(it) − 1), exactly
	// R = R₀ − δR₀² + δ²R₀³ − δ³RR₀³. Term j has the factor exp(−imt)(−δ)ʲ, m = L − 1.
	m := complex(float64(n-1), 0)
	factors := [3][3]complex128{{1, -1i * m, -m * m}, {0, -1i * z, z * (1 - 2*m)}, {0, 0, -2 * z * z}}
	copy(e.y.V, e.x.V)
	for j := range factors {
		la.Resolve(e.a, z, e.y)
		e.tail[j] = e.cy.Zero().AddMul(1, e.c, e.y).Norm()
		for d := j; d < 3; d++ {
			f := factors[j][d] * turn * z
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
	e.tailRest = e.ry.Zero().AddMul(1, e.reach, e.y).Norm()
}

// load readies the Gram matrix of G + t·G′.
func (e *expansion) load(t float64) {
	copy(e.edge.V, e.g.V)
	e.edge.Acc(t, e.g.ViewRows(2, 4))
	e.eig.Gram(e.edge.Row(0), e.edge.Row(1), e.rows, e.cols)
}

func (e *expansion) gain(omega float64) float64 {
	e.expand(omega)
	e.load(0)
	return math.Sqrt(e.eig.Max())
}

// over bounds the gain within h of omega, and raises b.Lower where it finds more.
// The norm of the linear part is convex, so it peaks at an end.
func (e *expansion) over(omega, h float64, b *Bound) float64 {
	e.expand(omega)
	a := float64(e.basis.C + 2) // bounds the third derivatives of the tail's factors
	third := e.headRest + e.tail[0]*a*a*a + e.tail[1]*a*a*(3+a*h) + e.tail[2]*a*(6+a*h*(6+a*h))
	rest := h*h/2*e.g.ViewRows(4, 6).Norm() + h*h*h*(third/6+e.tailRest)

	if e.load(0); !e.eig.Below(b.Lower * b.Lower) {
		if gain := math.Sqrt(e.eig.Max()); gain > b.Lower {
			b.Lower, b.Peak = gain, omega
		}
	}
	if rest > b.Lower/4 { // it will be split whatever its ends are
		return b.Lower + h*e.g.ViewRows(2, 4).Norm() + rest
	}
	upper, room := b.Lower, b.Lower-rest
	for _, t := range [2]float64{-h, h} {
		if e.load(t); !e.eig.Below(room * room) {
			upper = max(upper, math.Sqrt(e.eig.Max())+rest)
		}
	}
	return upper
}
