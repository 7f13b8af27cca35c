package study

import (
	"context"
	"fmt"
	"maps"

	"github.com/coarseid/coarseid/internal/study/field"
	"github.com/coarseid/coarseid/internal/study/rig"
	"github.com/coarseid/coarseid/plant"
)

// The ways of collecting data whose sets are judged. The closed loop follows the open one, on the same plant.
const (
	openLoop   = "open loop"
	closedLoop = "closed loop"
	coldStart  = "cold start"
)

var setExperiments = []string{openLoop, closedLoop, coldStart}

// filteredSets counts how often the set holds a random process, when the filters and delays are chosen from the same data.
func filteredSets(quick bool) experiment {
	return experiment{name: "sets", variable: "loops", points: []int{1}, fullTrials: 300, quickTrials: 3,
		trial: func(ctx context.Context, loops int, seed uint64, record recorder) error {
			c := field.Random(loops, seed)
			warm := field.WarmStart()
			maps.Copy(warm.Config, bootstrapKeys(quick))
			warm.Tuned = func(r *rig.Rig) {
				judgeSet(c, r, openLoop, record)
				answer := r.Command(plant.Command{Cmd: "refine", Fresh: true})
				if answer.Event == "accepted" && r.Await(maxTicks).Event != "aborted" {
					judgeSet(c, r, closedLoop, record)
				}
			}
			field.Trial(ctx, c, warm, seed)
			cold := field.ColdStart()
			maps.Copy(cold.Config, bootstrapKeys(quick))
			cold.Tuned = func(r *rig.Rig) { judgeSet(c, r, coldStart, record) }
			field.Trial(ctx, c, cold, seed)
			return nil
		},
		summary: func(t *table) (lines []string) {
			for _, how := range setExperiments {
				covered, all := t.count("covered: " + how)
				line := fmt.Sprintf("%s: %d of %d sets hold the process, whose median distance is %.2f of their radius",
					how, covered, all, t.median(cell{1, "distance: " + how, ""}))
				if strided, _ := t.count("strided: " + how); strided > 0 {
					line += fmt.Sprintf("; %d more have a stride above 1, and are not judged", strided)
				}
				lines = append(lines, line)
			}
			return lines
		}}
}

// judgeSet records how far the process is from the rig's latest model, if there is one and it steps at every tick.
// A model with a stride describes means of readings, which Distance does not.
func judgeSet(c field.Case, r *rig.Rig, how string, record recorder) {
	if r.Report == nil || r.Report.Fitted == nil {
		return
	}
	model := &r.Report.Fitted.Model
	strided := model.Stride > 1
	record(c.Loops(), "strided: "+how, "", oneIf(strided))
	if strided {
		return
	}
	distance := c.Distance(model)
	record(c.Loops(), "distance: "+how, "", distance)
	record(c.Loops(), "covered: "+how, "", oneIf(distance <= 1))
}
