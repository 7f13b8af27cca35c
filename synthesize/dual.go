package synthesize

import (
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
)

// dualBound is a lower bound on the cost of any law with a given gain, at the present α.
// When all multipliers are scaled by t, the Lagrangian's minimum over the taps is
//
//	least + t·(offset − price·gain) − t²·curvature.
//
// The bound is the peak of that parabola:
//
//	cost ≥ least + (offset − price·gain)₊² / (4·curvature).
type dualBound struct{ least, offset, price, curvature float64 }

func (d dualBound) at(gain float64) float64 {
	// A curvature below this share of the cost is rounding error, and must prove nothing.
	const rounding = 1e-13
	excess := max(d.offset-d.price*gain, 0)
	return d.least + excess*excess/(4*d.curvature+rounding*d.least+tiny)
}

// dualBound returns the bound that the present multipliers give.
func (a *admm) dualBound() dualBound {
	taps := la.New(a.taps.R, a.taps.C)
	a.adjoint(taps, func(t *term) { t.work.Zero().Acc(-1, t.u) })
	a.unconstrained.solve(taps)
	a.evaluate(taps, func(int, *term) {})

	d := dualBound{least: a.least}
	d.curvature = max(a.wholeCost(taps)-a.least, 0)
	d.offset = 2 * d.curvature
	remainderPrice := 0.0
	for _, p := range a.points {
		d.offset += 2 * la.Dot(p.term.u.V, p.term.work.V)
		if p.remainder {
			remainderPrice = 2 * p.term.lambdaNorm
		} else {
			d.price += 2 * p.term.lambdaNorm
		}
	}
	d.price = max(d.price, remainderPrice)
	return d
}

// leastScore returns the least score that is still possible, if a better α can
// lower the gain by the given factor.
func (f *firSolver) leastScore(bound dualBound, factor float64) float64 {
	const gainTolerance = 1e-5 // The score is flat at its minimum, so this is far inside searchGap.
	bound.price *= factor
	if !f.Search {
		return bound.at(f.target)
	}
	score := func(gain float64) float64 { return f.score(bound.at(gain), gain) }
	_, least := scalar.Golden(score, 0, 1-margin, gainTolerance)
	return least
}

// costCeiling is a cost that no feasible law exceeds, so a dual bound above it proves
// infeasibility. With k directions ‖DΦE‖₂² ≤ k·γ², and D bounds the cost's weight
// where it is invertible.
func (f *firSolver) costCeiling() float64 {
	const shift = 1e-8 // A singular D then gives a huge ceiling, and not a failure.
	d := f.Radii()
	m := la.TMul(d, d)
	m.Shift(shift*m.Trace() + tiny)
	root, ok := la.CholInPlace(m)
	if !ok {
		return math.Inf(1)
	}
	weights := 0.0
	for _, w := range f.seen.weight {
		weights += w
	}
	half := root.Forward(f.Cost.Clone())
	return f.unseenCost + weights*la.Norm2(root.Forward(half.T()))
}
