// Package tune is the slow half of the Coarse-ID cycle: from an experiment's data
// to a controller that may be deployed, or to the reason why none may.
package tune

import (
	"cmp"
	"context"
	"errors"
	"fmt"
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
}

// Report is a Job's answer.
type Report struct {
	Result   *synthesize.Result
	Fitted   *Fitted  // nil if the data gave no model
	MoreData bool     // a refusal that a longer experiment may cure
	Notes    []string // what the operator should know besides

	WrongOrder      bool // the order that was asked for failed the check against the best one
	CurrentUnstable bool // the data show that Job.Current does not stabilise the plant

	IdentifyTime, SynthesizeTime time.Duration
}

// Fitted is a problem file as fit writes it.
type Fitted struct {
	Format int `json:"format"`
	plant.Problem
	Diagnostics identify.Diagnostics `json:"diagnostics"`
}

// Run carries out a job. Whatever goes wrong ends in the report's Result.
//
// The set covers variance, not bias, so a model with too few lags is the easiest to
// certify. A controller from any order but the best must therefore also stabilise
// the best-order model, and nearly all of its bootstrap refits.
func Run(ctx context.Context, job *Job) *Report {
	t := &tuner{Job: job, report: &Report{}}
	if err := t.run(ctx); err != nil {
		t.reportError(err)
	}
	return t.report
}

// tuner carries out one job.
type tuner struct {
	*Job
	report *Report
	data   plant.Data         // the job's, without spikes
	best   *identify.Estimate // of the order that fits best
}

// design is the outcome for one order.
type design struct {
	result     *synthesize.Result
	fitted     *Fitted
	wrongOrder bool
}

// run tries each order in turn, until one earns a certificate. If none does, the
// first order's refusal is the one to report.
func (t *tuner) run(ctx context.Context) error {
	orders, err := t.chooseOrders(ctx)
	if err != nil {
		return err
	}
	first, err := t.designFor(ctx, orders[0])
	if err != nil {
		return err
	}
	t.reportDesign(first)
	if first.result.Outcome == synthesize.Certified {
		return nil
	}
	for _, order := range orders[1:] {
		smaller, err := t.designFor(ctx, order)
		if err == nil && smaller.result.Outcome == synthesize.Certified {
			t.reportDesign(smaller)
			t.note("a smaller model is used, since the best-fitting one, of %d lags and %d input lags, earned no certificate; "+
				"the controller stabilises both, and more data would improve it", orders[0].Lags, orders[0].InputLags)
			break
		}
	}
	return nil
}

// chooseOrders cleans the data, fits the best order, judges the current controller
// by that fit, and returns the orders to try.
func (t *tuner) chooseOrders(ctx context.Context) ([]identify.Order, error) {
	defer addElapsed(&t.report.IdentifyTime, time.Now())
	t.cleanData()
	orders, err := identify.Orders(t.data, t.referenceOptions(identify.Order{}))
	if err != nil {
		return nil, err
	}
	t.best, err = identify.Fit(ctx, t.data, t.referenceOptions(orders[0]))
	if err != nil {
		return nil, err
	}

	// With both of its counts filled in, the order asked for can be recognised as the best one.
	asked := t.Identify.Order
	asked.InputLags = cmp.Or(asked.InputLags, asked.Lags)
	reachesFurther := asked.Lags > orders[0].Lags && asked.InputLags >= orders[0].InputLags
	if reachesFurther && t.best.Diagnostics.Objection() != nil {
		// The search has missed something, which the longer history may hold.
		t.best, err = identify.Fit(ctx, t.data, t.referenceOptions(asked))
		if err != nil {
			return nil, err
		}
	}
	if t.Current != nil {
		t.report.CurrentUnstable = t.showsUnstable(ctx, t.Current)
	}
	if t.orderIsFixed() {
		return []identify.Order{asked}, nil
	}
	return orders, nil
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
}

// options returns the job's options for a fit of the given order.
func (t *tuner) options(order identify.Order) identify.Options {
	o := t.Identify
	o.Order = order
	o.Sensors, o.Actuators = t.Names()
	return o
}

// referenceOptions returns the options for the best-order model, by which controllers are judged.
func (t *tuner) referenceOptions(order identify.Order) identify.Options {
	o := t.options(order)
	o.Noise = 0        // a proof still assumes the order, so the bootstrap judges that
	o.Unchecked = true // estimate raises the objections
	return o
}

// estimate returns the model of an order. If the residuals speak against even the
// best order, no other is fitted.
func (t *tuner) estimate(ctx context.Context, order identify.Order) (*identify.Estimate, error) {
	defer addElapsed(&t.report.IdentifyTime, time.Now())
	if err := t.best.Diagnostics.Objection(); err != nil {
		return nil, err
	}
	if order == t.best.Diagnostics.Order && t.Identify.Noise == 0 {
		return t.best, nil
	}
	return identify.Fit(ctx, t.data, t.options(order))
}

// designFor fits a model of one order, designs a controller for it, and cross-checks that.
func (t *tuner) designFor(ctx context.Context, order identify.Order) (design, error) {
	estimate, err := t.estimate(ctx, order)
	if err != nil {
		return design{}, err
	}
	defer addElapsed(&t.report.SynthesizeTime, time.Now())
	fitted, err := t.Problem(estimate)
	if err != nil {
		return design{}, err
	}
	result, err := synthesize.Solve(ctx, &fitted.Problem, t.Synthesize)
	if err != nil {
		return design{}, err
	}
	if result.Certificate != nil && estimate.Diagnostics.Order != t.best.Diagnostics.Order {
		policy := &plant.Policy{Model: fitted.Model, Law: *result.Certificate.Law()}
		if refusal := t.checkOrder(ctx, policy); refusal != nil {
			return design{result: infeasible(refusal, result.Options), fitted: fitted, wrongOrder: true}, nil
		}
	}
	return design{result: result, fitted: fitted}, nil
}

func (t *tuner) reportDesign(d design) {
	t.report.Result = d.result
	t.report.Fitted = d.fitted
	t.report.WrongOrder = d.wrongOrder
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

func (t *tuner) note(format string, args ...any) {
	t.report.Notes = append(t.report.Notes, fmt.Sprintf(format, args...))
}

func infeasible(refusal *identify.Refusal, o synthesize.Options) *synthesize.Result {
	return &synthesize.Result{Outcome: synthesize.Infeasible, Reason: refusal.Reason, Advice: refusal.Advice, Options: o}
}

// addElapsed adds the time since start to a total.
func addElapsed(total *time.Duration, start time.Time) { *total += time.Since(start) }
