// Package tune is the slow half of the Coarse-ID cycle: from an experiment's data
// to a controller that may be deployed, or to the reason why none may.
package tune

import (
	"context"
	"fmt"
	"time"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/control/rough"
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
	Held      int       // the ticks at their end that are known to be near it; 0 if that is not known
	Heard     []float64 // each sensor's own noise; may be nil
	Sticks    bool      // friction has held the plant still
	Patience  *Patience // nil unless the experiment can go on
}

// Report is a Job's answer.
type Report struct {
	Result   *synthesize.Result
	Fitted   *Fitted  // nil if the data gave no model
	MoreData bool     // a refusal that a longer experiment may cure
	Notes    []string // what the operator should know besides

	Unsupported     bool // the model earned a certificate, but the judge found that the data do not support it
	CurrentUnstable bool // the data show that Job.Current does not stabilise the plant

	TooLoud     bool    // the refusal asks for smaller moves
	Misfit      float64 // the largest ratio of the best-order model's error to a sensor's own noise; 0 if that is not known
	MisfitWords string

	Robustness Robustness // of a certified design for loads

	IdentifyTime, SynthesizeTime time.Duration

	warmUp     int            // the steps at the start of the data that were left out
	rival      *plant.Model   // another fit, which the summary's ranges take in
	rivalPaths [][]rough.Path // and so they do these
	refuted    bool           // the data speak against even the best-order model
}

// PastLimit reports whether the data were not judged at all, since they or the options are past a limit.
func (r *Report) PastLimit() bool { return r.Fitted == nil && r.Result.Outcome == synthesize.Failed }

// Fitted is a problem file as fit writes it.
type Fitted struct {
	Format int `json:"format"`
	plant.Problem
	Diagnostics identify.Diagnostics `json:"diagnostics"`
}

// setStride notes it if a step of the model is several ticks. The input delay is still counted in ticks.
func (f *Fitted) setStride(stride, inputDelay int) {
	if stride <= 1 {
		return
	}
	f.Stride = stride
	f.Period *= plant.Duration(stride)
	f.InputDelay = inputDelay
	f.Format = f.FileFormat()
}

// Run carries out a job. Whatever goes wrong ends in the report's Result.
//
// The set covers variance, not bias, so a model with too few lags is the easiest to
// certify. A certified controller must therefore also pass the judge.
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

func (r *Report) note(format string, args ...any) {
	r.Notes = append(r.Notes, fmt.Sprintf(format, args...))
}
