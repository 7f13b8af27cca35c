package synthesize

import (
	"errors"
	"math"
	"math/cmplx"

	"github.com/coarseid/coarseid/internal/numeric/la"
)

// point is the bound at one frequency. There DΦE is affine in the taps,
//
//	G = base + lift·M − tail·v,  M = Σ y_l exp(−iωl),
//
// where only the slack tail has the last term. A complex matrix is stored as its
// real part above its imaginary part. The slack's own bound on E⁻¹v is a point too.
type point struct {
	omega            float64
	base, lift, tail la.Mat
	wave             la.Mat // cos ωl above −sin ωl
	remainder        bool   // this is the slack's point, which α does not weigh

	gain float64 // the largest singular value of G at the last scan
	term *term   // not nil while ADMM enforces the bound here
}

// spectrum makes points, from a Schur form of the base loop.
type spectrum struct {
	*youla
	schur      la.Mat
	out, in    la.Mat // D[I; K] and [B T] in Schur coordinates; for the slack, [B I]
	direct     la.Mat // D's columns for the inputs
	rows, cols int
}

func newSpectrum(y *youla) (*spectrum, error) {
	t, z, ok := la.Schur(y.loop)
	if !ok {
		return nil, errors.New("the base loop has no Schur form")
	}
	d, from := y.Radii(), y.seen.t
	if y.Tail == SlackTail {
		from = la.Eye(y.N)
	}
	in := la.TMul(z, la.Beside(y.B, from))
	return &spectrum{y, t, la.Mul(d, la.Stack(la.Eye(y.N), y.k), z), la.Beside(in, la.New(in.R, in.C)),
		d.CopyCols(y.N, d.C), d.R, y.seen.t.C}, nil
}

func (s *spectrum) point(omega float64) *point {
	z := cmplx.Rect(1, omega)
	x := s.in.Clone()
	la.Resolve(s.schur, z, x)
	x = la.Mul(s.out, x)
	half := x.C / 2
	re, im := x.CopyCols(0, s.P).Acc(1, s.direct), x.CopyCols(half, half+s.P)
	turned := func(f complex128) la.Mat {
		re, im := x.CopyCols(s.P, half), x.CopyCols(half+s.P, x.C)
		return la.Stack(re.Scale(real(f)).Acc(-imag(f), im), im.Scale(real(f)).Acc(imag(f), re))
	}
	p := &point{omega: omega, base: turned(z), lift: la.Stack(la.Beside(re, im.Scale(-1)), la.Beside(im, re)), wave: la.New(2, s.Length)}
	turn := complex(1, 0)
	for l := range s.Length {
		p.wave.V[l], p.wave.V[s.Length+l] = real(turn), imag(turn)
		turn *= cmplx.Conj(z)
	}
	if s.Tail == SlackTail {
		p.tail = turned(z * turn)
		p.base = la.Mul(p.base, s.seen.t).AddMul(-1, p.tail, la.Mul(s.free, s.seen.t))
	}
	return p
}

// remainderPoint is G = E⁻¹v, padded to the size of the others.
func (s *spectrum) remainderPoint() *point {
	p := &point{remainder: true, lift: la.New(2*s.rows, 2*s.P), tail: la.New(2*s.rows, s.N), wave: la.New(2, s.Length)}
	p.tail.Put(0, 0, la.Pinv(s.seen.t, 0))
	p.base = la.Mul(p.tail, s.free, s.seen.t).Scale(-1)
	return p
}

// grid returns frequencies that resolve both the taps' ripple and the base loop's poles.
func (s *spectrum) grid() []float64 {
	poles := la.Eigenvalues(s.loop)
	widest := math.Pi / float64(max(3*s.Length, 24))
	grid := []float64{0}
	for omega := 0.0; omega < math.Pi; {
		step := widest
		if s.Tail == StaticTail {
			for _, p := range poles {
				step = min(step, max(0.35*cmplx.Abs(cmplx.Rect(1, omega)-p), 1e-7))
			}
		}
		if omega += step; omega > math.Pi-step/2 {
			omega = math.Pi
		}
		grid = append(grid, omega)
	}
	return grid
}

// respond writes G, with its rows weighed, into g. m is scratch space for M,
// and moved is reach·y.
func (p *point) respond(g, m, taps, moved la.Mat, weights []float64) {
	la.Gemm(2, len(m.V)/2, p.wave.C, 1, p.wave.V, p.wave.C, 1, taps.V, len(m.V)/2, m.Zero().V, len(m.V)/2)
	copy(g.V, p.base.V)
	g.AddMul(1, p.lift, m)
	if p.tail.R > 0 {
		g.AddMul(-1, p.tail, moved)
	}
	if !p.remainder {
		weigh(g, weights)
	}
}

// weigh scales the rows of a complex matrix. Nil weights are all 1.
func weigh(g la.Mat, weights []float64) {
	for i, w := range weights {
		la.Scal(w, g.Row(i))
		la.Scal(w, g.Row(len(weights)+i))
	}
}
