package tune

import (
	"context"
	"errors"
	"time"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

// tuner carries out one job.
type tuner struct {
	*Job
	report  *Report
	filters bool               // filtered regressors are tried too
	ticks   plant.Data         // the job's data, without spikes
	data    plant.Data         // the same in steps of the model
	best    *identify.Estimate // of the order that fits best
	rivals  *rivals            // nil until a design is judged

	lastRun   plant.Run    // in steps and whole, as a controller that takes over will know it
	seen      plant.Matrix // the span of each sensor over which the model holds
	curved    bool         // the warm-up is far from what the data near the setpoints show
	playNoise []float64    // the factor by which the actuators' play raises each sensor's error; nil without play
}

// design is the outcome for one order.
type design struct {
	result  *synthesize.Result
	fitted  *Fitted
	gentled bool // the first design failed its rehearsal
	verdict
}

// finish carries out the job.
func (t *tuner) finish(ctx context.Context) *Report {
	t.report = &Report{}
	if err := t.run(ctx); err != nil {
		t.reportError(err)
	}
	t.score()
	t.keepBestModel()
	t.report.rival = t.fitForWander(ctx)
	return t.report
}

// run tries each order in turn, until one earns a certificate that does not hold its design back.
// Failing that it reports the first that is certified, or else the first order's refusal.
func (t *tuner) run(ctx context.Context) error {
	orders, err := t.chooseOrders(ctx)
	if err != nil {
		return err
	}
	if refusal := t.checkMisfit(); refusal != nil {
		return refusal
	}
	chosen, err := t.designFor(ctx, orders[0])
	if err != nil {
		return err
	}
	replaced, bestFitting := false, describeModel(&t.best.Diagnostics)
	if !chosen.certified() {
		t.preferLoadToModes(ctx, orders)
	}
	spareTries := freerTries
	for _, order := range orders[1:] {
		if chosen.certified() {
			if !chosen.heldBack() || spareTries == 0 {
				break
			}
			spareTries--
		}
		smaller, err := t.designFor(ctx, order)
		if err == nil && smaller.certified() && (!chosen.certified() || !smaller.heldBack() && t.marginsHold(smaller, 0)) {
			chosen = smaller
			replaced = true
		}
	}
	t.reportDesign(chosen)
	if replaced {
		t.note("another model is used, since the best-fitting one, of %s, is too uncertain; "+
			"more data may improve the controller", bestFitting)
	}
	return nil
}

func (d design) certified() bool { return d.result.Outcome == synthesize.Certified }

// designFor fits a model of one order, designs a controller for it, and cross-checks that.
func (t *tuner) designFor(ctx context.Context, order identify.Candidate) (design, error) {
	estimate, err := t.estimate(ctx, order)
	if err != nil {
		return design{}, err
	}
	defer addElapsed(&t.report.SynthesizeTime, time.Now())
	fitted, err := t.Problem(t.withPlayNoise(estimate))
	if err != nil {
		return design{}, err
	}
	fitted.setStride(t.Stride, t.ticks.InputDelay)
	if fitted.Loads != nil || !t.followsPaper() {
		fitted.Seen = t.seen
	}
	if fitted.Loads != nil {
		fitted.Curved = t.curved || t.Sticks || t.report.MayBeCurved()
		return t.designForLoads(ctx, fitted)
	}
	result, err := synthesize.Solve(ctx, &fitted.Problem, t.Synthesize)
	if err != nil {
		return design{}, err
	}
	if result.Certificate == nil {
		return design{result: result, fitted: fitted}, nil
	}
	d := t.judged(ctx, result, fitted)
	if !d.certified() {
		return d, nil
	}
	if refusal := t.rehearse(result.Certificate); refusal != nil {
		return design{result: infeasible(refusal, result.Options), fitted: fitted}, nil
	}
	return d, nil
}

// judged returns a certified result as a design, or the judge's refusal of it.
func (t *tuner) judged(ctx context.Context, result *synthesize.Result, fitted *Fitted) design {
	v := t.judge(ctx, result, candidateOf(&fitted.Diagnostics))
	if v.refusal != nil {
		result = infeasible(v.refusal, result.Options)
	}
	return design{result: result, fitted: fitted, verdict: v}
}

func (t *tuner) reportDesign(d design) {
	t.report.Result = d.result
	t.report.Fitted = d.fitted
	t.report.Unsupported = d.refusal != nil
	t.report.Robustness = d.robustness
	t.report.MoreData = d.result.Outcome == synthesize.Infeasible
	if d.certified() {
		t.replaceWarnings(&d.fitted.Diagnostics, d.doubt)
	}
	if t.rivals != nil {
		t.report.rivalPaths = rivalPaths(t.rivals.simple)
	}
}

func (t *tuner) reportError(err error) {
	var refusal *identify.Refusal
	if !errors.As(err, &refusal) {
		t.report.Result = &synthesize.Result{Outcome: synthesize.Failed, Reason: err.Error(), Options: t.Synthesize}
		return
	}
	t.report.Result = infeasible(refusal, t.Synthesize)
	// If the order is free, more data may show the one that the residuals ask for.
	mayFindOrder := t.best != nil && !t.orderIsFixed()
	t.report.MoreData = refusal.MoreData || mayFindOrder
}

func (t *tuner) note(format string, args ...any) { t.report.note(format, args...) }

func infeasible(refusal *identify.Refusal, o synthesize.Options) *synthesize.Result {
	return &synthesize.Result{Outcome: synthesize.Infeasible, Reason: refusal.Reason, Advice: refusal.Advice,
		AboutExperiment: refusal.AboutExperiment, Options: o}
}

// addElapsed adds the time since start to a total.
func addElapsed(total *time.Duration, start time.Time) { *total += time.Since(start) }
