package tune

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/coarseid/coarseid/internal/control/actuator"
	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/runtime"
	"github.com/coarseid/coarseid/safety"
)

const (
	// A scene lasts this many of the closed loop's time constants, within these bounds in ticks.
	sceneTimeConstants, shortestScene, longestScene = 10, 150, 450
	// The plant's noise is on for the first third of a scene, and its last third is judged.
	sceneParts = 3
	// An input oscillates if it then still reaches a limit, and turns round this often after crossing this share of its range.
	oscillatingTurns, oscillatingShare = 2, 0.2
	// An unstable plant is lost once a sensor is this many times further off than in the experiment.
	lostSpreads = 1000
	// An input is busy from this share of the way from its target to a limit.
	busyShare = 0.5
)

// rehearsal runs a controller as it will run, with the real actuators, on a model in the plant's place.
type rehearsal struct {
	Goal
	controller *runtime.Controller
	bank       *actuator.Bank
	rng        *rand.Rand
	stride     int
	ticks      int // of a scene, in steps of the model
	lastRun    plant.Run

	shape    layout.Layout
	theta    la.Mat
	constant []float64
	noise    la.Mat
	spread   []float64 // of the signals in the data
	unstable bool

	z        []float64 // the plant's state, and what it gets of the inputs
	load     []float64
	inputs   la.Mat // over the judged part of a scene
	strained bool   // an input has been busy
}

// start puts the plant where the data end, and lets the controller take over.
// An unstable plant is handed over at its target, by a reset or by the user's gain.
func (r *rehearsal) start() {
	y, u := r.controller.Target()
	readings, inputs := [][]float64{y}, [][]float64{u}
	if !r.unstable {
		steps := r.lastRun.Transitions()
		readings = slices.Clone(r.lastRun.X[max(steps+1-safety.PastTicks, 0):])
		inputs = slices.Clone(r.lastRun.U[max(steps-safety.PastTicks, 0):steps])
		slices.Reverse(readings)
		slices.Reverse(inputs)
	}
	r.shape.Recall(r.z[:r.shape.States()], readings, inputs)
	r.bank.Settle(inputs[0])
	r.controller.SetLoad(nil)
	r.controller.Start(readings, inputs)
}

// play runs a scene, and says what went wrong in it.
func (r *rehearsal) play(scene string) error {
	n, m := r.shape.States(), r.shape.Sensors
	target, steady := r.controller.Target()
	next, draws := la.New(m, 1), la.New(r.noise.C, 1)
	for t := range r.ticks {
		wish := slices.Clone(r.controller.Step(r.z[:m]))
		u := slices.Clone(wish)
		r.bank.ApplyStep(u, r.stride)
		r.controller.Applied(u)
		if judged := t - (r.ticks - r.inputs.C); judged >= 0 {
			r.inputs.Put(0, judged, la.Col(r.withoutRipple(u, wish)))
		}
		for j, a := range r.Actuators {
			r.z[n+j] = u[j] + r.load[j]
			r.strained = r.strained || u[j]-steady[j] > busyShare*(a.Max-steady[j]) || steady[j]-u[j] > busyShare*(steady[j]-a.Min)
		}
		copy(next.V, r.constant)
		next.AddApplied(r.theta, la.Col(r.z))
		if t < r.ticks/sceneParts {
			for i := range draws.V {
				draws.V[i] = r.rng.NormFloat64()
			}
			next.AddApplied(r.noise, draws)
		}
		r.shape.Shift(la.Col(r.z[:n]), la.Col(r.z[n:]))
		copy(r.z, next.V)
		if err := r.checkSensors(target); err != nil {
			return fmt.Errorf("%w %s", err, scene)
		}
	}
	for j, a := range r.Actuators {
		if oscillates(r.inputs.Row(j), a, r.stride) {
			return fmt.Errorf("%s saturates and oscillates %s", a.Name, scene)
		}
	}
	return nil
}

// withoutRipple returns the inputs with each relay's wish in place of its duty. Under its least
// on-time a relay skips cycles, and that is no oscillation of the loop's.
func (r *rehearsal) withoutRipple(u, wish []float64) []float64 {
	smooth := slices.Clone(u)
	for j, a := range r.Actuators {
		if a.Cycle > 0 {
			smooth[j] = a.Clip(wish[j])
		}
	}
	return smooth
}

func (r *rehearsal) checkSensors(target []float64) error {
	for i, s := range r.Sensors {
		lo, hi := s.Limits()
		switch y := r.z[i]; {
		case y < lo || y > hi:
			return fmt.Errorf("%s crosses its limit of %g", s.Name, min(max(y, lo), hi))
		case r.unstable && !(math.Abs(y-target[i]) < lostSpreads*r.spread[i]):
			return fmt.Errorf("%s is lost once the actuators saturate", s.Name)
		}
	}
	return nil
}

func oscillates(u []float64, a plant.Actuator, stride int) bool {
	if slices.Min(u) > a.Min && slices.Max(u) < a.Max {
		return false
	}
	// Near a limit a relay works in pulses of its least times, which are no oscillation.
	pulse := float64(max(a.MinOn, a.MinOff)) / float64(stride)
	swing := (oscillatingShare + pulse) * (a.Max - a.Min)
	low, high := u[0], u[0]
	direction, moves := 0, 0
	for _, v := range u {
		low = min(low, v)
		high = max(high, v)
		if direction <= 0 && v > low+swing {
			direction = 1
			high = v
			moves++
		} else if direction >= 0 && v < high-swing {
			direction = -1
			low = v
			moves++
		}
	}
	return moves >= oscillatingTurns
}

// usePlant sets the sensors' rows of the model that plays the plant. All refits agree at the data's mean.
func (r *rehearsal) usePlant(model *plant.Model, theta la.Mat) {
	n, m := r.shape.States(), r.shape.Sensors
	origin := make([]float64, n+r.shape.Inputs)
	copy(origin[:n], model.X0)
	copy(origin[n:], model.U0)
	mean := make([]float64, len(origin))
	if model.Mean != nil {
		r.shape.Rest(mean[:n], model.Mean[:m], model.Mean[m:])
		copy(mean[n:], model.Mean[m:])
	}
	fitted := feedback.Theta(model)
	for i := range m {
		atMean := origin[i] + la.Dot(fitted.Row(i), mean) - la.Dot(fitted.Row(i), origin)
		r.constant[i] = atMean - la.Dot(theta.Row(i), mean)
	}
	r.theta = theta
}
