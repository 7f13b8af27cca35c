package study

import (
	"context"
	"fmt"

	"github.com/coarseid/coarseid/internal/study/limits"
)

// A step that a limit slows is to take at most this many times as long as it must.
const mostSlowness = 1.3

// limitedSensors plays steps and loads on heaters whose second sensor has only a limit.
func limitedSensors(quick bool) experiment {
	trial := func(ctx context.Context, x int, seed uint64, record recorder) error {
		r, err := limits.Try(ctx, bootstrapKeys(quick), seed)
		record(x, "tuned", "", oneIf(r.Tuned))
		if !r.Tuned {
			return err
		}
		record(x, "tripped", "", oneIf(r.Trouble != ""))
		record(x, "untold", "", oneIf(r.Untold))
		record(x, "peak over limit", "", r.Nearest)
		if r.Slowed {
			record(x, "time over quickest", "", r.Slowness)
			record(x, "near the quickest", "", oneIf(r.Slowness <= mostSlowness))
			record(x, "time over quickest or unlimited", "", r.Cost)
			record(x, "near either", "", oneIf(r.Cost <= mostSlowness))
		}
		return err
	}
	summary := func(t *table) []string {
		count := func(quantity string) string {
			yes, of := t.count(quantity)
			return fmt.Sprintf("%d of %d", yes, of)
		}
		figure := func(quantity string) string { return t.medianAndWorst(cell{0, quantity, ""}) }
		return []string{
			fmt.Sprintf("%s tuned; %s tripped; the peak is %s of the limit; the limit went unnamed in %s", count("tuned"), count("tripped"), figure("peak over limit"), count("untold")),
			fmt.Sprintf("a step that the limit slows takes %s times the quickest, and %s at most %g", figure("time over quickest"), count("near the quickest"), mostSlowness),
			fmt.Sprintf("over that or the loop's own time without the limit, it takes %s, and %s at most %g", figure("time over quickest or unlimited"), count("near either"), mostSlowness),
		}
	}
	return experiment{name: "limits", variable: "heater", points: []int{0}, fullTrials: 200, quickTrials: 1, trial: trial, summary: summary}
}
