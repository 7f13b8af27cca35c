package feedback

import (
	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// Stepper runs a policy on deviations, without allocating. Every signal has a
// column per lane, so the bootstrap can run many loops at once.
type Stepper struct {
	layout.Layout
	X    la.Mat // the lifted state; the caller writes each reading into its first rows
	Next la.Mat // the model's prediction of X, from the tick before
	U    la.Mat // the latest output

	a, b, k la.Mat
	m, phiX la.Mat // the taps side by side, newest first
	width   int    // the leading entries of ŵ that any tap reads
	ring    la.Mat // ŵ, newest first from head; stored twice so that any window is contiguous
	head    int
	expect  la.Mat // ŵ = X − expect
}

// NewStepper prepares a valid policy, at rest.
func NewStepper(p *plant.Policy, lanes int) *Stepper {
	s := &Stepper{a: la.FromRows(p.Model.A), b: la.FromRows(p.Model.B), k: la.FromRows(p.Law.K)}
	taps, n, inputs := p.Law.M, s.k.C, s.k.R
	paper := len(p.Law.PhiX) > 0
	if paper {
		taps, n, inputs = p.Law.PhiU, s.a.R, s.b.C
		s.width = n
	}
	s.Layout = layoutOf(&p.Model.Layout, n, inputs)
	for _, tap := range taps {
		for _, row := range tap {
			for j := s.width; j < n; j++ {
				if row[j] != 0 {
					s.width = j + 1
				}
			}
		}
	}
	s.X, s.Next, s.U = la.New(n, lanes), la.New(n, lanes), la.New(inputs, lanes)
	s.m, s.ring, s.expect = abreast(taps, inputs, s.width), la.New(2*len(taps)*s.width, lanes), s.Next
	if paper {
		s.phiX, s.expect = abreast(p.Law.PhiX[1:], n, n), la.New(n, lanes)
	}
	return s
}

func abreast(taps []plant.Matrix, rows, width int) la.Mat {
	m := la.New(rows, len(taps)*width)
	for k, tap := range taps {
		m.Put(0, k*width, la.FromRows(tap).CopyCols(0, width))
	}
	return m
}

// Forget empties the memory of past errors, taking X as it stands. With a gain
// K the first output is then K·X; the paper's form sees X as one disturbance.
func (s *Stepper) Forget() {
	s.ring.Zero()
	s.expect.Zero()
	copy(s.Next.V, s.X.V)
}

// Output returns the law's answer to X. Call it once a tick, before Advance.
func (s *Stepper) Output() la.Mat {
	s.U.Zero().AddMul(1, s.k, s.X)
	if span := s.m.C; span > 0 {
		s.head = (s.head + span - s.width) % span
		w := s.ring.ViewRows(s.head, s.head+s.width).V
		for i := range w {
			w[i] = s.X.V[i] - s.expect.V[i]
		}
		copy(s.ring.ViewRows(s.head+span, s.ring.R).V, w)
		s.U.AddMul(1, s.m, s.ring.ViewRows(s.head, s.head+span))
	}
	return s.U
}

// Advance ends the tick, given the input that was really applied.
func (s *Stepper) Advance(applied la.Mat) {
	s.Next.Zero().AddMul(1, s.a, s.X).AddMul(1, s.b, applied)
	if s.phiX.R > 0 {
		s.expect.Zero().AddMul(1, s.phiX, s.ring.ViewRows(s.head, s.head+s.phiX.C))
		s.expect.AddMul(1, s.b, applied).AddMul(-1, s.b, s.U)
	}
	s.Shift(s.X, applied)
}

// Direct returns the change in this tick's output for a unit change in each state.
func (s *Stepper) Direct() la.Mat {
	d := la.New(s.U.R, s.X.R)
	if s.m.C > 0 {
		d.Put(0, 0, s.m.CopyCols(0, s.width))
	}
	return d.Acc(1, s.k)
}
