package logbook

import (
	"strings"
	"testing"

	. "github.com/coarseid/coarseid/internal/testkit"
)

func TestLogsGiveASoundControllerOrNone(t *testing.T) {
	const useful = 3 // The first kinds must give one.
	for k, kind := range Kinds {
		t.Run(kind.Name, func(t *testing.T) {
			t.Parallel()
			for seed := range Seeds(SweepSize(1, 3)) {
				o := Try(t.Context(), kind, []int{10, 1, 100}[seed%3], uint64(seed), 200)
				result := o.Report.Result
				switch {
				case o.WrongSign || o.Unstable:
					t.Errorf("seed %d: %+v; %q", seed, o, o.Report.Notes)
				case k < useful && !o.Certified:
					t.Errorf("seed %d: %s; %q", seed, result.Reason, o.Report.Notes)
				case kind.Name == "PID at one setpoint" && (!strings.Contains(result.Reason, "the loop was closed") || strings.Contains(result.Advice, "sigma")):
					t.Errorf("seed %d: %s; %s", seed, result.Reason, result.Advice)
				}
			}
		})
	}
}
