package summary

import (
	"fmt"
	"slices"

	"github.com/coarseid/coarseid/synthesize"
)

// Compare gives the old and the new figures of each loop that two summaries share, in a sentence. Either may be nil.
func Compare(before, after *synthesize.Summary) (sentences []string) {
	if before == nil || after == nil {
		return nil
	}
	p := phrases{after}
	for _, now := range after.Loops {
		i := slices.IndexFunc(before.Loops, func(l synthesize.LoopSummary) bool { return l.Sensor == now.Sensor })
		if i < 0 {
			continue
		}
		was, unit := before.Loops[i], after.Units[now.Sensor]
		sentence := fmt.Sprintf("%s: settling %s → %s", now.Sensor, p.timeOrNever(was.Settling), p.timeOrNever(now.Settling))
		// The dips after different loads say nothing about the controllers.
		if was.Actuator == now.Actuator && was.Load == now.Load {
			sentence += fmt.Sprintf(", dip after a load %s → %s", quantity(was.LoadDip, unit), quantity(now.LoadDip, unit))
		}
		sentences = append(sentences, sentence+fmt.Sprintf(", recovery %s → %s.", p.timeOrNever(was.Recovery), p.timeOrNever(now.Recovery)))
	}
	return sentences
}

func (p phrases) timeOrNever(t *float64) string {
	if t == nil {
		return "never"
	}
	return p.time(*t)
}
