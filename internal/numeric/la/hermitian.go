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
	n        int
	h        []complex128 // lower triangle; after reduce, row i holds reflector i
	w, phase []complex128
	d, e     []float64 // the tridiagonal; e[i] joins i−1 and i
	re, im   []float64
	z        []float64 // rows are the tridiagonal's eigenvectors
}

// NewHermitian returns a workspace for matrices G with n columns.
func NewHermitian(n int) *Hermitian {
	f := func(k int) []float64 { return make([]float64, k) }
	c := func(k int) []complex128 { return make([]complex128, k) }
	return &Hermitian{n, c(n * n), c(n), c(n), f(n), f(n + 1), f(n * n), f(n * n), f(n * n)}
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
	for i := range n { // Cholesky of level·I − H, in re and im
		xr, xi := s.re[i*n:][:i], s.im[i*n:][:i]
		pivot := level - real(s.h[i*n+i])
		for j := range xr {
			a, b := -real(s.h[i*n+j]), -imag(s.h[i*n+j])
			yr, yi := s.re[j*n:][:j], s.im[j*n:][:j]
			for k, r := range yr {
				a -= xr[k]*r + xi[k]*yi[k]
				b -= xi[k]*r - xr[k]*yi[k]
			}
			a, b = a*s.d[j], b*s.d[j]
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
func (s *Hermitian) Max() float64 {
	s.reduce()
	x := 0.0
	for i, d := range s.d { // Gershgorin
		x = max(x, d+s.e[i]+s.e[i+1])
	}
	// Laguerre's iteration on the characteristic polynomial falls to its largest root.
	n := float64(s.n)
	for range 60 {
		var g, h, inv, u, v float64 // 1/q, q′/q and q″/q of the last pivot q
		for i, d := range s.d {
			t := s.e[i] * s.e[i] * inv
			q := x - d - t
			if !(q > 0) {
				return x
			}
			inv = 1 / q
			u, v = (1+t*u)*inv, t*(v-2*u*u)*inv
			g, h = g+u, h+u*u-v
		}
		step := n / (g + math.Sqrt(max((n-1)*(n*h-g*g), 0)))
		if !(step > 1e-13*x) {
			break
		}
		x -= step * (1 - 1e-7)
	}
	return x
}

// Values returns the eigenvalues, unordered, and prepares Vector. It consumes the matrix.
func (s *Hermitian) Values() []float64 {
	s.reduce()
	n, d, e := s.n, s.d, s.e[1:]
	Mat{n, n, s.z}.Zero().Shift(1)
	tiny := 0.0
	for i := range d {
		tiny = max(tiny, 1e-15*(math.Abs(d[i])+e[i]))
	}
	for l := range n {
		for range 60 {
			m := l
			for m < n-1 && math.Abs(e[m]) > tiny {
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
	sin, cos, p := 1.0, 1.0, 0.0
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
	e[l], e[m] = g, 0
}

// Vector writes the unit eigenvector of the j'th of Values into re and im.
func (s *Hermitian) Vector(j int, re, im []float64) {
	n, v := s.n, s.w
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
	n := s.n
	for i := n - 1; i > 0; i-- {
		u := s.h[i*n:][:i]
		s.d[i] = real(s.h[i*n+i])
		sum := 0.0
		for k, x := range u {
			u[k] = cmplx.Conj(x)
			sum += abs2(x)
		}
		norm, last := math.Sqrt(sum), math.Sqrt(abs2(u[i-1]))
		dir := complex(1, 0)
		if last > 0 {
			dir = u[i-1] * complex(1/last, 0)
		}
		s.e[i], s.phase[i] = norm, dir
		if i == 1 || sum < 1e-300 {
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
	s.d[0], s.e[0], s.e[n], s.phase[0] = real(s.h[0]), 0, 0, 1
	for i := 1; i < n; i++ { // the diagonal unitary that makes the off-diagonal real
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
		wi, row := w[i], s.h[i*s.n:][:i+1]
		for j := range row {
			row[j] -= ui*cmplx.Conj(w[j]) + wi*cmplx.Conj(u[j])
		}
	}
}
