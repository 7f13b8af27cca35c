package tune

import (
	"context"
	"fmt"
	"slices"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/control/actuator"
	"github.com/coarseid/coarseid/synthesize"
)

const (
	// Plain lags make the simpler file, so they are kept unless their free run has this many times the error.
	plainWithin = 1.4
	// From this many steps on, plain lags have data enough for any order, and filters are tried only after a refusal.
	plentifulSteps = 20_000
)

const logAdvice = "record a longer log, in which each actuator makes a few large steps of its own, and the plant has time to answer each"

// runLogged is Run for a log. It chooses the stride and the form of model, unless the job asks for the paper's method.
func runLogged(ctx context.Context, job *Job) *Report {
	var report *Report
	if job.asksForPaper() {
		report = (&tuner{Job: job}).finish(ctx)
	} else {
		report = runAtStrides(ctx, job)
	}
	if result := report.Result; result.AboutExperiment {
		result.Advice = logAdvice
		result.AboutExperiment = false
	}
	return report
}

// asksForPaper reports whether the job's options leave no choice of the model.
func (job *Job) asksForPaper() bool {
	return job.Identify.Order.Lags > 0 || job.Identify.Noise > 0 || job.Identify.Ball
}

// runAtStrides tries the stride that suits the plant, and after a refusal those beside it. The first refusal is the one to report.
func runAtStrides(ctx context.Context, job *Job) *Report {
	if refusal := checkBaseline(job); refusal != nil {
		return &Report{Result: infeasible(refusal, job.Synthesize)}
	}
	// An error code would mislead the choice of stride, and hide a step test's rest.
	clean := *job
	var dropped int
	clean.Data, dropped = identify.DropSpikes(job.Data)
	report := tryStrides(ctx, &clean)
	if dropped > 0 {
		report.Notes = slices.Insert(report.Notes, 0, fmt.Sprintf(spikesNote, dropped))
	}
	return report
}

func tryStrides(ctx context.Context, job *Job) *Report {
	cycle := actuator.CommonCycle(job.Actuators)
	strides := []int{job.Stride}
	if job.Stride == 0 {
		strides = stridesFor(job.Data, cycle)
	}
	var first *Report
	for _, stride := range strides {
		report := runAtStride(ctx, *job, stride)
		if stride > 1 && job.Stride == 0 {
			report.note("a step of the model is %d rows, which are averaged; a stride of 1 would use each row", stride)
		}
		if report.Result.Outcome == synthesize.Certified {
			return report
		}
		if first == nil {
			first = report
		}
	}
	return first
}

func runAtStride(ctx context.Context, job Job, stride int) *Report {
	job.Stride = stride
	var notes []string
	job.Data, notes = prepareLog(job.Data, stride)
	report := runForms(ctx, &job)
	report.Notes = append(notes, report.Notes...)
	return report
}

// runForms fits with filters, or under the paper's objective with plain lags where those do as well.
func runForms(ctx context.Context, job *Job) *Report {
	if job.Sensitivity > 0 {
		return (&tuner{Job: job, filters: true}).finish(ctx)
	}
	plain := (&tuner{Job: job}).finish(ctx)
	certified := plain.Result.Outcome == synthesize.Certified
	if certified && (job.Data.Transitions() > plentifulSteps*job.Stride || plain.Fitted.Diagnostics.FreeRunFit == nil) {
		return plain
	}
	filtered := (&tuner{Job: job, filters: true}).finish(ctx)
	if filtered.Result.Outcome != synthesize.Certified {
		if certified || filtered.Fitted == nil {
			return plain
		}
		return filtered
	}
	if certified && 1-worstFreeRun(plain) < plainWithin*(1-worstFreeRun(filtered)) {
		return plain
	}
	return filtered
}

func worstFreeRun(r *Report) float64 {
	if fit := r.Fitted.Diagnostics.FreeRunFit; fit != nil {
		return slices.Min(fit)
	}
	return 0
}
