package tune

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/control/margins"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/par"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
)

const (
	// maxCheckWork limits refits × order³, since each check of stability is cubic in the loop's order.
	maxCheckWork = 2e9
	// refitWork limits refits × sensors × inputs, where they are checked by frequency response.
	refitWork = 600
	// minRefits are checked however long the controller is.
	minRefits = 40
	// minSamplesPerUnknown is what a verdict of instability needs. Below it even the noise is a guess.
	minSamplesPerUnknown = 5
	// defaultConfidence is that of identify.Options.
	defaultConfidence = 0.95
	// nearlyAll is the share of refits that leaves out one of the 200.
	nearlyAll = 0.995
)

// Robustness is the peak sensitivity of a design for loads, on other plants than its own model.
type Robustness struct {
	Best   float64 // on the best-order model
	Refits float64 // that nine in ten of its refits stay below
}

// doubtRefits objects unless a controller stabilises the best-order model, and as many of that model's refits as the confidence asks for.
// Under the paper's objective, the certificate has shown that already for the best order.
func (t *tuner) doubtRefits(ctx context.Context, cert *safety.Certificate, form identify.Candidate) (worst Robustness, reason string) {
	const nineInTen = 0.9
	if cert.Problem().Loads == nil && t.isBest(form) {
		return worst, ""
	}
	for _, side := range cert.Sides() {
		plants := append([]plant.Matrix{feedback.Theta(&t.best.Model).Rows()}, t.best.Refits[:t.refitsFor(side)]...)
		peaks := peaksOn(ctx, side, feedback.LayoutOf(&t.best.Model), plants, side.Problem().Loads != nil)
		refits := peaks[1:]
		stable := len(slices.DeleteFunc(slices.Clone(refits), func(peak float64) bool { return math.IsInf(peak, 1) }))
		share := float64(stable) / float64(max(len(refits), 1))
		if math.IsInf(peaks[0], 1) || share < 1-riskOf(t.Identify.Confidence) {
			return Robustness{}, fmt.Sprintf("the data ask for %s, and the controller from a model with %s stabilises only %.0f%% of such plants",
				describeModel(&t.best.Diagnostics), describeModel(&identify.Diagnostics{Order: form.Order, Structures: form.Structures}), 100*share)
		}
		worst = Robustness{max(worst.Best, peaks[0]), max(worst.Refits, min(scalar.Quantile(refits, nineInTen), math.MaxFloat64))}
	}
	return worst, ""
}

// refitsFor returns how many refits there is time to try a law on.
func (t *tuner) refitsFor(side *safety.Certificate) int {
	shape := feedback.LayoutOf(&t.best.Model)
	if side.Problem().Loads == nil {
		return t.affordableRefits(feedback.NewAcross(policyOf(side), shape))
	}
	return min(len(t.best.Refits), max(refitWork/(shape.Sensors*shape.Inputs), minRefits))
}

func (t *tuner) affordableRefits(across *feedback.Across) int {
	return min(len(t.best.Refits), max(int(maxCheckWork/math.Pow(float64(across.Order()), 3)), minRefits))
}

func policyOf(side *safety.Certificate) *plant.Policy {
	return &plant.Policy{Model: side.Problem().Model, Law: *side.Law()}
}

// peaksOn returns a law's peak sensitivity on some plants of one layout, which is infinite where the loop is unstable.
// Unless it is to be measured, it is 0 on the others.
func peaksOn(ctx context.Context, side *safety.Certificate, shape layout.Layout, plants []plant.Matrix, measured bool) []float64 {
	policy := policyOf(side)
	var responses *margins.Models
	if measured {
		responses = margins.New(policy, margins.InputSizes(side.Problem())).Around(shape)
	}
	// Nyquist's criterion costs far less than eigenvalues do on a model with filters, but needs a law with a gain.
	var across *feedback.Across
	if !measured || policy.Law.K == nil {
		across = feedback.NewAcross(policy, shape)
	}
	peaks := la.Fill(len(plants), math.Inf(1))
	par.For(par.Workers(), len(plants), func(_, i int) {
		theta := la.FromRows(plants[i])
		switch {
		case ctx.Err() != nil || across != nil && !la.Stable(across.Close(theta)):
		case !measured:
			peaks[i] = 0
		default:
			if closed := responses.Close(theta); across != nil || closed.Stable() {
				peaks[i] = closed.Sensitivity()
			}
		}
	})
	return peaks
}

// sensitivityOn returns the peak sensitivity of a certified controller on another model.
func sensitivityOn(model *plant.Model, cert *safety.Certificate) (peak float64) {
	for _, side := range cert.Sides() {
		peaks := peaksOn(context.Background(), side, feedback.LayoutOf(model), []plant.Matrix{feedback.Theta(model).Rows()}, true)
		peak = max(peak, peaks[0])
	}
	return peak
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
	count := t.affordableRefits(across)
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
