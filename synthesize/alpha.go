package synthesize

import (
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
)

const (
	// maxLogit keeps α off 0 and 1.
	maxLogit = 14
	// evenAlpha treats states and inputs alike. An ellipsoid ignores it.
	evenAlpha = 0.5

	// The rate of α's steps grows while they keep their direction, and is cut when they reverse.
	alphaRateGrowth = 1.25
	maxAlphaRate    = 3
	deepestRateCut  = 0.3
)

// moveAlpha steps a ball's α towards the share s of the multipliers that falls on
// the states' rows. The two are equal at the optimum. It returns two factors by
// which a better α may loosen the bound: a likely one, and one that cannot be exceeded,
//
//	likely = 2 − √(sα) − √((1 − s)(1 − α)) + caution·|s − α|,
//	most   = √max(s/α, (1 − s)/(1 − α)).
func (f *firSolver) moveAlpha(points []*point) (likely, most float64) {
	const (
		edge    = 1e-12 // It keeps the share's logit finite.
		caution = 0.1   // The share is itself an estimate, so a mismatch counts for a little more.
	)
	if !f.Ball {
		return 1, 1
	}
	onStates, onAll := f.multiplierWork(points)
	if !(onAll > 0) {
		return 1, 1
	}
	s := clamp(onStates/onAll, edge, 1-edge)
	likely = 2 - math.Sqrt(s*f.alpha) - math.Sqrt((1-s)*(1-f.alpha)) + caution*math.Abs(s-f.alpha)
	most = math.Sqrt(max(s/f.alpha, (1-s)/(1-f.alpha)))

	// Where two peaks take turns the share jumps about, so a reversal lowers the rate.
	logit := scalar.Logit(f.alpha)
	step := clamp((scalar.Logit(s)-logit)/2, -1, 1)
	if step*f.alphaStep < 0 {
		secant := math.Abs(f.alphaStep) / math.Abs(f.alphaStep-step)
		f.alphaRate *= max(secant, deepestRateCut)
	} else if f.alphaStep != 0 {
		f.alphaRate = min(alphaRateGrowth*f.alphaRate, maxAlphaRate)
	}
	f.alphaStep = step
	f.alpha = scalar.Logistic(clamp(logit+f.alphaRate*step, -maxLogit, maxLogit))
	return likely, most
}

// multiplierWork returns Σ ⟨U, Z⟩ over the states' rows, and over all rows.
func (f *firSolver) multiplierWork(points []*point) (onStates, onAll float64) {
	for _, p := range points {
		if p.remainder {
			continue
		}
		for r := range p.term.u.R {
			u := p.term.u.Row(r)
			work := la.Dot(u, p.term.s.Row(r)) - la.Dot(u, u)
			onAll += work
			if r%f.rows < f.N {
				onStates += work
			}
		}
	}
	return onStates, onAll
}

func clamp(x, lo, hi float64) float64 { return min(max(x, lo), hi) }
