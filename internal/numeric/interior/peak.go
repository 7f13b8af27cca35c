package interior

import "github.com/coarseid/coarseid/internal/numeric/cmat"

// peak is the bound G*G ≺ level·I at one frequency, with G = G₀ + L·Q·R. Its barrier is
//
//	φ = −log det(level·I − G*G).
//
// With N the inverse of that matrix, Y = G*L and V = R·N·Y, a change of Q changes it by
//
//	dφ = 2 Re tr(V dQ),  d²φ = 2 tr(R N R* dQ* (L*L + Y*NY) dQ) + 2 Re tr(V dQ V dQ).
//
// Only products of G₀ and L with each other appear, so their height costs nothing.
type peak struct {
	frequency  int
	gg, gl, ll cmat.Mat // G₀*G₀, G₀*L and L*L
	r          cmat.Mat

	qr, y, square, n, ny, rn, v, inner, outer, mixed cmat.Mat // scratch
}

func newPeak(frequency int, g0, left, right cmat.Mat) *peak {
	c, p, m := g0.C, left.C, right.R
	return &peak{
		frequency: frequency,
		gg:        cmat.HMul(g0, g0),
		gl:        cmat.HMul(g0, left),
		ll:        cmat.HMul(left, left),
		r:         right,
		qr:        cmat.New(p, c),
		y:         cmat.New(c, p),
		square:    cmat.New(c, c),
		n:         cmat.New(c, c),
		ny:        cmat.New(c, p),
		rn:        cmat.New(m, c),
		v:         cmat.New(m, p),
		inner:     cmat.New(p, p),
		outer:     cmat.New(m, m),
		mixed:     cmat.New(m, p),
	}
}

// gram returns G*G = G₀*G₀ + Y·QR + (QR)*·L*G₀, and leaves Y.
func (k *peak) gram(q cmat.Mat) cmat.Mat {
	k.qr.Zero().AddMul(q, k.r)
	k.y.Set(k.gl).AddHMul(k.qr, k.ll)
	k.square.Set(k.gg).AddMul(k.y, k.qr)
	cross := k.n.Zero().AddMul(k.gl, k.qr)
	for i := range cross.R {
		for j := range cross.C {
			v := cross.At(j, i)
			k.square.V[i*cross.C+j] += complex(real(v), -imag(v))
		}
	}
	return k.square
}

func (k *peak) slack(q cmat.Mat, level float64) cmat.Mat {
	return k.gram(q).Scale(-1).Shift(complex(level, 0))
}

// differentiate leaves the factors of the derivatives by Q: v, and the inner and outer factors
// of the first term of d²φ. The derivative by the level and Q is −2 Re tr(mixed·dQ).
// It returns the first and the second derivative by the level alone.
func (k *peak) differentiate(q cmat.Mat, level float64) (first, second float64) {
	slack := k.slack(q, level)
	cmat.SolveInPlace(slack, k.n.Zero().Shift(1))
	k.ny.Zero().AddMul(k.n, k.y)
	k.rn.Zero().AddMul(k.r, k.n)
	k.v.Zero().AddMul(k.r, k.ny)
	k.inner.Set(k.ll).AddHMul(k.y, k.ny)
	k.outer.Zero().AddMulH(k.rn, k.r)
	k.mixed.Zero().AddMul(k.rn, k.ny)
	for i := range k.n.R {
		first -= real(k.n.At(i, i))
	}
	for _, v := range k.n.V {
		second += real(v)*real(v) + imag(v)*imag(v)
	}
	return first, second
}
