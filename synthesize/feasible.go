package synthesize

import (
	"context"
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
	// A least level below minLevel is reported as minLevel.
	minLevel = 1e-6
	// A least level above maxLevel is reported as none.
	maxLevel = 1e9
)

// central returns a static gain within level, or false if no controller of any order
// is. A positive costWeight also makes it mind the cost, at the price of some room.
func (d *design) central(level, alpha, costWeight float64) (la.Mat, bool) {
	c := d.D(alpha).Scale(1 / level)
	m := la.TMul(c, c)
	m.Shift(ridge * m.Trace() / float64(m.R))
	m.Acc(costWeight, d.Cost)
	return riccati.Central(d.A, d.B, d.E, m)
}

// feasible is the Riccati test: can any controller meet γ? For a ball it returns an α that does.
func (d *design) feasible(ctx context.Context) (alpha float64, ok bool) {
	level := d.Gamma * (1 - margin)
	if d.Method == Nominal {
		level = 1
	}
	if d.Exact() {
		return evenAlpha, true
	}
	if !d.Ball {
		_, ok = d.central(level, evenAlpha, 0)
		return evenAlpha, ok
	}
	// An even α that leaves this much room is a good enough start, and saves the search for the best.
	const room = 0.9
	if _, ok := d.central(room*level, evenAlpha, 0); ok {
		return evenAlpha, true
	}
	least, alpha := d.leastLevel(ctx)
	return alpha, least <= level
}

// leastLevel returns the least gain that any controller reaches, to 0.05%, and its α.
func (d *design) leastLevel(ctx context.Context) (level, alpha float64) {
	const logitTolerance = 0.02 // The level is flat at the best α.
	at := func(logit float64) float64 { return d.leastLevelAt(ctx, scalar.Logistic(logit)) }
	if !d.Ball {
		return at(0), evenAlpha
	}
	logit, level := scalar.Golden(at, -maxLogit, maxLogit, logitTolerance)
	return level, scalar.Logistic(logit)
}

// leastLevelAt is leastLevel for one α. It bisects on a log scale.
func (d *design) leastLevelAt(ctx context.Context, alpha float64) float64 {
	const (
		resolution = 1.0005
		// Far from 1 the equations are ill-conditioned, so the level moves out by at most this factor.
		maxStep = 4
	)
	lo, hi := minLevel, maxLevel
	level := 1.0
	for hi/lo > resolution && ctx.Err() == nil {
		if _, ok := d.central(level, alpha, 0); ok {
			hi = level
		} else {
			lo = level
		}
		level = clamp(math.Sqrt(lo*hi), level/maxStep, level*maxStep)
	}
	return hi
}
