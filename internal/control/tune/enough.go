package tune

import (
	"fmt"

	"github.com/coarseid/coarseid/identify"
)

const (
	// At the first checkpoint, nine in ten refits must keep within this factor of the design's own sensitivity.
	// Each further one allows this much more, since the data are then slow to improve.
	refitSpread, spreadPerWait = 1.1, 0.02
	// From this gain on it is the certificate that limits the design, and more data would give a better one.
	// Likewise where the margins had to yield. That is waited out for this many checkpoints.
	limitingGain, patientWaits = 0.85, 4
)

// Patience says that an experiment can go on, if a controller is certified but not yet good.
type Patience struct {
	Waits int // the checkpoints so far
}

// checkEnough asks for more data unless a design's margins hold on the best-order model and its refits.
func (t *tuner) checkEnough(d design) *identify.Refusal {
	if t.Patience == nil || d.result.Margins == nil {
		return nil
	}
	waits := t.Patience.Waits
	own := max(d.result.Margins.Sensitivity, t.Sensitivity)
	refusal := &identify.Refusal{Advice: "the experiment goes on", MoreData: true}
	switch {
	case d.robustness.Refits > (refitSpread+spreadPerWait*float64(waits))*own:
		refusal.Reason = fmt.Sprintf("the margins do not hold yet: on plants that fit the data as well, the sensitivity reaches %.3g, where the design has %.3g", min(d.robustness.Refits, 1000), own)
	case waits < patientWaits && (d.result.Certificate.Gain() > limitingGain || d.result.Advice != ""):
		refusal.Reason = "a controller can be certified, but the model's error still holds it back"
	default:
		return nil
	}
	return refusal
}
