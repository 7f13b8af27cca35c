package tune

import (
	"math"
	"strings"
	"testing"

	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

// underFeedback returns a tuner with a log of y⁺ = pole·y + 0.1u + w about a reading of 40 and an input of 50.
// w has a standard deviation of 1, and the input is −2y plus what extra makes of the tick and a normal draw.
func underFeedback(ticks int, pole float64, extra func(k int, draw float64) float64) *tuner {
	rng, y := Rand(1), 0.0
	var run plant.Run
	for k := range ticks {
		u := -2*y + extra(k, rng.NormFloat64())
		run.X = append(run.X, []float64{40 + y})
		run.U = append(run.U, []float64{50 + u})
		y = pole*y + 0.1*u + rng.NormFloat64()
	}
	goal := Goal{Sensors: []plant.Sensor{{Name: "y"}}, Actuators: []plant.Actuator{{Name: "u"}}}
	return &tuner{Job: &Job{Goal: goal, Logged: true}, ticks: plant.Data{Runs: []plant.Run{run}}}
}

func ditherOf(sigma float64) func(int, float64) float64 {
	return func(_ int, draw float64) float64 { return sigma * draw }
}

// kickOf kicks twice, since an input's one extreme counts as its limit.
func kickOf(size float64) func(int, float64) float64 {
	return func(k int, draw float64) float64 {
		if k == 200 || k == 600 {
			return size
		}
		return 0.01 * draw
	}
}

func TestCheckExcitedRefusesALogThatOnlyShowsItsController(t *testing.T) {
	// The feedback moves the input by 2 at each tick, so a dither of σ leaves about σ²/(4 + σ²) unexplained.
	// With a pole of 1.19 the sensor wanders far beyond its noise, and with 0.5 it is held.
	const wanders, held = 1.19, 0.5
	for _, c := range []struct {
		name    string
		tuned   *tuner
		refused bool
	}{
		{"no dither", underFeedback(1000, wanders, ditherOf(0)), true},
		{"one percent of dither", underFeedback(1000, wanders, ditherOf(0.2)), true},
		{"four percent", underFeedback(1000, wanders, ditherOf(0.4)), false},
		{"half, with a sensor that is held", underFeedback(1000, held, ditherOf(2)), true},
		{"seven tenths, with a sensor that is held", underFeedback(1000, held, ditherOf(3)), false},
		{"a large kick up", underFeedback(1000, wanders, kickOf(8)), false},
		{"a large kick down", underFeedback(1000, wanders, kickOf(-8)), false},
		{"a kick that is small beside the input's spread", underFeedback(1000, wanders, kickOf(3)), true},
		{"too few samples to tell", underFeedback(40, wanders, ditherOf(0)), false},
		{"just enough samples", underFeedback(55, wanders, ditherOf(0)), true},
	} {
		if err := c.tuned.checkExcited(); (err != nil) != c.refused {
			s, _ := surprisesOf(c.tuned.ticks, 0)
			t.Errorf("%s, which leaves %+v: %v", c.name, s, err)
		}
	}
}

func TestCheckExcitedSaysHowMuchTheSensorsExplain(t *testing.T) {
	tuned := underFeedback(1000, 0.5, ditherOf(0.2))
	if err := tuned.checkExcited(); err == nil || !strings.Contains(err.Error(), "explain 99% of what u does") || strings.Contains(err.Error(), "sigma") {
		t.Errorf("in a log: %v", err)
	}
	tuned.Identify.Noise = 1 // A proved bound needs no excitation to be right.
	if err := tuned.checkExcited(); err != nil {
		t.Error(err)
	}
}

func TestCheckExcitedTrustsAnExperimentWhoseDitherGotThrough(t *testing.T) {
	// The dither is 0.1. It is faint beside a range of over 100, unless it was meant to fill only a part of that.
	for a, refused := range map[plant.Actuator]bool{
		{Min: -10, Max: 110, Sigma: 50}: true,
		{Min: 10, Max: 100, Sigma: 50}:  false,
		{Min: -10, Max: 110, Sigma: 19}: true,
		{Min: -10, Max: 110, Sigma: 15}: false,
	} {
		tuned := underFeedback(1000, 0.5, ditherOf(0.1))
		tuned.Logged = false
		tuned.ticks.Actuators = []plant.Actuator{a}
		if err := tuned.checkExcited(); (err != nil) != refused || refused && !strings.Contains(err.Error(), "raise sigma") {
			t.Errorf("%+v: %v", a, err)
		}
	}
}

func TestCheckExcitedLooksOnlyWhereTheInputIsOffItsLimits(t *testing.T) {
	// An input that is at a limit for most of an experiment excites the plant by that.
	for saturated, refused := range map[int]bool{400: true, 600: false} {
		tuned := underFeedback(1000, 0.5, ditherOf(0))
		tuned.ticks.Actuators = []plant.Actuator{{Max: 100, Sigma: 10}}
		for k, u := range tuned.ticks.Runs[0].U[:saturated] {
			u[0] = float64(100 * (k / 50 % 2))
		}
		if err := tuned.checkExcited(); (err != nil) != refused {
			t.Errorf("with %d ticks at a limit: %v", saturated, err)
		}
	}
}

func TestCheckExcitedPassesAnInputThatItsOwnPastExplains(t *testing.T) {
	tuned := underFeedback(300, 0.5, ditherOf(0))
	for k, u := range tuned.ticks.Runs[0].U {
		u[0] = 50 + math.Sin(0.3*float64(k))
	}
	if _, judged := surprisesOf(tuned.ticks, 0); judged || tuned.checkExcited() != nil {
		t.Error("a sine was judged")
	}
}

func TestCheckExcitedTakesASensorAsHeldWithinThreeTimesItsNoise(t *testing.T) {
	// A sine of ω radians a tick has changes of 2·sin(ω/2) times its spread. As noise, they count for 1/√2 of that.
	for ratio, held := range map[float64]bool{2.9: true, 3.1: false} {
		omega := 2 * math.Asin(1/(ratio*math.Sqrt2))
		var run plant.Run
		for k := range 500 {
			run.X = append(run.X, []float64{7, 40 + math.Cos(omega*float64(k))})
		}
		if sensorsAreHeld(plant.Data{Runs: []plant.Run{run}}) != held {
			t.Errorf("at %g times its noise: want %v", ratio, held)
		}
	}
}

func TestCheckExcitedTakesAJumpToALimitForASetpointChange(t *testing.T) {
	tuned := underFeedback(1000, 1.19, ditherOf(0))
	tuned.ticks.Runs[0].U[500][0] = 200
	if err := tuned.checkExcited(); err != nil {
		t.Error(err)
	}
}
