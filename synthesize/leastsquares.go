package synthesize

import (
	"errors"
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
)

// leastSquares minimises, for each direction j,
//
//	weight_j·(yᵀhy + 2yᵀ·slope·t_j) + yᵀ·extra·y − 2yᵀ·pull_j,
//
// with the remainder pinned if the tail is zero. Directions of equal weight, which
// after a fit is all of them, share one factorisation.
type leastSquares struct {
	y            *youla
	slope, goals la.Mat
	groups       []group
}

type group struct {
	from, to int
	factor   la.Cholesky
	push     la.Mat // turns a miss of the pin into the cheapest correction of y
}

var errSingular = errors.New("the least-squares step over the taps is singular")

func newLeastSquares(y *youla, d directions, extra la.Mat) (*leastSquares, error) {
	s := &leastSquares{y: y, slope: la.Mul(y.slope, d.t).Rescale(nil, d.weight), goals: la.Mul(y.goal, d.t)}
	for from := 0; from < d.t.C; {
		g := group{from: from, to: from + 1}
		for g.to < d.t.C && math.Abs(d.weight[g.to]/d.weight[from]-1) < 1e-6 {
			g.to++
		}
		h := y.h.Scale(d.weight[from]).Acc(1, extra)
		var ok bool
		if g.factor, ok = la.CholInPlace(h.Shift(1e-14 * h.Trace() / float64(h.R))); !ok {
			return nil, errSingular
		}
		if y.pin.R > 0 {
			across := g.factor.Solve(y.pin.T())
			if g.push, ok = la.Solve(la.Mul(y.pin, across), across.T()); !ok {
				return nil, errSingular
			}
		}
		s.groups, from = append(s.groups, g), g.to
	}
	return s, nil
}

// solve overwrites pull with the minimiser, and returns it.
func (s *leastSquares) solve(pull la.Mat) la.Mat {
	pull.Acc(-1, s.slope)
	for _, g := range s.groups {
		taps := pull
		if len(s.groups) > 1 {
			taps = pull.CopyCols(g.from, g.to)
		}
		g.factor.Back(g.factor.Forward(taps))
		if s.y.pin.R > 0 {
			taps.AddTMul(1, g.push, s.goals.CopyCols(g.from, g.to).AddMul(-1, s.y.pin, taps))
		}
		if len(s.groups) > 1 {
			pull.Put(0, g.from, taps)
		}
	}
	return pull
}
