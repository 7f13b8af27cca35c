package runtime_test

import (
	"context"
	"math"
	"slices"
	"testing"

	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/runtime"
	"github.com/coarseid/coarseid/safety"
)

// The hand-made plants rest at a reading of 40 under an input of 30, and have a steady gain of 1.
const restY, restU = 40.0, 30.0

var valve = plant.Actuator{Name: "u", Min: 5, Max: 105, Safe: 7}

// design is an exact model with a law that was chosen by hand.
type design struct {
	plant.Problem
	law plant.Law
}

// proportional is y⁺ = 0.9y + 0.1u under u = −4y, which puts the pole at 0.5.
func proportional() *design {
	d := &design{law: plant.Law{K: plant.Matrix{{-4}}}}
	d.Model = plant.Model{A: plant.Matrix{{0.9}}, B: plant.Matrix{{0.1}}}
	d.Layout = plant.Layout{Sensors: []string{"y"}, X0: []float64{restY}, U0: []float64{restU}}
	d.Q = plant.Matrix{{4}}
	d.R = plant.Matrix{{0.25}}
	return d
}

// integral is the same plant under a PI law, with poles at 0.64 and 0.86.
func integral() *design {
	d := &design{law: plant.Law{K: plant.Matrix{{-4, -0.5}}}}
	d.Model = plant.Model{A: plant.Matrix{{0.9, 0}, {1, 1}}, B: plant.Matrix{{0.1}, {0}}, W: plant.Matrix{{1e-8, 0}, {0, 0}}}
	d.Layout = plant.Layout{Sensors: []string{"y"}, Tracked: []string{"y"}, X0: []float64{restY, 0}, U0: []float64{restU}}
	d.Q = plant.Matrix{{4, 0}, {0, 0.1}}
	d.R = plant.Matrix{{0.25}}
	return d
}

// delayed is that plant with a tick of dead time.
func delayed() *design {
	d := &design{law: plant.Law{K: plant.Matrix{{-4, -0.4, -0.4}}}}
	d.Model = plant.Model{A: plant.Matrix{{0.9, 0.1, 0}, {0, 0, 0}, {1, 0, 1}}, B: plant.Matrix{{0}, {1}, {0}}, W: plant.Matrix{{1e-8, 0, 0}, {0, 0, 0}, {0, 0, 0}}}
	d.Layout = plant.Layout{Sensors: []string{"y"}, Tracked: []string{"y"}, InputLags: 2, X0: []float64{restY, restU, 0}, U0: []float64{restU}}
	d.Q = plant.Matrix{{4, 0, 0}, {0, 0, 0}, {0, 0, 0.1}}
	d.R = plant.Matrix{{0.25}}
	return d
}

// coasting is two lags with poles at 0.9, under a PID law that puts all three at 0.7.
func coasting() *design {
	d := delayed()
	d.law.K = plant.Matrix{{-70, 44, -2.7}}
	d.A = plant.Matrix{{1.8, -0.81, 0}, {1, 0, 0}, {1, 0, 1}}
	d.B = plant.Matrix{{0.01}, {0}, {0}}
	d.Lags = 2
	d.InputLags = 1
	d.X0 = []float64{restY, restY, 0}
	return d
}

// forLoads gives a design the objective whose setpoints are shaped.
func (d *design) forLoads() *design {
	d.Loads = &plant.Loads{Sensitivity: 2, Ranges: slices.Repeat([]float64{100}, len(d.R))}
	return d
}

func (d *design) controller(actuators ...plant.Actuator) *runtime.Controller {
	return Must(runtime.NewController(Must(safety.Certify(context.Background(), &d.Problem, &d.law)), actuators))
}

// bench runs a controller on the plant of its own design, which has one sensor and one actuator.
type bench struct {
	*runtime.Controller
	model *plant.Model
	state []float64 // about the model's rest
	load  float64   // adds to the input

	readings, inputs [][]float64 // newest first
}

func (d *design) bench() *bench {
	b := &bench{Controller: d.controller(valve), model: &d.Model, state: make([]float64, len(d.A)), readings: [][]float64{{restY}}}
	aimAt(b.Controller, restY)
	return b
}

func (b *bench) y() float64 { return b.readings[0][0] }

// act moves the plant on under an input.
func (b *bench) act(u float64) {
	next := make([]float64, len(b.state))
	for i, row := range b.model.A {
		next[i] = b.model.B[i][0] * (u + b.load - restU)
		for k, a := range row {
			next[i] += a * b.state[k]
		}
	}
	b.state = next
	b.readings = slices.Insert(b.readings, 0, []float64{restY + next[0]})
	b.inputs = slices.Insert(b.inputs, 0, []float64{u})
}

// run closes the loop for some ticks, and returns the inputs and the readings that they led to.
func (b *bench) run(ticks int) (inputs, readings []float64) {
	for range ticks {
		u := b.Step(b.readings[0])[0]
		b.act(u)
		inputs = append(inputs, u)
		readings = append(readings, b.y())
	}
	return inputs, readings
}

// answers returns the first input at each of some readings, which no plant follows.
func answers(c *runtime.Controller, readings ...float64) (inputs []float64) {
	for _, y := range readings {
		inputs = append(inputs, c.Step([]float64{y})[0])
	}
	return inputs
}

// wantValues allows for rounding, and for the priorities by which a target is found.
func wantValues(t *testing.T, what string, got []float64, want ...float64) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-6 }) {
		t.Errorf("%s: got %.8g, want %.8g", what, got, want)
	}
}

func wantAll(t *testing.T, what string, got []float64, want float64) {
	t.Helper()
	wantValues(t, what, got, slices.Repeat([]float64{want}, max(len(got), 1))...)
}

// bothObjectives runs a test on a design as it is, and on the same for loads.
func bothObjectives(t *testing.T, d func() *design, test func(*testing.T, *design)) {
	t.Run("noise", func(t *testing.T) { test(t, d()) })
	t.Run("loads", func(t *testing.T) { test(t, d().forLoads()) })
}

// skipIfShort leaves out a test that solves for its laws, which takes far longer than all hand-made ones together.
func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("it runs the solver")
	}
}
