package tune

import (
	"context"
	"fmt"

	"github.com/coarseid/coarseid/identify"
)

const (
	// At the first checkpoint, nine in ten refits must keep within this factor of the design's own sensitivity.
	// Each further one allows this much more, since the data are then slow to improve.
	refitSpread, spreadPerWait = 1.1, 0.02
	// From this gain on it is the certificate that limits the design, and more data would give a better one.
	// Likewise where the margins had to yield. That is waited out for this many checkpoints.
	limitingGain, patientWaits = 0.75, 4
	// A loose fit that rests on the warm-up too is waited out for this many, since few data near the setpoints cannot refute that.
	warmUpWaits = 2
	// Once a design is certified, this many smaller models are tried for one that is not held back. Each costs a whole design.
	freerTries = 2
)

// Patience says that an experiment can go on, if a controller is certified but not yet good.
type Patience struct {
	Waits        int     // the checkpoints so far
	QuietenBelow float64 // a Misfit under this may still be cured by smaller moves
	Ended        bool    // the experiment is over: a good controller is preferred as it was then, but any certified one will do
}

// runEnded is Run for a job whose Patience has ended.
func runEnded(ctx context.Context, job Job) *Report {
	job.Patience = &Patience{Waits: job.Patience.Waits}
	report := runByKind(ctx, &job)
	if !report.MoreData || report.Result.Certificate != nil {
		return report
	}
	job.Patience = nil
	return runByKind(ctx, &job)
}

// heldBack reports whether it is the model's error that limits a certified design for loads.
func (d design) heldBack() bool {
	return d.fitted.Loads != nil && (d.result.Certificate.Gain() > limitingGain || d.result.Advice != "")
}

// marginsHold reports whether a design keeps its sensitivity on the best-order model's refits, after so many checkpoints.
func (t *tuner) marginsHold(d design, waits int) bool {
	return d.robustness.Refits <= (refitSpread+spreadPerWait*float64(waits))*max(d.result.Margins.Sensitivity, t.Sensitivity)
}

// checkEnough asks for more data unless a design's margins hold, and the model's error does not limit it.
func (t *tuner) checkEnough(d design) *identify.Refusal {
	if t.Patience == nil || d.result.Margins == nil {
		return nil
	}
	const largestShown = 1000
	refusal := &identify.Refusal{Advice: "the experiment goes on", MoreData: true}
	switch waits := t.Patience.Waits; {
	case !t.marginsHold(d, waits):
		refusal.Reason = fmt.Sprintf("the margins do not hold yet: on plants that fit the data as well, the sensitivity reaches %.3g, where the design has %.3g",
			min(d.robustness.Refits, largestShown), d.result.Margins.Sensitivity)
	case waits < patientWaits && d.heldBack(), waits == 0 && d.gentled:
		refusal.Reason = "a controller can be certified, but the model's error still holds it back"
	case waits < warmUpWaits && t.report.MayBeCurved() && t.report.warmUp == 0:
		refusal.Reason = t.report.MisfitWords + ", and more data near the setpoints may show why"
	default:
		return nil
	}
	return refusal
}
