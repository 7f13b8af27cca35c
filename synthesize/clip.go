package synthesize

import (
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/par"
)

// clip projects every point's state onto its bound, leaving the excess.
func (a *admm) clip() {
	movable := a.Search || a.Tail == SlackTail
	par.For(a.workers, len(a.points), func(_, i int) {
		switch p := a.points[i]; {
		case !movable:
			p.term.decompose(a.level)
			p.term.trim(a.level)
		case p.remainder:
			p.term.decompose(0)
		default:
			p.term.decompose(0.97 * a.level)
		}
	})
	if !movable {
		return
	}
	remainder := a.share()
	par.For(a.workers, len(a.points), func(_, i int) {
		if p := a.points[i]; p.remainder {
			p.term.trim(remainder)
		} else {
			p.term.trim(a.level)
		}
	})
}

// decompose finds the state's singular values, unless all are below level.
func (t *term) decompose(level float64) {
	half := t.state.R / 2
	t.eig.Gram(t.state.V, t.state.V[half*t.state.C:], half, t.state.C)
	if t.values = nil; !t.eig.Below(level * level * t.rho) {
		t.values = t.eig.Values()
	}
}

// trim sets excess = Σ (1 − level/σ)·S·v·v* over the singular pairs beyond level.
func (t *term) trim(level float64) {
	level *= t.root
	half, k := t.state.R/2, t.state.C
	vr, vi := t.vector[:k], t.vector[k:]
	t.excess.Zero()
	t.beyond = 0
	for j, value := range t.values {
		if value <= level*level+1e-300 {
			continue
		}
		sigma := math.Sqrt(value)
		t.beyond += sigma - level
		t.eig.Vector(j, vr, vi)
		for r := range half {
			sr, si, er, ei := t.state.Row(r)[:k], t.state.Row(half + r)[:k], t.excess.Row(r)[:k], t.excess.Row(half + r)[:k]
			var re, im float64
			for c := range vr {
				re += sr[c]*vr[c] - si[c]*vi[c]
				im += sr[c]*vi[c] + si[c]*vr[c]
			}
			re, im = re*(1-level/sigma), im*(1-level/sigma)
			for c := range vr {
				er[c] += re*vr[c] + im*vi[c]
				ei[c] += im*vr[c] - re*vi[c]
			}
		}
	}
}

// share moves the bounds as part of the projection, and returns the remainder's.
//
// Clipping at a lower level takes a larger force. With the slack, the response
// and the remainder share γ so that their forces are equal. With a search, the
// force is the J/(1 − γ) at which J/(1 − γ)² is stationary: no outer loop is needed.
func (a *admm) share() (remainder float64) {
	var response, slack []spring
	for _, p := range a.points {
		for _, value := range p.term.values {
			s := spring{math.Sqrt(max(value, 0)) / p.term.root, p.term.rho}
			if p.remainder {
				slack = append(slack, s)
			} else {
				response = append(response, s)
			}
		}
	}
	floor := 0.97 * a.level // below it, decompose has left singular values out
	total := func(force float64) float64 {
		a.level, remainder = max(levelAt(response, force), floor), levelAt(slack, force)
		return a.level + remainder
	}
	fits := func(force float64) bool {
		if a.Search {
			return total(force) <= 1-a.nominal/force
		}
		return total(force) <= a.target
	}
	lo, hi := 1e-12*a.nominal, 1e12*a.nominal
	for range 42 {
		if mid := math.Sqrt(lo * hi); fits(mid) {
			hi = mid
		} else {
			lo = mid
		}
	}
	if total(hi); !a.Search {
		a.level = max(a.level, a.target-remainder)
	}
	return remainder
}

// spring is a singular value, which resists a level below it with a force of rho·(at − level).
type spring struct{ at, rho float64 }

// levelAt returns the level, at least 0, at which the springs exert the force.
// The force is convex and piecewise linear, so Newton's method from below ends exactly.
func levelAt(springs []spring, force float64) (level float64) {
	for {
		var moment, rho float64
		for _, s := range springs {
			if s.at > level {
				moment, rho = moment+s.rho*s.at, rho+s.rho
			}
		}
		next := (moment - force) / rho
		if !(next > level) || !la.Finite(next) {
			return level
		}
		level = next
	}
}
