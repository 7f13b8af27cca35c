package synthesize

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/par"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/safety"
)

const (
	maxRounds       = 150
	roundIterations = 12
	// The duality gap at which a feasible design is accepted. A search needs a
	// smaller one, since its objective is flat in γ.
	fixedGap, searchGap = 2e-3, 2e-4
	// patience is the number of rounds after which a score that no longer falls is accepted.
	patience = 12
)

// firSolver solves the FIR program in rounds. Each scans a fine grid for
// frequencies that break the bound, adds them to a working set, runs ADMM on that
// set, and moves a ball's α. It ends when the certificate holds and the dual bound is near.
type firSolver struct {
	*spectrum
	workers int
	plain   *leastSquares // the cost alone
	taps    la.Mat
	rest    la.Mat  // the taps of the unseen directions
	fixed   float64 // their cost
	nominal float64 // the whole cost
	least   float64 // the cost without the bound

	points        []*point // by rising frequency
	remainder     *point
	alpha         float64
	stride, pull  float64 // α's step size, and the direction of its last step
	target, level float64 // what ADMM aims for in all, and for the response alone
	scanners      []scanner
}

// fir returns the best FIR law around the gain k. fallback, if not nil, is a
// certified member of the same family, and is returned if nothing beats it.
func (d *design) fir(ctx context.Context, k la.Mat, alpha float64, fallback *safety.Certificate) (*safety.Certificate, error) {
	f, err := newFIRSolver(d, k, alpha)
	var cert *safety.Certificate
	if err == nil {
		cert, err = f.solve(ctx)
	}
	if fallback != nil && ctx.Err() == nil && (err != nil || d.objective(fallback) <= d.objective(cert)) {
		cert, err = fallback, nil
	}
	return cert, err
}

func newFIRSolver(d *design, k la.Mat, alpha float64) (*firSolver, error) {
	y, err := newYoula(d, k)
	if err != nil {
		return nil, err
	}
	f := &firSolver{alpha: alpha, stride: 1, workers: 1, target: d.Gamma * (1 - 3*margin)}
	if f.spectrum, err = newSpectrum(y); err != nil {
		return nil, err
	}
	if f.rows*f.cols*f.cols*f.Length > 10000 { // below this, waking a core costs more than it saves
		f.workers = par.Workers()
	}
	unseen, err := newLeastSquares(y, y.unseen, la.Mat{})
	if err != nil {
		return nil, err
	}
	f.rest = unseen.solve(la.New(y.h.R, y.unseen.t.C))
	f.fixed = y.cost(y.unseen, f.rest)
	if f.plain, err = newLeastSquares(y, y.seen, la.Mat{}); err != nil {
		return nil, err
	}
	f.taps, f.level = f.plain.solve(la.New(y.h.R, f.cols)), f.target
	f.least = y.cost(y.seen, f.taps) + f.fixed
	f.layGrid()
	return f, nil
}

// weights returns α's factor on each row of G, or nil for an ellipsoid.
func (f *firSolver) weights() []float64 {
	if !f.Ball {
		return nil
	}
	return f.Rows(f.alpha)
}

func (f *firSolver) score(cost, gain float64) float64 {
	switch {
	case gain > f.Gamma*(1-0.6*margin):
		return math.Inf(1)
	case f.Search:
		return cost / ((1 - gain) * (1 - gain))
	}
	return cost
}

func (f *firSolver) solve(ctx context.Context) (*safety.Certificate, error) {
	type candidate struct {
		taps         la.Mat
		alpha, score float64
	}
	best, lower, gap := candidate{score: math.Inf(1)}, 0.0, fixedGap
	if f.Search {
		gap = searchGap
	}
	certify := func() (*safety.Certificate, error) {
		law := f.law(best.taps, f.rest)
		if f.Tail == SlackTail { // the true loop is not the program's, and may prefer another α
			if cert, err := f.certify(ctx, law); err == nil || !f.Ball {
				return cert, err
			}
		}
		law.Alpha = best.alpha
		return f.certify(ctx, law)
	}
	ceiling, improved := f.ceiling(), 0
	for round := range maxRounds {
		f.nominal = f.cost(f.seen, f.taps) + f.fixed + 1e-300
		gain := f.scan()
		score := f.score(f.nominal, gain)
		if score < best.score*(1-gap) {
			improved = round
		}
		if score < best.score {
			best = candidate{f.taps.Clone(), f.alpha, score}
		}
		if round == 0 && !f.Search && la.Finite(best.score) { // the bound is idle, so α is free
			best.alpha, lower = 0, best.score
		}
		if best.score <= lower*(1+gap) || round > improved+patience && score < 1.01*best.score {
			cert, err := certify()
			if err == nil || ctx.Err() != nil {
				return cert, err
			}
			best.score = math.Inf(1) // a peak hid between the points
			f.refineGrid()
			f.scan()
		}
		a, err := newADMM(f, f.workingSet(round, gain))
		if err == nil {
			err = a.run(ctx, roundIterations)
		}
		if err != nil {
			return nil, err
		}
		bound := a.dual()
		likely, most := f.moveAlpha(a.points)
		lower = f.lowerBound(bound, likely)
		if bound.price *= most; bound.at(f.Gamma) > ceiling {
			return nil, &infeasible{
				fmt.Sprintf("no FIR controller of length %d with the %s tail keeps the gain below %g, though other controllers do", f.Length, f.Tail, f.Gamma),
				"use the static tail, or a greater length"}
		}
	}
	if math.IsInf(best.score, 1) {
		return nil, errors.New("the FIR program did not converge")
	}
	return certify()
}

// ceiling is a cost that no feasible law exceeds, so a dual bound above it proves
// infeasibility: ‖DΦE‖₂² ≤ k·γ², and D bounds the cost's weight where it is invertible.
func (f *firSolver) ceiling() float64 {
	d := f.Radii()
	m := la.TMul(d, d)
	root, ok := la.CholInPlace(m.Shift(1e-8*m.Trace() + 1e-300))
	if !ok {
		return math.Inf(1)
	}
	weights := 0.0
	for _, w := range f.seen.weight {
		weights += w
	}
	return f.fixed + weights*la.Norm2(root.Forward(root.Forward(f.Cost.Clone()).T()))
}

// lowerBound returns the least score still possible, if α can lower the gain by
// the given factor. It also sets how far inside γ to aim: aiming inside makes
// iterates feasible sooner, and is done as far as it costs little.
func (f *firSolver) lowerBound(bound dual, factor float64) float64 {
	slope := bound.price * f.Gamma / f.nominal
	bound.price *= factor
	if f.Search {
		_, lower := scalar.Golden(func(gain float64) float64 { return f.score(bound.at(gain), gain) }, 0, 1-margin, 1e-5)
		return lower
	}
	lower := bound.at(f.target)
	f.target = f.Gamma * (1 - min(max(fixedGap/slope, margin), 5*margin))
	if f.Tail != SlackTail {
		f.level = f.target
	}
	return lower
}
