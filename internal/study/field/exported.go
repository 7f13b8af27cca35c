package field

import (
	"context"

	"github.com/coarseid/coarseid/internal/control/pid"
	"github.com/coarseid/coarseid/synthesize"
)

// TrialOfExport is TrialOfPID for the gains that export gives for a controller, whose tick must be a second. The result may be a refusal.
func TrialOfExport(ctx context.Context, c Case, result *synthesize.Result, seed uint64) Result {
	failed := unmeasured()
	if result == nil || result.Certificate == nil {
		failed.Failure = "there is no controller to export"
		return failed
	}
	d, err := pid.For(ctx, result, nil, nil, pid.Form{Period: 1})
	if err != nil {
		failed.Failure = err.Error()
		return failed
	}
	l := d.Loops[0]
	return TrialOfPID(ctx, c, PID{Kp: l.Kp, Ki: l.Ki, Kd: l.Kd, Pole: l.Filter / (l.Filter + 1)}, Usual(), seed)
}
