package synthesize

import (
	"context"
	"fmt"
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/riccati"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
)

const (
	// margin keeps a design inside γ by more than the certificate's tolerance.
	margin = 2e-4
	// ridge weighs what D does not see, such as integrators, so that the game has a solution.
	ridge = 1e-9
	// maxLogit keeps α off 0 and 1.
	maxLogit = 14
	// Levels beyond these are reported as the limit, and as none.
	minLevel, maxLevel = 1e-6, 1e9
)

// central returns a static gain within level, or false if no controller of any
// order is. A positive care also makes it mind the cost, at the price of some room.
func (d *design) central(level, alpha, care float64) (la.Mat, bool) {
	c := d.D(alpha).Scale(1 / level)
	m := la.TMul(c, c)
	return riccati.Central(d.A, d.B, d.E, m.Shift(ridge*m.Trace()/float64(m.R)).Acc(care, d.Cost))
}

// feasible is the Riccati test: can any controller meet γ? For a ball it returns an α that does.
func (d *design) feasible(ctx context.Context) (alpha float64, ok bool) {
	level := d.Gamma * (1 - margin)
	if d.Method == Nominal {
		level = 1
	}
	if d.Exact() {
		return 0.5, true
	}
	if !d.Ball {
		_, ok = d.central(level, 0.5, 0)
		return 0.5, ok
	}
	if _, ok := d.central(0.9*level, 0.5, 0); ok {
		return 0.5, true
	}
	least, alpha := d.leastLevel(ctx)
	return alpha, least <= level
}

// leastLevel returns the least gain that any controller reaches, to 0.05%, and its α.
func (d *design) leastLevel(ctx context.Context) (level, alpha float64) {
	at := func(logit float64) float64 {
		lo, hi := minLevel, maxLevel
		for level := 1.0; hi/lo > 1.0005 && ctx.Err() == nil; {
			if _, ok := d.central(level, scalar.Logistic(logit), 0); ok {
				hi = level
			} else {
				lo = level
			}
			// Far from 1 the equations are ill-conditioned, so move out by steps.
			level = min(max(math.Sqrt(lo*hi), level/4), level*4)
		}
		return hi
	}
	if !d.Ball {
		return at(0), 0.5
	}
	logit, level := scalar.Golden(at, -maxLogit, maxLogit, 0.02)
	return level, scalar.Logistic(logit)
}

// explain says how far off a refusal is. The gain falls about as 1/√samples.
func (d *design) explain(ctx context.Context, r *Result) {
	if d.Exact() {
		return
	}
	if level, _ := d.leastLevel(ctx); level < maxLevel && ctx.Err() == nil {
		r.BestLevel = level
	}
	switch {
	case r.Reason != "":
	case r.BestLevel == 0:
		r.Reason = "the model is too uncertain: no controller comes near a gain of 1"
		r.Advice = "check that each actuator acts on the plant, and excite it harder or for longer"
	case r.BestLevel < 0.998 && !d.Search:
		r.Reason = fmt.Sprintf("the least gain that any controller reaches is %.4g, above gamma, %g", r.BestLevel, d.Gamma)
		r.Advice = "raise gamma: any value below 1 certifies"
	default:
		r.Reason = fmt.Sprintf("the model is too uncertain: the least gain that any controller reaches is %.4g, and it must be below %g", r.BestLevel, d.Gamma)
		r.Advice = fmt.Sprintf("collect about %.3g times as many samples, or excite harder; if the gain does not fall, the inputs may not reach a slow or unstable mode",
			math.Ceil(12*scalar.Square(r.BestLevel/d.Gamma))/10)
	}
}
