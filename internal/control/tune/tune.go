// Package tune is the slow half of the Coarse-ID cycle: from an experiment's data
// to a controller that may be deployed, or to the reason why none may.
package tune

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"time"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

// Job is one request for a controller.
type Job struct {
	Goal
	Data       plant.Data
	Identify   identify.Options
	Synthesize synthesize.Options
	Current    *plant.Policy // the controller in use, to be judged by the new data; may be nil

	Stride    int       // ticks in a step of the model; 0 for 1
	SelfSized bool      // nobody has chosen the tick or the stride to suit the plant
	Logged    bool      // the data are a log that someone else recorded; with no Stride, one is chosen
	WarmUp    bool      // the data may begin far from the operating point
	Patience  *Patience // nil unless the experiment can go on
}

// Report is a Job's answer.
type Report struct {
	Result   *synthesize.Result
	Fitted   *Fitted  // nil if the data gave no model
	MoreData bool     // a refusal that a longer experiment may cure
	Notes    []string // what the operator should know besides

	WrongOrder      bool // the order that was asked for failed the check against the best one
	CurrentUnstable bool // the data show that Job.Current does not stabilise the plant

	Robustness Robustness // of a certified design for loads

	IdentifyTime, SynthesizeTime time.Duration

	refuted bool // the data speak against even the best-order model
}

// Fitted is a problem file as fit writes it.
type Fitted struct {
	Format int `json:"format"`
	plant.Problem
	Diagnostics identify.Diagnostics `json:"diagnostics"`
}

// setStride notes that a step of the model is several ticks. The input delay is still counted in ticks.
func (f *Fitted) setStride(stride, inputDelay int) {
	f.Stride = stride
	f.Period *= plant.Duration(stride)
	f.InputDelay = inputDelay
	f.Format = f.FileFormat()
}

// Run carries out a job. Whatever goes wrong ends in the report's Result.
//
// The set covers variance, not bias, so a model with too few lags is the easiest to
// certify. A controller from any order but the best must therefore also stabilise
// the best-order model, and nearly all of its bootstrap refits.
func Run(ctx context.Context, job *Job) *Report {
	report := runByKind(ctx, job)
	job.describe(report)
	return report
}

func runByKind(ctx context.Context, job *Job) *Report {
	if job.Patience != nil && job.Patience.Ended {
		return runEnded(ctx, *job)
	}
	if len(job.Disturbances) > 0 {
		return runDisturbed(ctx, job)
	}
	if job.Logged {
		return runLogged(ctx, job)
	}
	return (&tuner{Job: job, filters: job.Sensitivity > 0}).finish(ctx)
}

// finish carries out the job.
func (t *tuner) finish(ctx context.Context) *Report {
	t.report = &Report{}
	if err := t.run(ctx); err != nil {
		t.reportError(err)
	}
	t.weighDoubts(ctx)
	t.score()
	t.keepBestModel()
	return t.report
}

// tuner carries out one job.
type tuner struct {
	*Job
	report  *Report
	filters bool               // filtered regressors are tried too
	ticks   plant.Data         // the job's data, without spikes
	data    plant.Data         // the same in steps of the model
	best    *identify.Estimate // of the order that fits best

	lastRun   plant.Run // in steps and whole, as a controller that takes over will know it
	playNoise []float64 // the factor by which the actuators' play raises each sensor's error; nil without play
}

// design is the outcome for one order.
type design struct {
	result     *synthesize.Result
	fitted     *Fitted
	wrongOrder bool
	robustness Robustness
}

