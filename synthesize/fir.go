package synthesize

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/par"
	"github.com/coarseid/coarseid/safety"
)

const (
	maxRounds       = 150
	roundIterations = 12

	// fixedGap is the duality gap at which a feasible design is accepted.
	fixedGap = 2e-3
	// searchGap is smaller, since a search's objective is flat in γ.
	searchGap = 2e-4

	// A score that has not fallen for patience rounds is accepted, once the
	// present iterate scores less than settledRatio times the best.
	patience     = 12
	settledRatio = 1.01

	// ADMM aims inside γ, by a share between these two, which makes its iterates feasible sooner.
	leastAim = margin
	firstAim = 3 * margin
	mostAim  = 5 * margin
	// An iterate counts as feasible this far inside γ, which covers the certificate's tolerance.
	feasibleMargin = 0.6 * margin

	// Below parallelWork operations a point, waking a core costs more than it saves.
	parallelWork = 10000
)

// firSolver solves the FIR program in rounds. Each round scans a fine grid for
// frequencies that break the bound, adds them to a working set, runs ADMM on that
// set, and moves a ball's α. It ends when the certificate holds and the dual bound is near.
type firSolver struct {
	*spectrum
	workers  int
	scanners []scanner

	unconstrained *leastSquares // It minimises the cost alone.
	taps          la.Mat        // The taps of the seen directions.
	unseenTaps    la.Mat
	unseenCost    float64
	nominal       float64 // The whole cost of the present taps.
	least         float64 // The whole cost without the bound.

	points    []*point // By rising frequency.
	remainder *point   // The slack tail's point, or nil.
	target    float64  // The gain that ADMM aims for, with the remainder's.
	level     float64  // The part of target that is left for the response.

	alpha     float64
	alphaRate float64 // The factor on α's steps.
	alphaStep float64 // The last step of α's logit, before that factor.

	// Each round of ADMM overwrites these. Fresh memory would cost more than a small round's arithmetic.
	yUpdate     *leastSquares
	gramSpace   la.Mat
	accelerator anderson
}

// candidate is an iterate that may become the result.
type candidate struct {
	taps  la.Mat
	alpha float64 // Zero leaves the choice to the certificate.
	score float64
}

// fir returns the best FIR law around the gain k. fallback, if not nil, is a
// certified member of the same family, and is returned if nothing beats it.
func (d *design) fir(ctx context.Context, k la.Mat, alpha float64, fallback *safety.Certificate) (*safety.Certificate, error) {
	f, err := newFIRSolver(d, k, alpha)
	var cert *safety.Certificate
	if err == nil {
		cert, err = f.solve(ctx)
	}
	if fallback == nil || ctx.Err() != nil {
		return cert, err
	}
	if err != nil || d.objective(fallback) <= d.objective(cert) {
		cert, err = fallback, nil
	}
	return cert, err
}

// newFIRSolver starts from the taps that are best without the bound.
func newFIRSolver(d *design, k la.Mat, alpha float64) (*firSolver, error) {
	y, err := newYoula(d, k)
	if err != nil {
		return nil, err
	}
	f := &firSolver{alpha: alpha, alphaRate: 1, workers: 1}
	f.target = d.Gamma * (1 - firstAim)
	f.level = f.target
	f.spectrum, err = newSpectrum(y)
	if err != nil {
		return nil, err
	}
	if f.rows*f.cols*f.cols*f.Length > parallelWork {
		f.workers = par.Workers()
	}

	unseen := newLeastSquares(y, y.unseen)
	if err := unseen.factorise(la.Mat{}); err != nil {
		return nil, err
	}
	f.unseenTaps = la.New(y.h.R, y.unseen.t.C)
	unseen.solve(f.unseenTaps)
	f.unseenCost = y.cost(y.unseen, f.unseenTaps)

	f.yUpdate = newLeastSquares(y, y.seen)
	f.unconstrained = newLeastSquares(y, y.seen)
	if err := f.unconstrained.factorise(la.Mat{}); err != nil {
		return nil, err
	}
	f.taps = la.New(y.h.R, f.cols)
	f.unconstrained.solve(f.taps)
	f.least = f.wholeCost(f.taps)
	f.layGrid()
	return f, nil
}

