package field

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/coarseid/coarseid/internal/numeric/la"
)

// sampled is the transfer function b(q)/a(q), in rising powers of the delay q = 1/z. a[0] is 1.
type sampled struct{ b, a []float64 }

// sample returns the path as a controller sees it through a zero-order hold. b[0] is 0.
//
// With a dead time of d whole ticks and a fraction f of one, the exact recursion is
//
//	x[k+1] = Φ(1) x[k] + Γ(1−f) u[k−d] + Φ(1−f) Γ(f) u[k−d−1],
//
// where Φ(t) = exp(At), and Γ(t) is the integral of Φ B from 0 to t.
func (p Path) sample(tick float64) sampled {
	const rounding = 1e-9 // It keeps a whole number of ticks from being rounded down.
	whole := int(p.Delay/tick + rounding)
	fraction := max(p.Delay/tick-float64(whole), 0)
	a, c := p.realise(tick)
	phi, _ := holdFor(a, 1)
	phiRest, gammaRest := holdFor(a, 1-fraction)
	_, gammaFirst := holdFor(a, fraction)

	// The numerator is the denominator times the impulse response, which cancel after n + 2 terms.
	impulse := make([]float64, a.R+2)
	x := gammaRest
	for k := 1; k < len(impulse); k++ {
		impulse[k] = la.Dot(c, x.V)
		x = la.Mul(phi, x)
		if k == 1 {
			x = la.Add(x, la.Mul(phiRest, gammaFirst))
		}
	}
	den := characteristic(phi)
	num := convolve(den, impulse)[:len(impulse)]
	return sampled{b: append(make([]float64, whole), num...), a: den}
}

// realise returns A and C of the controllable canonical form, with time in ticks. B is the first unit vector.
func (p Path) realise(tick float64) (a la.Mat, c []float64) {
	n := len(p.Den) - 1
	a = la.New(n, n)
	c = make([]float64, n)
	for j := range n {
		scale := math.Pow(tick, float64(j+1)) / p.Den[0]
		a.Set(0, j, -p.Den[j+1]*scale)
		if j > 0 {
			a.Set(j, j-1, 1)
		}
		if i := j - (n - len(p.Num)); i >= 0 {
			c[j] = p.Num[i] * scale
		}
	}
	return a, c
}

// holdFor returns Φ(t) and Γ(t), which are the top blocks of exp([A B; 0 0] t).
func holdFor(a la.Mat, t float64) (phi, gamma la.Mat) {
	n := a.R
	m := la.New(n+1, n+1)
	m.Put(0, 0, a.Scale(t))
	m.Set(0, n, t)
	exp := la.New(n+1, n+1)
	mat.NewDense(n+1, n+1, exp.V).Exp(mat.NewDense(n+1, n+1, m.V))
	top := exp.ViewRows(0, n)
	return top.CopyCols(0, n), top.CopyCols(n, n+1)
}

// characteristic returns det(I − q m), in rising powers of q.
func characteristic(m la.Mat) []float64 {
	product := []complex128{1}
	for _, pole := range la.Eigenvalues(m) {
		product = convolve(product, []complex128{1, -pole})
	}
	coefficients := make([]float64, len(product))
	for i, v := range product {
		coefficients[i] = real(v)
	}
	return coefficients
}

// filter runs a transfer function in the transposed direct form, from rest.
type filter struct{ b, a, memory []float64 }

// newPredictor returns a filter whose step gives the output of the next tick. g.b[0] must be 0.
func newPredictor(g sampled) *filter {
	n := max(len(g.b)-1, len(g.a))
	f := &filter{b: make([]float64, n), a: make([]float64, n), memory: make([]float64, n)}
	copy(f.b, g.b[1:])
	copy(f.a, g.a)
	return f
}

func (f *filter) step(u float64) float64 {
	y := f.b[0]*u + f.memory[0]
	for i := 1; i < len(f.b); i++ {
		f.memory[i-1] = f.memory[i] + f.b[i]*u - f.a[i]*y
	}
	return y
}
