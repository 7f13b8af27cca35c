package la

import (
	"math"
	"math/cmplx"
)

// Hermitian finds the leading eigenpairs of Gram matrices G*G of one size,
// without allocating. gonum has no complex factorisations.
//
// It reduces to a real tridiagonal by Householder reflections, then runs
// implicit QL on that (Golub and Van Loan, Matrix Computations, chapter 8).
type Hermitian struct {
	n     int
	h     []complex128 // The lower triangle of H. After reduce, row i holds reflector i.
	phase []complex128 // The diagonal unitary that makes the tridiagonal real.
	d, e  []float64    // The tridiagonal. e[i] joins i−1 and i.
	z     []float64    // Its eigenvectors, a row each.

	// These are scratch space.
	w      []complex128
	re, im []float64
}

// maxEigenSteps bounds the iterations for one eigenvalue. They converge cubically, so a few are usual.
const maxEigenSteps = 60

// NewHermitian returns a workspace for matrices G with n columns.
func NewHermitian(n int) *Hermitian {
	return &Hermitian{
		n:     n,
		h:     make([]complex128, n*n),
		phase: make([]complex128, n),
		d:     make([]float64, n),
		e:     make([]float64, n+1),
		z:     make([]float64, n*n),
		w:     make([]complex128, n),
		re:    make([]float64, n*n),
		im:    make([]float64, n*n),
	}
}

// Gram loads G*G for G = re + i·im, whose rows are ld apart. im may be nil.
func (s *Hermitian) Gram(re, im []float64, rows, ld int) {
	n := s.n
	clear(s.re)
	clear(s.im)
	Gemm(n, n, rows, 1, re, 1, ld, re, ld, s.re, n)
	if im != nil {
		Gemm(n, n, rows, 1, im, 1, ld, im, ld, s.re, n)
		Gemm(n, n, rows, 1, re, 1, ld, im, ld, s.im, n)
	}
	for i := range n {
		for j := 0; j <= i; j++ {
			s.h[i*n+j] = complex(s.re[i*n+j], s.im[i*n+j]-s.im[j*n+i])
		}
	}
}

// Below reports whether every eigenvalue is under level. It is several times
// cheaper than Max, and leaves the matrix loaded.
func (s *Hermitian) Below(level float64) bool {
	n := s.n
	// That is so exactly when level·I − H has a Cholesky factor. It is built in re and im.
	for i := range n {
		xr, xi := s.re[i*n:][:i], s.im[i*n:][:i]
		pivot := level - real(s.h[i*n+i])
		for j := range xr {
			a, b := -real(s.h[i*n+j]), -imag(s.h[i*n+j])
			yr, yi := s.re[j*n:][:j], s.im[j*n:][:j]
			for k, r := range yr {
				a -= xr[k]*r + xi[k]*yi[k]
				b -= xi[k]*r - xr[k]*yi[k]
			}
			a *= s.d[j]
			b *= s.d[j]
			xr[j], xi[j] = a, b
			pivot -= a*a + b*b
		}
		if !(pivot > 0) {
			return false
		}
		s.d[i] = 1 / math.Sqrt(pivot)
	}
	return true
}

// Max returns the largest eigenvalue, approached from above. It consumes the matrix.
//
// It runs Laguerre's iteration on the characteristic polynomial p,
//
//	x ← x − n / (g + √((n − 1)(nh − g²))),  g = p′/p,  h = g² − p″/p,
//
// which falls to the largest root from any start above it.
func (s *Hermitian) Max() float64 {
	const (
		converged = 1e-13 // A smaller relative step is rounding error.
		shortfall = 1e-7  // Each step is cut by this share, so that rounding does not carry it past the root.
	)
	s.reduce()
	x := 0.0 // Gershgorin's bound is the start.
	for i, d := range s.d {
		x = max(x, d+s.e[i]+s.e[i+1])
	}
	n := float64(s.n)
	for range maxEigenSteps {
		// p is the product of the pivots q of xI − T.
		var g, h float64
		var inverse, first, second float64 // 1/q, q′/q and q″/q of the last pivot.
		for i, d := range s.d {
			t := s.e[i] * s.e[i] * inverse
			q := x - d - t
			if !(q > 0) {
				return x
			}
			inverse = 1 / q
			second = t * (second - 2*first*first) * inverse
			first = (1 + t*first) * inverse
			g += first
			h = h + first*first - second
		}
		step := n / (g + math.Sqrt(max((n-1)*(n*h-g*g), 0)))
		if !(step > converged*x) {
			break
		}
		x -= step * (1 - shortfall)
	}
	return x
}

