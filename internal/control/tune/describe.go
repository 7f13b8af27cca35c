package tune

import (
	"github.com/coarseid/coarseid/internal/control/summary"
	"github.com/coarseid/coarseid/plant"
)

// describe gives a report its summary. A refusal that only lengthens the experiment is spared the work.
func (job *Job) describe(r *Report) {
	if r.MoreData && job.Patience != nil {
		return
	}
	if subject, ok := summary.SubjectOf(r.Result, job.Sensors, job.Actuators); ok {
		r.Result.Summary = subject.Summarize()
	}
}

// keepBestModel leaves the best-order model with the result, unless that holds it already.
func (t *tuner) keepBestModel() {
	result, fitted := t.report.Result, t.report.Fitted
	if t.best == nil || result.Certificate != nil && t.isBest(candidateOf(&fitted.Diagnostics)) {
		return
	}
	best := Fitted{Problem: plant.Problem{Model: t.withPlayNoise(t.best).Model}}
	best.Period = t.Period
	best.Units = t.Units()
	if t.Stride > 1 {
		best.setStride(t.Stride, t.ticks.InputDelay)
	}
	result.BestModel = &best.Model
}
