package tune

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"sync/atomic"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/par"
	"github.com/coarseid/coarseid/plant"
)

const (
	// maxCheckWork limits refits × order³, since each check of stability is cubic in the loop's order.
	maxCheckWork = 2e9
	// minRefits are checked however long the controller is.
	minRefits = 40
	// minSamplesPerUnknown is what a verdict of instability needs. Below it even the noise is a guess.
	minSamplesPerUnknown = 5
	// defaultConfidence is that of identify.Options.
	defaultConfidence = 0.95
	// nearlyAll is the share of refits that leaves out one of the 200.
	nearlyAll = 0.995
)

// checkOrder refuses a policy from a model of another order, unless it stabilises the
// best-order model, and as many of that model's refits as the confidence asks for.
func (t *tuner) checkOrder(ctx context.Context, p *plant.Policy) *identify.Refusal {
	across, loop := t.closeAroundBest(p)
	share := t.shareWithin(ctx, across, 1)
	if la.Stable(loop) && share >= 1-riskOf(t.Identify.Confidence) {
		return nil
	}
	best := t.best.Diagnostics
	return &identify.Refusal{
		Reason: fmt.Sprintf("the data ask for %d lags and %d input lags, and the controller from a model with %d and %d stabilises only %.0f%% of such plants",
			best.Lags, best.InputLags, p.Model.Lags, p.Model.InputLags, 100*share),
		Advice: "set lags to auto, or collect more samples",
	}
}

// showsUnstable reports whether the data speak against a policy with confidence.
//
// Scant data inflate the fitted loop's radius ρ, and the refits' further still. So
// besides nearly all refits being unstable, ρ − 1 must exceed what the refits add to ρ:
// their radii must stay below ρ + (ρ − 1).
func (t *tuner) showsUnstable(ctx context.Context, p *plant.Policy) bool {
	unknowns := len(t.best.Model.A) + t.best.Model.B.Cols()
	if t.best.Diagnostics.Samples < minSamplesPerUnknown*unknowns {
		return false
	}
	across, loop := t.closeAroundBest(p)
	if la.Stable(loop) {
		return false // the refits could not change this verdict, so they are spared
	}
	if t.shareWithin(ctx, across, 1) > riskOf(t.Identify.Confidence) {
		return false
	}
	rho := la.Radius(la.Eigenvalues(loop))
	return t.shareWithin(ctx, across, 2*rho-1) >= nearlyAll
}

// closeAroundBest returns the closed loop of a policy on the best-order model,
// and the means to close it around that model's refits.
func (t *tuner) closeAroundBest(p *plant.Policy) (across *feedback.Across, loop la.Mat) {
	best := &t.best.Model
	shape := feedback.LayoutOf(best)
	across = feedback.NewAcross(p, shape)
	return across, across.Close(feedback.Theta(best))
}

// shareWithin returns the share of the best-order model's refits whose closed loop
// has a spectral radius below radius.
func (t *tuner) shareWithin(ctx context.Context, across *feedback.Across, radius float64) float64 {
	affordable := int(maxCheckWork / math.Pow(float64(across.Order()), 3))
	count := min(len(t.best.Refits), max(affordable, minRefits))
	var within atomic.Int64
	par.For(par.Workers(), count, func(_, i int) {
		if ctx.Err() != nil {
			return
		}
		loop := across.Close(la.FromRows(t.best.Refits[i]))
		if la.Stable(loop.Scale(1 / radius)) {
			within.Add(1)
		}
	})
	return float64(within.Load()) / float64(max(count, 1))
}

// riskOf returns the chance of error that a confidence allows. A confidence of 0 stands for the default.
func riskOf(confidence float64) float64 { return 1 - cmp.Or(confidence, defaultConfidence) }
