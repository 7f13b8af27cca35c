package tune

import (
	"fmt"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/control/feedback"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

// valveJob has 400 ticks of y⁺ = 0.9y + 0.1v, where the position v is dragged by the input through a play.
func valveJob(play float64) *Job {
	rng, position := Rand(1), 0.0
	run := plant.Run{X: plant.Matrix{{0}}}
	for t := range 400 {
		u := 3 * rng.NormFloat64()
		position = min(max(position, u-play), u+play)
		run.U = append(run.U, []float64{u})
		run.X = append(run.X, []float64{0.9*run.X[t][0] + 0.1*position + 0.005*rng.NormFloat64()})
	}
	job := jobFor(nil, nil)
	job.Actuators[0].Min = -50
	job.Actuators[0].Max = 50
	job.Data.Runs = []plant.Run{run}
	job.Identify = identify.Options{Trials: 200}
	job.WarmUp = true
	return job
}

func TestBacklashIsTakenOutOfTheFit(t *testing.T) {
	for play, note := range map[float64]string{0: "", 1.5: "backlash of ±1.5"} {
		report := Run(t.Context(), valveJob(play))
		wantOutcome(t, report, synthesize.Certified, "")
		if notes := strings.Join(report.Notes, "; "); !strings.Contains(notes, note) || play == 0 && notes != "" {
			t.Errorf("a play of %g gives the notes %q", play, notes)
		}
		Near(t, "the first step", feedback.Theta(&report.Fitted.Model).At(0, len(report.Fitted.A)), 0.1, 0.02)
	}
}

func TestAPositionStandsStillWithinItsPlay(t *testing.T) {
	run := plant.Run{U: plant.Matrix{{0}, {0.5}, {3}, {1.5}, {-1}}}
	tuner := &tuner{Job: &Job{}, ticks: plant.Data{Runs: []plant.Run{run}}}
	if got := fmt.Sprint(tuner.behindPlay([]float64{1}).Runs[0].U); got != "[[0] [0] [2] [2] [0]]" {
		t.Errorf("the positions are %s", got)
	}
}
