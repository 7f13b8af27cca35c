package synthesize

import (
	"errors"
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
)

// leastSquares minimises, for each direction j,
//
//	weight_j·(yᵀhy + 2yᵀ·slope·t_j) + yᵀ·extra·y − 2yᵀ·rhs_j,
//
// subject to pin·y = goal·t_j if the tail is zero. Directions of equal weight share
// one factorisation. After a fit, all weights are equal.
type leastSquares struct {
	h, pin la.Mat
	slope  la.Mat // weight_j·slope·t_j, in column j.
	goals  la.Mat // goal·t_j, in column j.
	groups []group
}

// group is a range of directions that have the same weight.
type group struct {
	from, to   int
	weight     float64
	factor     la.Cholesky // Of H = weight·h + extra.
	correction la.Mat      // (pin·H⁻¹·pinᵀ)⁻¹·pin·H⁻¹, which gives the cheapest change of y that meets the pin.
}

const (
	// Weights that differ by less than sameWeight are equal but for rounding.
	sameWeight = 1e-6
	// factorShift, as a share of the mean diagonal, keeps rounding from making H indefinite.
	factorShift = 1e-14
)

var errSingular = errors.New("the least-squares step over the taps is singular")

// newLeastSquares groups the directions. Call factorise before solve.
func newLeastSquares(y *youla, d directions) *leastSquares {
	s := &leastSquares{
		h:     y.h,
		pin:   y.pin,
		slope: la.Mul(y.slope, d.t).Rescale(nil, d.weight),
		goals: la.Mul(y.goal, d.t),
	}
	for from := 0; from < d.t.C; {
		to := from + 1
		for to < d.t.C && math.Abs(d.weight[to]/d.weight[from]-1) < sameWeight {
			to++
		}
		s.groups = append(s.groups, group{from: from, to: to, weight: d.weight[from]})
		from = to
	}
	return s
}

// factorise sets the extra term, which may be absent. The new factors overwrite the old ones.
func (s *leastSquares) factorise(extra la.Mat) error {
	for i := range s.groups {
		g := &s.groups[i]
		h := g.factor.U.Reuse(s.h.R, s.h.C)
		h.Acc(g.weight, s.h).Acc(1, extra)
		h.Shift(factorShift * h.Trace() / float64(h.R))
		var ok bool
		g.factor, ok = la.CholInPlace(h)
		if !ok {
			return errSingular
		}
		if s.pin.R > 0 {
			solved := g.factor.Back(g.factor.Forward(s.pin.T()))
			g.correction, ok = la.Solve(la.Mul(s.pin, solved), solved.T())
			if !ok {
				return errSingular
			}
		}
	}
	return nil
}

// solve overwrites rhs with the minimiser.
func (s *leastSquares) solve(rhs la.Mat) {
	rhs.Acc(-1, s.slope)
	if len(s.groups) == 1 {
		s.solveGroup(s.groups[0], rhs)
		return
	}
	for _, g := range s.groups {
		columns := rhs.CopyCols(g.from, g.to)
		s.solveGroup(g, columns)
		rhs.Put(0, g.from, columns)
	}
}

func (s *leastSquares) solveGroup(g group, y la.Mat) {
	g.factor.Forward(y)
	g.factor.Back(y)
	if s.pin.R > 0 {
		miss := s.goals.CopyCols(g.from, g.to).AddMul(-1, s.pin, y)
		y.AddTMul(1, g.correction, miss)
	}
}