func (f *firSolver) solve(ctx context.Context) (*safety.Certificate, error) {
	gap := fixedGap
	if f.Search {
		gap = searchGap
	}
	ceiling := f.costCeiling()
	best := candidate{score: math.Inf(1)}
	leastScore := 0.0
	lastImproved := 0
	for round := range maxRounds {
		f.nominal = f.wholeCost(f.taps) + tiny
		gain := f.scan()
		score := f.score(f.nominal, gain)
		if score < best.score*(1-gap) {
			lastImproved = round
		}
		if score < best.score {
			best = candidate{f.taps.Clone(), f.alpha, score}
		}
		if round == 0 && !f.Search && la.Finite(best.score) {
			// The taps of least cost meet the bound, so they are optimal and α is free.
			best.alpha = 0
			leastScore = best.score
		}

		optimal := best.score <= leastScore*(1+gap)
		stalled := round > lastImproved+patience && score < settledRatio*best.score
		if optimal || stalled {
			cert, err := f.certifyCandidate(ctx, best)
			if err == nil || ctx.Err() != nil {
				return cert, err
			}
			// A peak hid between the points.
			best.score = math.Inf(1)
			f.refineGrid()
			f.scan()
		}

		if round == 0 && f.Search {
			const firstLevel = 0.9 // The bound must bind at first, and stay clear of 1.
			f.level = min(firstLevel*gain, firstLevel)
		}
		var err error
		leastScore, err = f.runRound(ctx, ceiling)
		if err != nil {
			return nil, err
		}
	}
	if math.IsInf(best.score, 1) {
		return nil, errors.New("the FIR program did not converge")
	}
	return f.certifyCandidate(ctx, best)
}

// runRound improves the taps and α, and returns the least score that is still possible.
func (f *firSolver) runRound(ctx context.Context, ceiling float64) (float64, error) {
	a, err := newADMM(f, f.workingSet())
	if err != nil {
		return 0, err
	}
	if err := a.run(ctx, roundIterations); err != nil {
		return 0, err
	}
	bound := a.dualBound()
	likely, most := f.moveAlpha(a.points)
	leastScore := f.leastScore(bound, likely)
	if !f.Search {
		f.aim(bound.price)
	}
	bound.price *= most
	if bound.at(f.Gamma) > ceiling {
		return 0, &infeasible{
			reason: fmt.Sprintf("no FIR controller of length %d with the %s tail keeps the small-gain bound below %g, though other controllers do", f.Length, f.Tail, f.Gamma),
			advice: "use the static tail, or a greater length",
		}
	}
	return leastScore, nil
}

// aim moves the target as far inside γ as costs little, given the price of a unit of gain.
func (f *firSolver) aim(price float64) {
	elasticity := price * f.Gamma / f.nominal
	inside := clamp(fixedGap/elasticity, leastAim, mostAim)
	f.target = f.Gamma * (1 - inside)
	if f.Tail != SlackTail {
		f.level = f.target
	}
}

func (f *firSolver) certifyCandidate(ctx context.Context, c candidate) (*safety.Certificate, error) {
	law := f.law(c.taps, f.unseenTaps)
	if f.Tail == SlackTail {
		// The true loop is not the program's, and may prefer another α.
		cert, err := f.certify(ctx, law)
		if err == nil || !f.Ball {
			return cert, err
		}
	}
	law.Alpha = c.alpha
	return f.certify(ctx, law)
}

// wholeCost returns the cost over all directions, given the taps of the seen ones.
func (f *firSolver) wholeCost(taps la.Mat) float64 {
	return f.cost(f.seen, taps) + f.unseenCost
}

// score is the program's objective. It is infinite where the bound is broken.
func (f *firSolver) score(cost, gain float64) float64 {
	switch {
	case gain > f.Gamma*(1-feasibleMargin):
		return math.Inf(1)
	case f.Search:
		return cost / ((1 - gain) * (1 - gain))
	}
	return cost
}

// weights returns α's factor on each row of G, or nil for an ellipsoid.
func (f *firSolver) weights() []float64 {
	if !f.Ball {
		return nil
	}
	return f.Rows(f.alpha)
}
