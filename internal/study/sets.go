package study

import (
	"context"
	"fmt"

	"github.com/coarseid/coarseid/internal/study/field"
	"github.com/coarseid/coarseid/internal/study/rig"
	"github.com/coarseid/coarseid/plant"
)

// setExperiments are the ways of collecting data whose sets are judged. Each follows the one before it, on the same plant.
var setExperiments = []struct {
	name    string
	command *plant.Command // nil for the first experiment
}{
	{"open loop", nil},
	{"closed loop", &plant.Command{Cmd: "refine", Fresh: true}},
}

// filteredSets counts how often the set holds a random process, when the filters and delays are chosen from the same data.
func filteredSets() experiment {
	return experiment{name: "sets", variable: "loops", points: []int{1}, fullTrials: 300, quickTrials: 3,
		trial: func(ctx context.Context, loops int, seed uint64, record recorder) error {
			c := field.Random(loops, seed)
			judge := func(r *rig.Rig) {
				for _, how := range setExperiments {
					if how.command != nil && (r.Command(*how.command).Event != "accepted" || r.Await(maxTicks).Event == "aborted") {
						return
					}
					if r.Report != nil && r.Report.Fitted != nil {
						distance := c.Distance(&r.Report.Fitted.Model)
						record(loops, "distance: "+how.name, "", distance)
						record(loops, "covered: "+how.name, "", oneIf(distance <= 1))
					}
				}
			}
			field.Trial(ctx, c, field.Options{Tuned: judge}, seed)
			return nil
		},
		summary: func(t *table) (lines []string) {
			for _, how := range setExperiments {
				covered, all := t.count("covered: " + how.name)
				lines = append(lines, fmt.Sprintf("%s: %d of %d sets hold the process, whose median distance is %.2f of their radius",
					how.name, covered, all, t.median(cell{1, "distance: " + how.name, ""})))
			}
			return lines
		}}
}
