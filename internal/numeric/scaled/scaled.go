// Package scaled restates a problem in units where its signals have like sizes,
// so that tolerances mean the same whatever units the user chose.
package scaled

import (
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// Problem is a plant.Problem in the coordinates x/stateScale and u/inputScale.
type Problem struct {
	N, P  int // The numbers of states and of inputs.
	A, B  la.Mat
	Cost  la.Mat // diag(Q, R).
	Noise la.Mat // A factor of W.
	E     la.Mat
	Ball  bool    // For a ball, D's rows are the states', followed by the inputs'.
	Unit  float64 // A cost of 1 here, in the user's units.

	d                      la.Mat
	stateScale, inputScale []float64
}

// New scales a valid problem.
func New(p *plant.Problem) *Problem {
	s := inUserUnits(p)
	s.rescale(s.signalScales())
	s.normalise()
	return s
}

// inUserUnits copies a problem, and states its set by E and D whatever its kind.
func inUserUnits(p *plant.Problem) *Problem {
	n, inputs := len(p.A), p.B.Cols()
	s := &Problem{
		N:     n,
		P:     inputs,
		A:     la.FromRows(p.A),
		B:     la.FromRows(p.B),
		Cost:  la.BlockDiag(la.FromRows(p.Q), la.FromRows(p.R)).Sym(),
		Noise: la.Eye(n),
		E:     la.Eye(n),
		d:     la.New(1, n+inputs),
	}
	if p.W != nil {
		s.Noise = la.Root(la.FromRows(p.W).Sym())
	}
	if p.EpsA != nil {
		s.d = la.Diag(append(la.Fill(n, *p.EpsA), la.Fill(inputs, *p.EpsB)...))
		s.Ball = !s.Exact()
	} else if e := la.FromRows(p.E); e.Norm() > 0 {
		s.E = la.Root(la.MulT(e, e))
		s.d = la.FromRows(p.D)
	}
	return s
}

// rescale divides the states and the inputs by their scales.
func (s *Problem) rescale(scales []float64) {
	s.stateScale, s.inputScale = scales[:s.N], scales[s.N:]
	inverse := la.Recip(s.stateScale)
	s.A = s.A.Rescale(inverse, s.stateScale)
	s.B = s.B.Rescale(inverse, s.inputScale)
	s.E = s.E.Rescale(inverse, nil)
	s.d = s.d.Rescale(nil, scales)
	s.Noise = s.Noise.Rescale(inverse, nil)
	s.Cost = s.Cost.Rescale(scales, scales)
}

// normalise brings E, the noise and the cost to unit size.
func (s *Problem) normalise() {
	size := s.E.Norm() / math.Sqrt(float64(s.E.C))
	s.E = s.E.Scale(1 / size)
	s.d = s.d.Scale(size)
	noise := s.Noise.Norm()
	if noise == 0 {
		// Every stabilising law costs nothing, and any noise will do to rank them.
		s.Noise = s.E
	} else {
		s.Noise = s.Noise.Scale(1 / noise)
	}
	trace := s.Cost.Trace()
	s.Cost = s.Cost.Scale(1 / trace)
	s.Unit = trace * noise * noise
}

// signalScales returns a scale for each state and input. An ellipsoid's D measures them
// in a way that follows any change of units exactly. Otherwise the model is balanced.
func (s *Problem) signalScales() []float64 {
	scales := make([]float64, s.N+s.P)
	states, inputs := scales[:s.N], scales[s.N:]
	unitCost := s.R().Diagonal() // The size at which each input costs 1.
	for j, weight := range unitCost {
		unitCost[j] = 1 / math.Sqrt(weight)
	}
	switch {
	case s.Ball:
		copy(states, la.Balance(s.A, s.E, s.E))
	case s.Exact():
		copy(states, la.Balance(s.A, s.B.Rescale(nil, unitCost), la.Root(s.Q()).T()))
	default:
		for j, column := range s.d.T().Rows() {
			if size := norm(column); size > 0 {
				scales[j] = 1 / size
			}
		}
	}

	// A state that is left takes its scale from what feeds it, and an input from what it feeds.
	feeds := la.Beside(s.A, s.B).Rescale(nil, scales)
	for i := range states {
		if states[i] == 0 {
			states[i] = firstUsable(norm(feeds.Row(i)), norm(s.E.Row(i)))
		}
	}
	effect := s.B.Rescale(la.Recip(states), nil).T()
	for j := range inputs {
		if inputs[j] == 0 {
			inputs[j] = firstUsable(1/norm(effect.Row(j)), unitCost[j])
		}
	}
	return scales
}

func norm(v []float64) float64 { return la.Col(v).Norm() }

// firstUsable returns the first size that is positive and finite, or else 1.
func firstUsable(sizes ...float64) float64 {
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
