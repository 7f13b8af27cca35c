package tune

import (
	"errors"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/control/summary"
	"github.com/coarseid/coarseid/plant"
)

// describe gives a report its summary. A refusal that only lengthens the experiment is spared the work.
func (job *Job) describe(r *Report) {
	if r.MoreData && job.Patience != nil && !job.Patience.Ended {
		return
	}
	if subject, ok := summary.SubjectOf(r.Result, job.Sensors, job.Actuators); ok {
		subject.WarmUp = r.warmUp
		subject.Rival = r.rival
		subject.RivalPaths = r.rivalPaths
		r.Result.Summary = subject.Summarize()
		r.Result.Summary.Rough = r.refuted
	}
}

// keepBestModel leaves the best-order model with the result, unless that holds it already.
func (t *tuner) keepBestModel() {
	result, fitted := t.report.Result, t.report.Fitted
	if t.best == nil || result.Certificate != nil && t.isBest(candidateOf(&fitted.Diagnostics)) {
		return
	}
	// An objection that more data may cure is to the size of the effects, and not to the model's form.
	var objection *identify.Refusal
	t.report.refuted = errors.As(t.best.Diagnostics.Objection(), &objection) && !objection.MoreData
	best := Fitted{Problem: plant.Problem{Model: t.withPlayNoise(t.best).Model}}
	best.Period = t.Period
	best.Units = t.Units()
	best.setStride(t.Stride, t.ticks.InputDelay)
	result.BestModel = &best.Model
}