// run tries each order in turn, until one earns a certificate that does not hold its design back.
// Failing that it reports the first that is certified, or else the first order's refusal.
func (t *tuner) run(ctx context.Context) error {
	orders, err := t.chooseOrders(ctx)
	if err != nil {
		return err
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

// chooseOrders cleans the data, fits the best order, judges the current controller
// by that fit, and returns the orders to try.
func (t *tuner) chooseOrders(ctx context.Context) ([]identify.Candidate, error) {
	defer addElapsed(&t.report.IdentifyTime, time.Now())
	t.cleanData()
	if err := t.checkExcited(); err != nil {
		return nil, err
	}
	orders, err := t.candidates()
	if err != nil {
		return nil, err
	}
	t.best, err = identify.Fit(ctx, t.data, t.referenceOptions(orders[0]))
	if err != nil {
		return nil, err
	}

	if t.WarmUp {
		orders = t.removePlay(ctx, orders)
		orders = t.dropWarmUp(ctx, orders)
	}

	// With both of its counts filled in, the order asked for can be recognised as the best one.
	asked := t.Identify.Order
	asked.InputLags = cmp.Or(asked.InputLags, asked.Lags)
	reachesFurther := asked.Lags > orders[0].Order.Lags && asked.InputLags >= orders[0].Order.InputLags
	if reachesFurther && t.best.Diagnostics.Objection() != nil {
		// The search has missed something, which the longer history may hold.
		t.best, err = identify.Fit(ctx, t.data, t.referenceOptions(identify.Candidate{Order: asked}))
		if err != nil {
			return nil, err
		}
	}
	if t.Current != nil && max(t.Current.Model.Stride, 1) == max(t.Stride, 1) {
		t.report.CurrentUnstable = t.showsUnstable(ctx, t.Current)
	}
	if t.orderIsFixed() {
		return []identify.Candidate{{Order: asked}}, nil
	}
	return orders, nil
}

// candidates lists the forms of model, the best first. A given number of lags means plain ones.
func (t *tuner) candidates() ([]identify.Candidate, error) {
	o := t.referenceOptions(identify.Candidate{})
	if t.filters && !t.orderIsFixed() {
		return identify.Candidates(t.data, o)
	}
	orders, err := identify.Orders(t.data, o)
	var candidates []identify.Candidate
	for _, order := range orders {
		candidates = append(candidates, identify.Candidate{Order: order})
	}
	return candidates, err
}

// isBest reports whether a candidate is the form of the best-order model.
func (t *tuner) isBest(c identify.Candidate) bool {
	best := &t.best.Diagnostics
	return reflect.DeepEqual(c.Structures, best.Structures) && (c.Structures != nil || c.Order == best.Order)
}

func candidateOf(d *identify.Diagnostics) identify.Candidate {
	return identify.Candidate{Order: d.Order, Structures: d.Structures}
}

// orderIsFixed reports whether the job leaves no choice of order. A proved bound always has one lag.
func (t *tuner) orderIsFixed() bool { return t.Identify.Order.Lags > 0 || t.Identify.Noise > 0 }

func (t *tuner) cleanData() {
	var dropped int
	t.data, dropped = identify.DropSpikes(t.Data)
	if dropped > 0 {
		t.note("%d readings looked like spikes or error codes, and were left out", dropped)
	}
	if t.data.InputDelay > 0 {
		t.note("inputs act %d tick(s) late, and the model includes that; %s", t.data.InputDelay, feedback.LateAdvice)
	}
	t.ticks = t.data
	t.data = identify.Decimate(t.ticks, t.Stride)
	if n := len(t.data.Runs); n > 0 {
		t.lastRun = t.data.Runs[n-1]
	}
}

// options returns the job's options for a fit of the given order.
func (t *tuner) options(order identify.Candidate) identify.Options {
	o := t.Identify
	o.Order = order.Order
	o.Structures = order.Structures
	o.Sensors, o.Actuators = t.Names()
	return o
}

// referenceOptions returns the options for the best-order model, by which controllers are judged.
func (t *tuner) referenceOptions(order identify.Candidate) identify.Options {
	o := t.options(order)
	o.Noise = 0        // a proof still assumes the order, so the bootstrap judges that
	o.Unchecked = true // estimate raises the objections
	return o
}

// estimate returns the model of an order. If the residuals speak against even the
// best order, no other is fitted.
func (t *tuner) estimate(ctx context.Context, order identify.Candidate) (*identify.Estimate, error) {
	defer addElapsed(&t.report.IdentifyTime, time.Now())
	if err := t.best.Diagnostics.Objection(); err != nil {
		return nil, err
	}
	if t.isBest(order) && t.Identify.Noise == 0 {
		return t.best, nil
	}
	return identify.Fit(ctx, t.data, t.options(order))
}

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
	if t.Stride > 1 {
		fitted.setStride(t.Stride, t.ticks.InputDelay)
	}
	if fitted.Loads != nil {
		return t.designForLoads(ctx, fitted)
	}
	result, err := synthesize.Solve(ctx, &fitted.Problem, t.Synthesize)
	if err != nil {
		return design{}, err
	}
	if result.Certificate == nil {
		return design{result: result, fitted: fitted}, nil
	}
	for _, side := range result.Certificate.Sides() {
		if t.isBest(candidateOf(&estimate.Diagnostics)) {
			break
		}
		policy := &plant.Policy{Model: fitted.Model, Law: *side.Law()}
		if refusal := t.checkOrder(ctx, policy); refusal != nil {
			return design{result: infeasible(refusal, result.Options), fitted: fitted, wrongOrder: true}, nil
		}
	}
	if refusal := t.rehearse(result.Certificate); refusal != nil {
		result = infeasible(refusal, result.Options)
	}
	return design{result: result, fitted: fitted}, nil
}

func (t *tuner) reportDesign(d design) {
	t.report.Result = d.result
	t.report.Fitted = d.fitted
	t.report.WrongOrder = d.wrongOrder
	t.report.Robustness = d.robustness
	t.report.MoreData = d.result.Outcome == synthesize.Infeasible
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

func (r *Report) note(format string, args ...any) {
	r.Notes = append(r.Notes, fmt.Sprintf(format, args...))
}

func infeasible(refusal *identify.Refusal, o synthesize.Options) *synthesize.Result {
	return &synthesize.Result{Outcome: synthesize.Infeasible, Reason: refusal.Reason, Advice: refusal.Advice,
		AboutExperiment: refusal.AboutExperiment, Options: o}
}

// addElapsed adds the time since start to a total.
func addElapsed(total *time.Duration, start time.Time) { *total += time.Since(start) }
