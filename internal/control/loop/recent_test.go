package loop_test

import (
	"math"
	"testing"

	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/internal/study/rig"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/sim"
)

// wantAtRest runs the heater, and checks the telemetry's means against the prediction and the true state.
func wantAtRest(t *testing.T, r *rig.Rig, what string, setpoint float64) {
	t.Helper()
	const ticks = 2000
	var cost, reported, squares float64
	for range ticks {
		r.Tick()
		now := r.Loop.Telemetry()
		if now.Moving {
			t.Fatalf("%s, the loop is still said to move", what)
		}
		cost += *now.RunningCost / now.PredictedCost / ticks
		reported += now.Scatter[0] * now.Scatter[0] / ticks
		squares += scalar.Square(r.Plant.X[0]-setpoint) / ticks
	}
	if scatter := math.Sqrt(reported / squares); cost < 0.5 || cost > 2 || math.Abs(scatter-1) > 0.15 {
		t.Errorf("%s, the running cost is %.3g times the predicted, and the scatter %.3g times the true one", what, cost, scatter)
	}
}

func TestASteadyLoadOrAMoveIsNoPartOfTheRunningCost(t *testing.T) {
	for objective, twoWindows := range map[string]int{"loads": 200, "noise": 2100} {
		t.Run(objective, func(t *testing.T) {
			r := Must(rig.New(t.Context(), load("h.yaml", "synthesize.objective="+objective), 1))
			if e := r.Await(3000); e.Event != "deployed" {
				t.Fatal(e)
			}
			r.Run(twoWindows)
			wantAtRest(t, r, "without a load", 45)

			// The load takes a fifth of the heater's range.
			r.Plant.Dynamics = Must(sim.Linear(plant.Matrix{{0.98}}, plant.Matrix{{0.1}}, nil, []float64{0.2}))
			r.Run(twoWindows)
			wantAtRest(t, r, "under a load", 45)
			if own := r.Loop.Current().Cost(); own < 20*r.Loop.Telemetry().PredictedCost {
				t.Errorf("the load costs only %g, so nothing was shown", own)
			}

			r.Command(plant.Command{Cmd: "setpoint", Values: map[string]float64{"x": 35}})
			r.Run(10)
			if now := r.Loop.Telemetry(); !now.Moving || now.Scatter[0] < 5 {
				t.Errorf("on the way to a setpoint the telemetry is %+v", now)
			}
			r.Run(twoWindows)
			wantAtRest(t, r, "at a new setpoint", 35)

			r.Command(plant.Command{Cmd: "stop"})
			r.Tick()
			if now := r.Loop.Telemetry(); now.Scatter != nil || now.RunningCost != nil {
				t.Errorf("after a stop the telemetry is %+v", now)
			}
		})
	}
}
