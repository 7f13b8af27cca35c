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
		taps = p.Law.PhiU
		n = s.a.R
		inputs = s.b.C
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
	s.X = la.New(n, lanes)
	s.Next = la.New(n, lanes)
	s.U = la.New(inputs, lanes)
	s.m = abreast(taps, inputs, s.width)
	s.ring = la.New(2*len(taps)*s.width, lanes)
	s.expect = s.Next
	if paper {
		s.phiX = abreast(p.Law.PhiX[1:], n, n)
		s.expect = la.New(n, lanes)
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

// Assume fills the memory of past errors as if the error w had acted for long. Call it after Forget, with one lane.
func (s *Stepper) Assume(w []float64) {
	for i := range s.ring.V {
		s.ring.V[i] = w[i%s.width]
	}
	la.Axpy(-1, w, s.Next.V)
	if s.phiX.R > 0 {
		s.expect.Zero().AddApplied(s.phiX, s.ring.ViewRows(0, s.phiX.C))
	}
}

// Output returns the law's answer to X. Call it once a tick, before Advance.
func (s *Stepper) Output() la.Mat {
	s.U.Zero().AddApplied(s.k, s.X)
	if span := s.m.C; span > 0 {
		s.head = (s.head + span - s.width) % span
		w := s.ring.ViewRows(s.head, s.head+s.width).V
		for i := range w {
			w[i] = s.X.V[i] - s.expect.V[i]
		}
		copy(s.ring.ViewRows(s.head+span, s.ring.R).V, w)
		s.U.AddApplied(s.m, s.ring.ViewRows(s.head, s.head+span))
	}
	return s.U
}

// Advance ends the tick, given the input that was really applied.
func (s *Stepper) Advance(applied la.Mat) {
	s.Next.Zero().AddApplied(s.a, s.X).AddApplied(s.b, applied)
	if s.phiX.R > 0 {
		s.expect.Zero().AddApplied(s.phiX, s.ring.ViewRows(s.head, s.head+s.phiX.C))
		s.expect.AddApplied(s.b, applied).AddMul(-1, s.b, s.U)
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
