// Package scaled restates a problem in units where its signals have like sizes,
// so that tolerances mean the same whatever units the user chose.
package scaled

import (
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// Problem is a plant.Problem in the coordinates x/sx and u/su.
type Problem struct {
	N, P  int
	A, B  la.Mat
	Cost  la.Mat // diag(Q, R)
	Noise la.Mat // a factor of W
	E     la.Mat
	Ball  bool    // D's rows are then the states', followed by the inputs'
	Unit  float64 // a cost of 1 here, in the user's units

	d      la.Mat
	sx, su []float64
}

// New scales a valid problem.
func New(p *plant.Problem) *Problem {
	s := &Problem{N: len(p.A), P: p.B.Cols(), A: la.FromRows(p.A), B: la.FromRows(p.B), Ball: p.EpsA != nil}
	cost := la.BlockDiag(la.FromRows(p.Q), la.FromRows(p.R)).Sym()
	s.Noise, s.E, s.d = la.Eye(s.N), la.Eye(s.N), la.New(1, s.N+s.P)
	if p.W != nil {
		s.Noise = la.Root(la.FromRows(p.W).Sym())
	}
	if s.Ball {
		s.d = la.Diag(append(la.Fill(s.N, *p.EpsA), la.Fill(s.P, *p.EpsB)...))
	} else if e := la.FromRows(p.E); e.Norm() > 0 {
		s.E, s.d = la.Root(la.MulT(e, e)), la.FromRows(p.D)
	}
	if s.d.Norm() == 0 {
		s.Ball = false
	}
	all := s.sizes(cost)
	s.sx, s.su = all[:s.N], all[s.N:]
	inv := la.Recip(s.sx)
	s.A, s.B = s.A.Rescale(inv, s.sx), s.B.Rescale(inv, s.su)
	s.E, s.d = s.E.Rescale(inv, nil), s.d.Rescale(nil, all)
	s.Noise, cost = s.Noise.Rescale(inv, nil), cost.Rescale(all, all)

	size := s.E.Norm() / math.Sqrt(float64(s.E.C))
	s.E, s.d = s.E.Scale(1/size), s.d.Scale(size)
	noise := s.Noise.Norm()
	if noise == 0 { // every stabilising law costs nothing; any noise ranks them
		s.Noise = s.E
	} else {
		s.Noise = s.Noise.Scale(1 / noise)
	}
	s.Cost, s.Unit = cost.Scale(1/cost.Trace()), cost.Trace()*noise*noise
	return s
}

// sizes returns a scale for each state and input. An ellipsoid's D measures them
// in a way that follows any change of units exactly. Otherwise the model is balanced.
func (s *Problem) sizes(cost la.Mat) []float64 {
	size := make([]float64, s.N+s.P)
	if s.Ball || s.Exact() {
		for j := range s.P {
			size[s.N+j] = 1 / math.Sqrt(cost.At(s.N+j, s.N+j))
		}
		in, out := s.E, s.E
		if !s.Ball {
			in, out = s.B.Rescale(nil, size[s.N:]), la.Root(cost.ViewRows(0, s.N).CopyCols(0, s.N)).T()
		}
		copy(size, la.Balance(s.A, in, out))
		clear(size[s.N:])
	} else {
		for j, column := range s.d.T().Rows() {
			if norm := la.Col(column).Norm(); norm > 0 {
				size[j] = 1 / norm
			}
		}
	}
	// What is left takes its size from what feeds it, or for an input, from what it feeds.
	feeds := la.Beside(s.A, s.B).Rescale(nil, size)
	for i := range s.N {
		if size[i] == 0 {
			size[i] = usable(la.Col(feeds.Row(i)).Norm(), la.Col(s.E.Row(i)).Norm())
		}
	}
	effect := s.B.Rescale(la.Recip(size[:s.N]), nil).T()
	for j := range s.P {
		if size[s.N+j] == 0 {
			size[s.N+j] = usable(1/la.Col(effect.Row(j)).Norm(), 1/math.Sqrt(cost.At(s.N+j, s.N+j)))
		}
	}
	return size
}

func usable(sizes ...float64) float64 {
	for _, v := range sizes {
		if v > 0 && la.Finite(v) {
			return v
		}
	}
	return 1
}

// Exact reports whether the set holds the model alone.
func (s *Problem) Exact() bool { return s.d.Norm() == 0 }

// Rows returns the factor that a ball's α puts on each row of D.
func (s *Problem) Rows(alpha float64) []float64 {
	if !s.Ball {
		return la.Fill(s.d.R, 1)
	}
	return append(la.Fill(s.N, 1/math.Sqrt(alpha)), la.Fill(s.P, 1/math.Sqrt(1-alpha))...)
}

// D returns the set's right factor. Only a ball depends on alpha.
func (s *Problem) D(alpha float64) la.Mat { return s.d.Rescale(s.Rows(alpha), nil) }

// Radii returns D without a ball's factors.
func (s *Problem) Radii() la.Mat { return s.d }

// Q returns the states' weight.
func (s *Problem) Q() la.Mat { return s.Cost.ViewRows(0, s.N).CopyCols(0, s.N) }

// R returns the inputs' weight.
func (s *Problem) R() la.Mat { return s.Cost.ViewRows(s.N, s.Cost.R).CopyCols(s.N, s.Cost.C) }

// Loop returns A + BK.
func (s *Problem) Loop(k la.Mat) la.Mat { return la.Mul(s.B, k).Acc(1, s.A) }

// Law is a plant.Law in scaled coordinates.
type Law struct {
	K             la.Mat
	M, PhiX, PhiU []la.Mat
	Alpha         float64
}

// Scale brings a valid law into the problem's coordinates.
func (s *Problem) Scale(l *plant.Law) Law {
	in := func(rows []float64, taps ...plant.Matrix) (out []la.Mat) {
		for _, t := range taps {
			out = append(out, la.FromRows(t).Rescale(la.Recip(rows), s.sx))
		}
		return out
	}
	return Law{in(s.su, l.K)[0], in(s.su, l.M...), in(s.sx, l.PhiX...), in(s.su, l.PhiU...), l.Alpha}
}

// Unscale brings a law back into the user's units.
func (s *Problem) Unscale(l Law) *plant.Law {
	back := func(rows []float64, taps ...la.Mat) (out []plant.Matrix) {
		for _, t := range taps {
			out = append(out, t.Rescale(rows, la.Recip(s.sx)).Rows())
		}
		return out
	}
	law := &plant.Law{M: back(s.su, l.M...), PhiX: back(s.sx, l.PhiX...), PhiU: back(s.su, l.PhiU...)}
	if len(l.PhiX) > 0 {
		law.PhiX[0] = la.Eye(s.N).Rows() // exactly, which rescaling would spoil
	} else {
		law.K = back(s.su, l.K)[0]
	}
	if s.Ball {
		law.Alpha = l.Alpha
	}
	return law
}
