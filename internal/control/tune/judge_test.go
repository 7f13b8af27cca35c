package tune

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/rough"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

func rivalOf(gain float64) []simpleFit {
	return []simpleFit{{paths: []rough.Path{{Gain: gain, Slow: 10, Fast: 0.001}}, rivals: true}}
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

// logOf returns a tuner with a log of y⁺ = 0.9y + effect(u), and handMade's model of it.
func logOf(input func(k int) float64, effect func(u float64) float64) *tuner {
	tuned, rng := handMade(0.9), Rand(1)
	run, y := plant.Run{}, 0.0
	for k := range 300 {
		run.X = append(run.X, []float64{y + 0.001*rng.NormFloat64()})
		run.U = append(run.U, []float64{input(k)})
		y = 0.9*y + effect(input(k))
	}
	tuned.Logged = true
	tuned.data = plant.Data{Runs: []plant.Run{run}}
	tuned.ticks = tuned.data
	tuned.best.Model.X0[0] = 0
	tuned.best.Model.U0[0] = 0
	tuned.best.Diagnostics.Spread = []float64{spreadOf(tuned.data, 0), 1}
	return tuned
}

func wave(k int) float64 { return math.Sin(2 * math.Pi * float64(k) / 50) }

func tenth(u float64) float64 { return 0.1 * u }

func TestDoubtFreeRunAsksASimpleModelToConfirmFewFrequencies(t *testing.T) {
	sine := logOf(wave, tenth)
	chirp := logOf(func(k int) float64 { return wave(k * k / 50) }, tenth)
	for _, c := range []struct {
		tuned  *tuner
		simple []simpleFit
		want   string
	}{{sine, nil, "only a few kinds of move"}, {sine, []simpleFit{{}}, "only a few kinds of move"}, {sine, []simpleFit{{close: true}}, ""}, {chirp, nil, ""}} {
		if got := c.tuned.doubtFreeRun(&c.tuned.best.Model, c.simple); !strings.Contains(got, c.want) || (got == "") != (c.want == "") {
			t.Errorf("with %v: %q, want %q", c.simple, got, c.want)
		}
	}
}

func TestDoubtFreeRunCountsWhatTheMeansHaveAveragedOut(t *testing.T) {
	tuned := logOf(wave, tenth)
	confirmed := []simpleFit{{close: true}}
	tuned.ticks = logOf(wave, func(u float64) float64 { return 10 * tenth(u) }).data
	if reason := tuned.doubtFreeRun(&tuned.best.Model, confirmed); !strings.Contains(reason, "something else moves it") {
		t.Errorf("the steps hold a hundredth of the rows' variance: %q", reason)
	}
}

func TestDoubtFreeRunDoesNotLetAModelExplainTheRounding(t *testing.T) {
	tuned := logOf(wave, tenth)
	perfect := []simpleFit{{rivals: true, errors: []float64{0}}}
	if reason := tuned.doubtFreeRun(&tuned.best.Model, perfect); reason != "" {
		t.Fatal(reason)
	}
	step := 2 * spreadOf(tuned.ticks, 0)
	for k, x := range tuned.ticks.Runs[0].X {
		x[0] = step * float64(k/10%2)
	}
	if reason := tuned.doubtFreeRun(&tuned.best.Model, perfect); !strings.Contains(reason, "something else moves it") {
		t.Errorf("the sensor only flickers between two values: %q", reason)
	}
}

func TestDoubtSignsHearsAnySimpleFitOfALog(t *testing.T) {
	poor := rivalOf(-1)
	poor[0].rivals = false
	for logged, refused := range map[bool]bool{true: true, false: false} {
		tuned := handMade(0.9)
		tuned.Logged = logged
		if reason := tuned.doubtSigns(&tuned.best.Model, poor); (reason != "") != refused {
			t.Errorf("logged %v: %q", logged, reason)
		}
	}
}

func TestDoubtStabilityTriesTheControllerOnTheLongerModel(t *testing.T) {
	tuned := handMade(0.9)
	for effect, stable := range map[float64]bool{0.2: true, 0.5: false} {
		longer := handMade(0.9).best.Model
		longer.B[0][0] = effect
		if reason := tuned.doubtStability(gainOn(tuned, -4), &rivals{longer: &longer}); (reason == "") != stable {
			t.Errorf("with an effect of %g: %q", effect, reason)
		}
	}
}

func TestASimpleFitFindsThePlantOfALogThatBeginsMidway(t *testing.T) {
	tuned := logOf(func(k int) float64 { return float64(k / 40 % 2) }, tenth)
	tuned.data.Runs[0] = feedback.RunFrom(tuned.data.Runs[0], 45)
	fits := tuned.fitSimple()
	if len(fits) == 0 || !fits[0].close {
		t.Fatalf("got %+v", fits)
	}
	Near(t, "the gain", fits[0].paths[0].Gain, 1, 0.05)
}

func TestAThermostatsPeriodKeepsSixteenSteps(t *testing.T) {
	var run plant.Run
	for k, y := 0, 0.0; k < 20_000; k++ {
		u := float64(k / 160 % 2)
		run.X = append(run.X, []float64{y})
		run.U = append(run.U, []float64{u})
		y += (u - 0.5 - y) / 3000
	}
	if strides := stridesFor(plant.Data{Runs: []plant.Run{run}}, 1); strides[0] > 320/(stepsInSwing-1) {
		t.Errorf("the strides are %v", strides)
	}
}