// Values returns the eigenvalues, unordered, and prepares Vector. It consumes the matrix.
func (s *Hermitian) Values() []float64 {
	const rounding = 1e-15 // An off-diagonal entry this small, beside the matrix, counts as zero.
	s.reduce()
	n := s.n
	d, e := s.d, s.e[1:]
	Mat{n, n, s.z}.Zero().Shift(1)
	negligible := 0.0
	for i := range d {
		negligible = max(negligible, rounding*(math.Abs(d[i])+e[i]))
	}
	for l := range n {
		for range maxEigenSteps {
			m := l
			for m < n-1 && math.Abs(e[m]) > negligible {
				m++
			}
			if m == l {
				break
			}
			s.sweep(d, e, l, m)
		}
	}
	return d
}

// sweep is one QL step with Wilkinson's shift on the block from l to m.
func (s *Hermitian) sweep(d, e []float64, l, m int) {
	g := (d[l+1] - d[l]) / (2 * e[l])
	g = d[m] - d[l] + e[l]/(g+math.Copysign(math.Sqrt(g*g+1), g))
	sin, cos := 1.0, 1.0
	p := 0.0
	for i := m - 1; i >= l; i-- {
		f, b := sin*e[i], cos*e[i]
		r := math.Sqrt(f*f + g*g)
		e[i+1] = r
		if r == 0 {
			d[i+1] -= p
			e[m] = 0
			return
		}
		sin, cos = f/r, g/r
		g = d[i+1] - p
		r = (d[i]-g)*sin + 2*cos*b
		p = sin * r
		d[i+1] = g + p
		g = cos*r - b
		x := s.z[i*s.n:][:s.n]
		y := s.z[(i+1)*s.n:][:len(x)]
		for k, v := range x {
			x[k], y[k] = cos*v-sin*y[k], sin*v+cos*y[k]
		}
	}
	d[l] -= p
	e[l] = g
	e[m] = 0
}

// Vector writes the unit eigenvector of the j'th of Values into re and im.
func (s *Hermitian) Vector(j int, re, im []float64) {
	n := s.n
	v := s.w
	for i := range v {
		v[i] = s.phase[i] * complex(s.z[j*n+i], 0)
	}
	for i := 2; i < n; i++ {
		u := s.h[i*n:][:i]
		var t complex128
		for k, x := range u {
			t += cmplx.Conj(x) * v[k]
		}
		for k, x := range u {
			v[k] -= t * x
		}
	}
	for i, x := range v {
		re[i], im[i] = real(x), imag(x)
	}
}

func abs2(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

// reduce applies reflectors I − uu*, from the last row up.
func (s *Hermitian) reduce() {
	const underflow = 1e-300 // A row whose squares sum to less is already zero.
	n := s.n
	for i := n - 1; i > 0; i-- {
		u := s.h[i*n:][:i]
		s.d[i] = real(s.h[i*n+i])
		sum := 0.0
		for k, x := range u {
			u[k] = cmplx.Conj(x)
			sum += abs2(x)
		}
		norm := math.Sqrt(sum)
		last := math.Sqrt(abs2(u[i-1]))
		dir := complex(1, 0)
		if last > 0 {
			dir = u[i-1] * complex(1/last, 0)
		}
		s.e[i] = norm
		s.phase[i] = dir
		if i == 1 || sum < underflow {
			clear(u)
			continue
		}
		s.phase[i] = -dir
		u[i-1] += dir * complex(norm, 0)
		scale := complex(1/math.Sqrt(sum+norm*last), 0)
		for k := range u {
			u[k] *= scale
		}
		s.reflect(u)
	}
	s.d[0] = real(s.h[0])
	s.e[0] = 0
	s.e[n] = 0
	s.phase[0] = 1
	for i := 1; i < n; i++ {
		s.phase[i] = s.phase[i-1] * cmplx.Conj(s.phase[i])
	}
}

// reflect sets the leading block H to H − uw* − wu*, with w = Hu − (u*Hu/2)u.
func (s *Hermitian) reflect(u []complex128) {
	w := s.w[:len(u)]
	for i, ui := range u {
		t := complex(real(s.h[i*s.n+i]), 0) * ui
		for j, x := range s.h[i*s.n:][:i] {
			t += x * u[j]
			w[j] += cmplx.Conj(x) * ui
		}
		w[i] = t
	}
	half := 0.0
	for i, x := range u {
		half += (real(x)*real(w[i]) + imag(x)*imag(w[i])) / 2
	}
	for i, ui := range u {
		w[i] -= complex(half, 0) * ui
		wi := w[i]
		row := s.h[i*s.n:][:i+1]
		for j := range row {
			row[j] -= ui*cmplx.Conj(w[j]) + wi*cmplx.Conj(u[j])
		}
	}
}
