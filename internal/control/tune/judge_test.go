package tune

import (
	"slices"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/control/rough"
	"github.com/coarseid/coarseid/plant"
)

func rivalOf(gain float64) []simpleFit {
	return []simpleFit{{sensors: []*rough.Model{{Paths: []rough.Path{{Gain: gain, Slow: 10, Fast: 0.001}}}}, rivals: true}}
}

func TestDoubtSignsHearsTheConfigAndTheRivals(t *testing.T) {
	for _, c := range []struct {
		raises, lowers string
		rivals         []simpleFit
		want           string
	}{
		{"y", "", rivalOf(1), ""},
		{"", "y", nil, "the config says that it lowers it"},
		{"", "", rivalOf(-1), "leave it open"},
	} {
		tuned := handMade(0.9)
		tuned.Actuators[0].Raises = c.raises
		tuned.Actuators[0].Lowers = c.lowers
		if got := tuned.doubtSigns(&tuned.best.Model, c.rivals); !strings.Contains(got, c.want) || (got == "") != (c.want == "") {
			t.Errorf("%+v: %q", c, got)
		}
	}
}

// Under u = −2y, a lag of 10 steps is stable up to a gain of about 10.
func TestDoubtStabilityTriesTheControllerOnEachRival(t *testing.T) {
	tuned := handMade(0.9)
	cert := gainOn(tuned, -2)
	for gain, stable := range map[float64]bool{1: true, 8: true, 12: false, -1: false} {
		if reason := tuned.doubtStability(cert, &rivals{simple: rivalOf(gain)}); (reason == "") != stable {
			t.Errorf("at a gain of %g: %q", gain, reason)
		}
	}
}

func TestDoubtFreeRunRefusesAModelThatExplainsNothing(t *testing.T) {
	data := jobFor([]float64{0.9}, []float64{1}).Data
	for effect, explains := range map[float64]bool{1: true, -1: false} {
		tuned := handMade(0.9)
		tuned.data = data
		tuned.ticks = data
		tuned.Logged = true
		tuned.best.Diagnostics.Spread = []float64{2.3, 1}
		model := &tuned.best.Model
		model.B[0][0] = effect
		model.X0[0] = 0
		model.U0[0] = 0
		if reason := tuned.doubtFreeRun(model, nil); (reason == "") != explains {
			t.Errorf("with an effect of %g: %q", effect, reason)
		}
	}
}

func TestCheckBaselineSaysHowToStateTheInputFromBefore(t *testing.T) {
	run := plant.Run{X: plant.Matrix{{0}}, U: slices.Repeat(plant.Matrix{{200}}, 100)}
	for k := range run.U {
		run.X = append(run.X, []float64{0.9*run.X[k][0] + 50})
	}
	job := &Job{Goal: handMade(0.9).Goal, Data: plant.Data{Runs: []plant.Run{run}}}
	if refusal := checkBaseline(job); refusal == nil || !strings.Contains(refusal.Advice, "copy its first row") {
		t.Errorf("%+v", refusal)
	}
	run.U[0] = []float64{0}
	if refusal := checkBaseline(job); refusal != nil {
		t.Errorf("with that row: %+v", refusal)
	}
}
