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
		r := &synthesize.Result{Outcome: synthesize.Failed, Reason: err.Error(), Options: job.Synthesize}
		if refusal := new(identify.Refusal); errors.As(err, &refusal) {
			r.Outcome, r.Reason, r.Advice, t.report.MoreData = synthesize.Infeasible, refusal.Reason, refusal.Advice, refusal.MoreData
			if t.best != nil && job.Identify.Order.Lags == 0 && job.Identify.Noise == 0 {
				t.report.MoreData = true // they may show the order that the residuals ask for
			}
		}
		t.report.Result = r
	}
	return t.report
}

type tuner struct {
	*Job
	report *Report
	data   plant.Data
	best   *identify.Estimate // of the order that fits best
}

func (t *tuner) run(ctx context.Context) error {
	orders, err := t.orders(ctx)
	if err != nil {
		return err
	}
	for i, order := range orders {
		attempt, err := t.try(ctx, order)
		if err != nil && i == 0 {
			return err
		}
		// Of several refusals, the best order's is the one to report.
		if certified := err == nil && attempt.Result.Outcome == synthesize.Certified; certified || i == 0 {
			t.report.Result, t.report.Fitted, t.report.MoreData, t.report.WrongOrder = attempt.Result, attempt.Fitted, attempt.MoreData, attempt.WrongOrder
			if certified && i > 0 {
				t.note("a smaller model is used, since the best-fitting one, of %d lags and %d input lags, earned no certificate; the controller stabilises both, and more data would improve it", orders[0].Lags, orders[0].InputLags)
			}
			if certified {
				return nil
			}
		}
	}
	return nil
}

func (t *tuner) note(format string, args ...any) {
	t.report.Notes = append(t.report.Notes, fmt.Sprintf(format, args...))
}

// orders cleans the data, fits the best order, and returns the orders to try.
func (t *tuner) orders(ctx context.Context) ([]identify.Order, error) {
	start := time.Now()
	defer func() { t.report.IdentifyTime = time.Since(start) }()
	var dropped int
	if t.data, dropped = identify.DropSpikes(t.Data); dropped > 0 {
		t.note("%d readings looked like spikes or error codes, and were left out", dropped)
	}
	if t.data.InputDelay > 0 {
		t.note("inputs act %d tick(s) late, and the model includes that; %s", t.data.InputDelay, feedback.LateAdvice)
	}
	o := t.options(identify.Order{})
	o.Noise = 0 // a proof still assumes the order, so the bootstrap judges that
	orders, err := identify.Orders(t.data, o)
	if err != nil {
		return nil, err
	}
	o.Order, o.Unchecked = orders[0], true
	if t.best, err = identify.Fit(ctx, t.data, o); err != nil {
		return nil, err
	}
	own := t.Identify.Order
	own.InputLags = cmp.Or(own.InputLags, own.Lags) // so that the best order is recognised, and not fitted again
	if own.Lags > o.Order.Lags && own.InputLags >= o.Order.InputLags && t.best.Diagnostics.Objection() != nil {
		o.Order = own // it may reach further back than the search did
		if t.best, err = identify.Fit(ctx, t.data, o); err != nil {
			return nil, err
		}
	}
	if t.Current != nil {
		t.report.CurrentUnstable = t.showsUnstable(ctx, t.Current)
	}
	if own.Lags > 0 || t.Identify.Noise > 0 {
		return []identify.Order{own}, nil
	}
	return orders, nil
}

func (t *tuner) options(order identify.Order) identify.Options {
	o := t.Identify
	o.Order = order
	o.Sensors, o.Actuators = t.Names()
	return o
}

// try designs for one order.
func (t *tuner) try(ctx context.Context, order identify.Order) (*Report, error) {
	start, estimate := time.Now(), t.best
	err := estimate.Diagnostics.Objection()
	if err == nil && (order != t.best.Diagnostics.Order || t.Identify.Noise > 0) {
		estimate, err = identify.Fit(ctx, t.data, t.options(order))
	}
	if t.report.IdentifyTime += time.Since(start); err != nil {
		return nil, err
	}

	start = time.Now()
	defer func() { t.report.SynthesizeTime += time.Since(start) }()
	fitted, err := t.Pose(estimate)
	if err != nil {
		return nil, err
	}
	result, err := synthesize.Solve(ctx, &fitted.Problem, t.Synthesize)
	if err != nil {
		return nil, err
	}
	report := &Report{Result: result, Fitted: fitted}
	if c := result.Certificate; c != nil && estimate.Diagnostics.Order != t.best.Diagnostics.Order {
		if stable, share := t.stabilises(ctx, &plant.Policy{Model: fitted.Model, Law: *c.Law()}); !stable || share < 1-t.risk() {
			best := t.best.Diagnostics
			report.WrongOrder = true
			report.Result = &synthesize.Result{Outcome: synthesize.Infeasible, Options: result.Options,
				Reason: fmt.Sprintf("the data ask for %d lags and %d input lags, and the controller from a model with %d and %d stabilises only %.0f%% of such plants",
					best.Lags, best.InputLags, fitted.Lags, fitted.InputLags, 100*share),
				Advice: "set lags to auto, or collect more samples"}
		}
	}
	report.MoreData = report.Result.Outcome == synthesize.Infeasible
	return report, nil
}
