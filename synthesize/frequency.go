package synthesize

import (
	"errors"
	"math"
	"math/cmplx"

	"github.com/coarseid/coarseid/internal/numeric/la"
)

// point is the bound at one frequency ω. There G = DΦE is affine in the taps y:
//
//	G = g0 + gM·M − gV·reach·y,  M = Σ y_l exp(−iωl).
//
// Only the slack tail has the last term. A complex matrix is stored as its real
// part above its imaginary part. The slack's own bound on E⁻¹v is a point too.
type point struct {
	omega      float64
	g0, gM, gV la.Mat
	wave       la.Mat // cos ωl above −sin ωl.
	remainder  bool   // This is the slack's point, which α does not weigh.

	gain float64 // The largest singular value of G at the last scan.
	term *term   // It is not nil while ADMM enforces the bound here.
}

// spectrum makes points, from a Schur form of the base loop.
type spectrum struct {
	*youla
	schur      la.Mat
	out        la.Mat // D[I; K] in Schur coordinates.
	in         la.Mat // [B T] in Schur coordinates, or [B I] for the slack, as la.Resolve takes it.
	direct     la.Mat // D's columns for the inputs.
	rows, cols int    // The shape of G.
}

func newSpectrum(y *youla) (*spectrum, error) {
	schur, z, ok := la.Schur(y.loop)
	if !ok {
		return nil, errors.New("the base loop has no Schur form")
	}
	d := y.Radii()
	disturbances := y.seen.t
	if y.Tail == SlackTail {
		disturbances = la.Eye(y.N)
		// The remainder's point has a row for each state, and all points share one shape.
		d = la.Stack(d, la.New(max(y.N-d.R, 0), d.C))
	}
	in := la.TMul(z, la.Beside(y.B, disturbances))
	return &spectrum{
		youla:  y,
		schur:  schur,
		out:    la.Mul(d, y.signals(y.k), z),
		in:     la.Beside(in, la.New(in.R, in.C)),
		direct: d.CopyCols(y.N, d.C),
		rows:   d.R,
		cols:   y.seen.t.C,
	}, nil
}

// newPoint makes the point at omega, with the help of one worker's scratch space.
func (s *spectrum) newPoint(omega float64, scratch scanner) *point {
	z := cmplx.Rect(1, omega)
	copy(scratch.states.V, s.in.V)
	la.Resolve(s.schur, z, scratch.states)
	x := scratch.outputs.Zero().AddMul(1, s.out, scratch.states)

	p := &point{
		omega: omega,
		g0:    s.disturbanceResponse(z, x),
		gM:    s.inputResponse(x),
		wave:  la.New(2, s.Length),
	}
	delay := complex(1, 0) // exp(−iωl).
	for l := range s.Length {
		p.wave.Set(0, l, real(delay))
		p.wave.Set(1, l, imag(delay))
		delay *= cmplx.Conj(z)
	}
	if s.Tail == SlackTail {
		p.gV = s.disturbanceResponse(z*delay, x)
		p.g0 = la.Mul(p.g0, s.seen.t)
		p.g0.AddMul(-1, p.gV, la.Mul(s.free, s.seen.t))
	}
	return p
}

// inputResponse returns the response to the inputs as [re −im; im re], which multiplies like re + i·im.
// The left half of x is real, and the right half imaginary. In each, the
// response to the inputs comes before the response to the disturbances.
func (s *spectrum) inputResponse(x la.Mat) la.Mat {
	half := x.C / 2
	g := la.New(2*s.rows, 2*s.P)
	for r := range s.rows {
		for c := range s.P {
			re := x.At(r, c) + s.direct.At(r, c)
			im := x.At(r, half+c)
			g.Set(r, c, re)
			g.Set(r, s.P+c, -im)
			g.Set(s.rows+r, c, im)
			g.Set(s.rows+r, s.P+c, re)
		}
	}
	return g
}

// disturbanceResponse returns f times the response to the disturbances, with the
// real part above the imaginary part. x is laid out as for inputResponse.
func (s *spectrum) disturbanceResponse(f complex128, x la.Mat) la.Mat {
	half := x.C / 2
	g := la.New(2*s.rows, half-s.P)
	for r := range s.rows {
		for c := range g.C {
			v := f * complex(x.At(r, s.P+c), x.At(r, half+s.P+c))
			g.Set(r, c, real(v))
			g.Set(s.rows+r, c, imag(v))
		}
	}
	return g
}

// remainderPoint is G = E⁻¹v, padded to the size of the others.
func (s *spectrum) remainderPoint() *point {
	p := &point{
		remainder: true,
		gM:        la.New(2*s.rows, 2*s.P),
		gV:        la.New(2*s.rows, s.N),
		wave:      la.New(2, s.Length),
	}
	p.gV.Put(0, 0, la.Pinv(s.seen.t, 0))
	p.g0 = la.Mul(p.gV, s.free, s.seen.t).Scale(-1)
	return p
}

// grid returns frequencies that resolve both the taps' ripple and the base loop's poles.
func (s *spectrum) grid() []float64 {
	const (
		pointsPerTap = 3 // That is six points in each period of the fastest ripple.
		fewestPoints = 24
		poleShare    = 0.35 // A resonance is about as wide as its pole is far from the circle.
		leastStep    = 1e-7 // It keeps the grid finite near a pole on the circle.
	)
	poles := la.Eigenvalues(s.loop)
	widest := math.Pi / float64(max(pointsPerTap*s.Length, fewestPoints))
	grid := []float64{0}
	for omega := 0.0; omega < math.Pi; {
		step := widest
		if s.Tail == StaticTail {
			for _, pole := range poles {
				distance := cmplx.Abs(cmplx.Rect(1, omega) - pole)
				step = min(step, max(poleShare*distance, leastStep))
			}
		}
		omega += step
		if omega > math.Pi-step/2 {
			omega = math.Pi
		}
		grid = append(grid, omega)
	}
	return grid
}

// respond writes G, with its rows weighed, into g. m is scratch space for M,
// and reachY is reach·y.
func (p *point) respond(g, m, taps, reachY la.Mat, weights []float64) {
	tapSize := len(m.V) / 2
	flatM := la.Mat{R: 2, C: tapSize, V: m.V}
	flatTaps := la.Mat{R: p.wave.C, C: tapSize, V: taps.V}
	flatM.Zero().AddMul(1, p.wave, flatTaps)

	copy(g.V, p.g0.V)
	g.AddMul(1, p.gM, m)
	if p.gV.R > 0 {
		g.AddMul(-1, p.gV, reachY)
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
