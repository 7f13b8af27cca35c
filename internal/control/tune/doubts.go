package tune

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/margins"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

const (
	// A model that was not designed for may raise the sensitivity by this factor, as the refits of a right one do.
	harmlessRise = 1.25
	// A longer model can vouch for a controller only with this many samples for each unknown.
	samplesToVouch = 3
)

// weighDoubts replaces the fit's warnings about its residuals by what they mean for a certified controller.
//
// Correlated residuals say that a model leaves something out, as every model of a real plant does. That matters
// only if the controller does worse on a model that leaves it in: the best-order one, or else a longer one still.
func (t *tuner) weighDoubts(ctx context.Context) {
	result := t.report.Result
	if result.Certificate == nil {
		return
	}
	defer addElapsed(&t.report.IdentifyTime, time.Now())
	d := &t.report.Fitted.Diagnostics
	d.Warnings = slices.Clone(d.Warnings[len(suspects(d)):]) // those about the residuals come first
	if doubt := t.doubt(ctx, result, candidateOf(d)); doubt != "" {
		d.Warnings = append(d.Warnings, doubt+"; watch it at first; "+t.remedy())
	}
}

// doubt says why a controller may do worse than its model predicts, or returns "".
func (t *tuner) doubt(ctx context.Context, result *synthesize.Result, form identify.Candidate) string {
	judge := t.best
	if left := suspects(&t.best.Diagnostics); len(left) > 0 {
		judge = t.longerModel(ctx, left)
		if judge == nil {
			return fmt.Sprintf("the model leaves out part of what %s does (its errors have a correlation of %.2f with %s, %d steps earlier), "+
				"and the data cannot show whether that matters, so the loop may swing more than is predicted", left[0].Sensor, left[0].Value, left[0].With, left[0].Lag)
		}
	} else if t.isBest(form) {
		return ""
	}
	peak := sensitivityOn(&judge.Model, result)
	switch {
	case math.IsInf(peak, 1):
		return "the controller does not stabilise a model that fits the data better than its own, so the loop may oscillate"
	case result.Margins != nil && peak > max(margins.ThinSensitivity, harmlessRise*result.Margins.Sensitivity):
		return fmt.Sprintf("on a model that fits the data better, the sensitivity is %.3g and not %.3g, so the loop may swing more than is predicted",
			peak, result.Margins.Sensitivity)
	}
	return ""
}

func (t *tuner) remedy() string {
	switch {
	case t.orderIsFixed():
		return "to mend it, set lags to auto"
	case t.Logged:
		return "to mend it, record a longer log near the setpoints, or ask for a gentler design"
	}
	return "to mend it, add data with refine, or ask for a gentler design"
}

// suspects lists the correlations that have drawn a warning.
func suspects(d *identify.Diagnostics) []identify.Correlation {
	return slices.DeleteFunc([]identify.Correlation{d.InputCorrelation, d.AutoCorrelation}, func(c identify.Correlation) bool { return !c.Suspect() })
}

// longerModel fits plain lags that reach back past the best-order model's correlations.
// It returns nil if the data are too few for that, or if it leaves a correlation too.
func (t *tuner) longerModel(ctx context.Context, left []identify.Correlation) *identify.Estimate {
	best := &t.best.Diagnostics
	order := best.Order
	for _, s := range best.Structures {
		order.Lags = max(order.Lags, s.Order)
		order.InputLags = max(order.InputLags, slices.Max(s.Delays)+s.Order)
	}
	// To take out an echo of the errors, both sides of the model must grow by its lag.
	if c := best.AutoCorrelation; slices.Contains(left, c) {
		order.Lags += c.Lag
		order.InputLags += c.Lag
	}
	if c := best.InputCorrelation; slices.Contains(left, c) {
		order.InputLags = max(order.InputLags, c.Lag+1)
	}
	longer, err := identify.Fit(ctx, t.data, t.quickOptions(identify.Candidate{Order: order}))
	if err != nil {
		return nil
	}
	unknowns := len(longer.Model.A) + longer.Model.B.Cols()
	if d := &longer.Diagnostics; d.Samples < samplesToVouch*unknowns || len(suspects(d)) > 0 {
		return nil
	}
	return longer
}

// sensitivityOn returns the peak sensitivity of a certified controller on another model. It is infinite if that loop is unstable.
func sensitivityOn(model *plant.Model, result *synthesize.Result) (peak float64) {
	shape, theta := feedback.LayoutOf(model), feedback.Theta(model)
	for _, side := range result.Certificate.Sides() {
		problem := side.Problem()
		policy := &plant.Policy{Model: problem.Model, Law: *side.Law()}
		closed := margins.New(policy, margins.InputSizes(problem)).Around(shape).Close(theta)
		// Nyquist's criterion is the quicker, but needs a law with a gain.
		if policy.Law.K != nil && !closed.Stable() || policy.Law.K == nil && !la.Stable(feedback.NewAcross(policy, shape).Close(theta)) {
			return math.Inf(1)
		}
		peak = max(peak, closed.Sensitivity())
	}
	return peak
}
