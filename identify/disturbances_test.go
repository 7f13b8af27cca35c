package identify_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/identify"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

// The plant is y⁺ = 0.9y + 0.5u − 0.3·wind(t − 4). The other disturbances are constant, idle, and a copy of the input.
func TestOnlyADisturbanceWithAnEffectOfItsOwnIsFitted(t *testing.T) {
	const delay = 4
	rng, run := Rand(1), plant.Run{}
	y, wind := 0.0, 0.0
	for k := range 300 {
		if rng.Float64() < 0.2 {
			wind = float64(rng.IntN(5))
		}
		u := rng.NormFloat64()
		run.X = append(run.X, []float64{y})
		run.U = append(run.U, []float64{u})
		run.D = append(run.D, []float64{7, wind, rng.NormFloat64(), 2 * u})
		y = 0.9*y + 0.5*u - 0.3*run.D[max(k-delay, 0)][1] + 0.02*rng.NormFloat64()
	}
	o := identify.Options{Trials: 200, Disturbances: []string{"constant", "wind", "idle", "copy"}}
	if got := identify.RelevantDisturbances(plant.Data{Runs: []plant.Run{run}}, o); !slices.Equal(got, []int{1}) {
		t.Fatalf("the columns %v are relevant", got)
	}

	for k, row := range run.D {
		run.D[k] = row[1:2]
	}
	o.Disturbances = []string{"wind"}
	data := plant.Data{Runs: []plant.Run{run}}
	candidates := Must(identify.Candidates(data, o))
	plain := slices.IndexFunc(candidates, func(c identify.Candidate) bool { return c.Structures == nil })
	filtered := slices.IndexFunc(candidates, func(c identify.Candidate) bool { return c.Structures != nil })
	for _, c := range []identify.Candidate{candidates[plain], candidates[filtered]} {
		o.Order, o.Structures = c.Order, c.Structures
		model := Must(identify.Fit(t.Context(), data, o)).Model
		if model.B.Cols() != 1 || math.Abs(model.B[0][0]-0.5) > 0.01 || math.Abs(model.Disturbances.Taps[delay][0][0]+0.3) > 0.01 {
			t.Errorf("%+v gives B = %v and the taps %v", c, model.B, model.Disturbances.Taps)
		}
	}
}

func TestADisturbanceDoesNotVouchForADeadActuator(t *testing.T) {
	rng, run, y := Rand(1), plant.Run{}, 0.0
	for range 200 {
		wind := float64(rng.IntN(3))
		run.X = append(run.X, []float64{y})
		run.U = append(run.U, []float64{rng.NormFloat64()})
		run.D = append(run.D, []float64{wind})
		y = 0.9*y - 0.3*wind + 0.02*rng.NormFloat64()
	}
	_, err := identify.Fit(t.Context(), plant.Data{Runs: []plant.Run{run}}, identify.Options{Trials: 200, Disturbances: []string{"wind"}})
	if err == nil || !strings.Contains(err.Error(), "no effect") {
		t.Errorf("got %v", err)
	}
}

func TestARunWithoutATransitionIsLeftOutOfADisturbedFit(t *testing.T) {
	rng, run, y := Rand(1), plant.Run{}, 0.0
	for range 200 {
		u, wind := rng.NormFloat64(), float64(rng.IntN(3))
		run.X = append(run.X, []float64{y})
		run.U = append(run.U, []float64{u})
		run.D = append(run.D, []float64{wind})
		y = 0.9*y + 0.5*u - 0.3*wind + 0.02*rng.NormFloat64()
	}
	o := identify.Options{Order: identify.Order{Lags: 1}, Trials: 200, Actuators: []string{"heater"}, Disturbances: []string{"wind"}}
	for name, first := range map[string]plant.Run{"an empty run": {}, "a lone sample": {X: run.X[:1], D: run.D[:1]}} {
		e, err := identify.Fit(t.Context(), plant.Data{Runs: []plant.Run{first, run}}, o)
		if err != nil {
			t.Errorf("after %s: %v", name, err)
			continue
		}
		if got := slices.Concat(e.Model.Actuators, e.Model.Disturbances.Names); !slices.Equal(got, []string{"heater", "wind"}) {
			t.Errorf("after %s, the inputs are named %q", name, got)
		}
	}
}
