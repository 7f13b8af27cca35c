package safety

import (
	"fmt"
	"math"
	"testing"

	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

func TestAForecastRunsTheModelOverTheGap(t *testing.T) {
	w := newRig(Regulating, withTolerance(3)).watch
	w.residuals[0] = residual{mean: 0.25, last: 0.5}
	w.predict([]float64{10}, 2)
	f := w.next[0]
	about(t, "the value", f.value, 50+1+0.98)
	about(t, "sigma", f.sigma, 3*2*0.01)
	about(t, "the bias", f.bias, 0.5)
	about(t, "the trend", f.trend, 1)
	about(t, "the motion", f.motion, 1.98+0.5)
	about(t, "the gate", f.gate, 8*0.06+3*2.48/2)
}

func TestAForecastIsAboutTheModelsEquilibrium(t *testing.T) {
	w := newRig(Regulating, withProblem(func(p *plant.Problem) {
		p.X0 = []float64{20}
		p.U0 = []float64{1}
	})).watch
	w.predict([]float64{6}, 1)
	about(t, "the value", w.next[0].value, 20+0.98*30+0.2*5)
	about(t, "the input that holds 50", w.restingInput([]float64{50})[0], 1+3)
}

func TestAForecastIsLessSureFarFromTheData(t *testing.T) {
	for name, c := range map[string]struct {
		edit func(*plant.Problem)
		want float64
	}{
		"an ellipsoid": {func(p *plant.Problem) {
			p.E = plant.Matrix{{2}}
			p.D = diagonal(0.001, 0.002)
			p.Mean = []float64{47, 3}
		}, 0.01 + 2*0.005},
		"a ball": {func(p *plant.Problem) {
			p.EpsA = new(0.0006)
			p.EpsB = new(0.008)
		}, 0.01 + 0.05},
	} {
		w := newRig(Regulating, withProblem(c.edit)).watch
		w.predict([]float64{5}, 1)
		about(t, name, w.next[0].sigma, c.want)
	}
}

// secondLag gives a model with one tick of dead time a second lag of its sensor instead: x⁺ = 0.9x + 0.08x⁻ + 0.2u.
func secondLag(p *plant.Problem) {
	p.Lags = 2
	p.InputLags = 1
	p.A = plant.Matrix{{0.9, 0.08}, {1, 0}}
	p.B = plant.Matrix{{0.2}, {0}}
}

func TestAForecastIsRoughWhileItsLagsHoldALostReading(t *testing.T) {
	r := newRig(Regulating, delayed(1), withProblem(secondLag))
	r.read(math.NaN())
	for _, want := range []float64{0.02, 0.02, 0.01, 0.01} {
		r.read(50)
		about(t, "sigma", r.watch.next[0].sigma, want)
	}
}

func TestAModelPredictsOnlyOnceItsLagsHoldRealReadings(t *testing.T) {
	// The rig has a past of two readings.
	for delay, want := range map[int]int{0: 1, 1: 1, 2: 2, 4: 4} {
		w := newRig(Regulating, delayed(delay)).watch
		at := firstTick(10, func(int) bool {
			w.predict([]float64{5}, 1)
			defer w.advance([]float64{50}, nil)
			return w.predicts()
		})
		equal(t, fmt.Sprint("the first prediction behind a dead time of ", delay), at, want)
	}
}

func TestANewWatchKnowsTheInputsThatAreStillOnTheirWay(t *testing.T) {
	r := newRig(Holding)
	r.stay(200, 5, 50)
	r.show(7, 50)
	r.show(9, 50)
	r.Use(newRig(Regulating, delayed(2)).watch, Regulating)
	r.show(5, 50.4)
	about(t, "the first forecast", r.watch.next[0].value, 50.4)
	r.show(5, 51)
	about(t, "the second", r.watch.next[0].value, 0.98*50.4+1.8)
}

func TestARefillBeforeAStartIsNoLoadAfterIt(t *testing.T) {
	r := newRig(Holding)
	r.show(0, 30)
	r.Use(newRig(Regulating, delayed(1), withProblem(secondLag)).watch, Regulating)
	// The model rests at 50 under an input of 5, and gets 0 for two ticks.
	about(t, "what the inputs have not caused", r.watch.freeRun.state.V[0], 30-(0.9*49+0.08*50))
}

func TestTheLoadIsWhatThePlantsOwnDecayDoesNotExplain(t *testing.T) {
	r := newRig(Relearning)
	for _, load := range []float64{-0.5, 1, 0} {
		r.follow(7, load)
		Near(t, "1 more than the load", 1+r.watch.loads[0], 1+load, 1e-6)
	}
	// Over a gap of two ticks, the decay is taken to be twice that of one.
	off, x := r.watch.freeRun.state.V[0], r.x
	r.read(math.NaN())
	r.read(0.98*(0.98*x+1.4) + 1.4 - 3)
	about(t, "the load over a gap", r.watch.loads[0], -3+(0.98*0.98-0.96)*off)
}

func withOutdoors(p *plant.Problem) {
	p.Disturbances = &plant.Disturbances{
		Names: []string{"outdoors"},
		D0:    []float64{10},
		Min:   []float64{-50},
		Max:   []float64{50},
		Noise: []float64{0},
		Taps:  []plant.Matrix{{{0.1}}},
	}
}

func TestAMeasuredDisturbanceEntersTheForecastAtItsOwnTick(t *testing.T) {
	past := [][]float64{{0, 40}, {0, 12}, {0, 15}, {0, 30}}
	for gap, want := range map[int]float64{1: 50.2, 2: 50 + 0.98*0.5 + 0.2} {
		r := newRig(Regulating, withProblem(withOutdoors))
		r.watch.NameDisturbances([]string{"wind", "outdoors"})
		r.Step(Observation{X: []float64{50}, Gap: gap, Disturbances: past})
		about(t, fmt.Sprint("the forecast over a gap of ", gap), r.watch.next[0].value, want)
	}

	w := newRig(Regulating, withProblem(withOutdoors)).watch
	w.measure([][]float64{{40}, {12}, {15}, {30}})
	w.predictAt(2, []float64{5}, 1)
	about(t, "the forecast of two ticks ago", w.next[0].value, 52)
}

func TestAModelWithAStrideSeesTheMeansOfEachStep(t *testing.T) {
	w := newRig(Regulating, withStride(3)).watch
	step := func(x, u float64, gap int) []float64 { return w.stepOf(reading{[]float64{x}, gap}, []float64{u}).x }
	equal(t, "steps within the stride", len(step(51, 4, 1))+len(step(52, 5, 1)), 0)
	about(t, "the mean reading", step(56, 9, 1)[0], 53)
	about(t, "the mean input", w.input[0], 6)

	equal(t, "steps within the stride", len(step(51, 3, 1)), 0)
	about(t, "the mean of the readings that came", step(55, 6, 2)[0], 53)
	about(t, "the mean input over a loss", w.input[0], 5)

	about(t, "the reading for a step that was lost whole", step(57, 5, 4)[0], 57)
	about(t, "the reading after a reset", step(20, 5, 0)[0], 20)
	equal(t, "a forecast after a reset", w.predicts(), false)
}
