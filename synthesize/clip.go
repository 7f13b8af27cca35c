package synthesize

import (
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/par"
)

// levelKept is the share of the level that one projection must keep. Singular
// values below it then cannot matter, and need not be found.
const levelKept = 0.97

// project is ADMM's update of Z and U. It sets U = S − Π(S) at every point.
func (a *admm) project() {
	levelMoves := a.Search || a.Tail == SlackTail
	par.For(a.workers, len(a.points), func(_, i int) {
		p := a.points[i]
		switch {
		case !levelMoves:
			p.term.decompose(a.level)
			p.term.clip(a.level)
		case p.remainder:
			p.term.decompose(0)
		default:
			p.term.decompose(levelKept * a.level)
		}
	})
	if !levelMoves {
		return
	}
	remainderLevel := a.moveLevels()
	par.For(a.workers, len(a.points), func(_, i int) {
		p := a.points[i]
		if p.remainder {
			p.term.clip(remainderLevel)
		} else {
			p.term.clip(a.level)
		}
	})
}

// decompose finds the singular values of S, unless all are below level.
func (t *term) decompose(level float64) {
	rows := t.s.R / 2
	t.eig.Gram(t.s.V, t.s.V[rows*t.s.C:], rows, t.s.C)
	t.sigma2 = nil
	if !t.eig.Below(level * level * t.rho) {
		t.sigma2 = t.eig.Values()
	}
}

// clip sets U = Σ (1 − level/σ)·S·v·v*, over the singular pairs (σ, v) beyond level.
func (t *term) clip(level float64) {
	level *= t.sqrtRho
	rows, cols := t.s.R/2, t.s.C
	vRe, vIm := t.vector[:cols], t.vector[cols:]
	t.u.Zero()
	t.uNorm = 0
	for j, sigma2 := range t.sigma2 {
		if sigma2 <= level*level+tiny {
			continue
		}
		sigma := math.Sqrt(sigma2)
		t.uNorm += sigma - level
		t.eig.Vector(j, vRe, vIm)
		for r := range rows {
			sRe, sIm := t.s.Row(r)[:cols], t.s.Row(rows + r)[:cols]
			uRe, uIm := t.u.Row(r)[:cols], t.u.Row(rows + r)[:cols]
			var re, im float64 // Row r of S·v.
			for c := range vRe {
				re += sRe[c]*vRe[c] - sIm[c]*vIm[c]
				im += sRe[c]*vIm[c] + sIm[c]*vRe[c]
			}
			re *= 1 - level/sigma
			im *= 1 - level/sigma
			for c := range vRe {
				uRe[c] += re*vRe[c] + im*vIm[c]
				uIm[c] += im*vRe[c] - re*vIm[c]
			}
		}
	}
}

// moveLevels makes the levels part of the projection. It sets the response's
// level, and returns the remainder's.
//
// Clipping at a level takes the multiplier λ = Σ ρ·(σ − level)₊. With the slack, the
// response and the remainder share γ so that their multipliers are equal. With a
// search, λ = J/(1 − γ), which makes J/(1 − γ)² stationary, so no outer loop is needed.
func (a *admm) moveLevels() (remainderLevel float64) {
	const (
		span       = 1e12 // λ lies within this factor of the cost.
		bisections = 42   // They find λ to about eleven digits.
	)
	response, remainder := a.singularValues()
	floor := levelKept * a.level
	levels := func(lambda float64) (float64, float64) {
		return max(levelAt(response, lambda), floor), levelAt(remainder, lambda)
	}
	lo, hi := 1/span*a.nominal, span*a.nominal
	for range bisections {
		lambda := math.Sqrt(lo * hi)
		allowed := a.target
		if a.Search {
			allowed = 1 - a.nominal/lambda
		}
		ofResponse, ofRemainder := levels(lambda)
		if ofResponse+ofRemainder <= allowed {
			hi = lambda
		} else {
			lo = lambda
		}
	}
	a.level, remainderLevel = levels(hi)
	if !a.Search {
		a.level = max(a.level, a.target-remainderLevel)
	}
	return remainderLevel
}

// singularValue is a singular value of S without the factor √ρ, and its point's ρ.
type singularValue struct{ sigma, rho float64 }

// singularValues lists the values that decompose has found.
func (a *admm) singularValues() (response, remainder []singularValue) {
	for _, p := range a.points {
		for _, sigma2 := range p.term.sigma2 {
			s := singularValue{math.Sqrt(max(sigma2, 0)) / p.term.sqrtRho, p.term.rho}
			if p.remainder {
				remainder = append(remainder, s)
			} else {
				response = append(response, s)
			}
		}
	}
	return response, remainder
}

// levelAt solves Σ ρ·(σ − level)₊ = λ for a level of at least 0.
// The sum is convex and piecewise linear, so Newton's method from below ends exactly.
func levelAt(values []singularValue, lambda float64) (level float64) {
	for {
		var sumRhoSigma, sumRho float64
		for _, s := range values {
			if s.sigma > level {
				sumRhoSigma += s.rho * s.sigma
				sumRho += s.rho
			}
		}
		next := (sumRhoSigma - lambda) / sumRho
		if !(next > level) || !la.Finite(next) {
			return level
		}
		level = next
	}
}
