package study

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"

	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/study/field"
	"github.com/coarseid/coarseid/plant/sim"
)

const (
	ambient = 20.0
	// The limit lies this share of the rise above the setpoint, as on a hot end.
	headroom = 0.4
)

// heater is a block with a probe that lags behind it. Times are in ticks. Its states are the block's and the probe's temperatures.
type heater struct {
	timeConstant, probeLag float64
	rise                   float64 // from the air to the setpoint
	hold                   float64 // the power that holds the setpoint, in %
	noise, quantum         float64
	airLag                 float64 // of the probe, once it has fallen out

	// What can go wrong.
	extraLoss float64 // as a share of the usual loss
	off       bool
	probeOut  bool
	offset    float64 // of the reading
}

// drawHeater draws one of anything from a hot end to a room.
func drawHeater(rng *rand.Rand) heater {
	h := heater{timeConstant: field.LogUniform(rng, 20, 150), rise: field.LogUniform(rng, 15, 250), hold: 15 + 45*rng.Float64()}
	h.probeLag = h.timeConstant * field.LogUniform(rng, 0.01, 0.1)
	h.airLag = h.probeLag * field.LogUniform(rng, 1, 3)
	h.noise = h.rise * field.LogUniform(rng, 1e-4, 3e-3)
	h.quantum = h.noise * field.LogUniform(rng, 0.1, 3)
	return h
}

func (h *heater) setpoint() float64 { return ambient + h.rise }

func (h *heater) limit() float64 { return h.setpoint() + headroom*h.rise }

func (h *heater) Size() (states, inputs, sensors int) { return 2, 1, 1 }

func (h *heater) Rest() []float64 { return []float64{ambient, ambient} }

func (h *heater) Measure(y, x []float64) { y[0] = x[1] + h.offset }

func (h *heater) Advance(x, u []float64) {
	const steps = 10
	power := u[0]
	if h.off {
		power = 0
	}
	for range steps {
		x[0] += (h.rise*power/h.hold - (1+h.extraLoss)*(x[0]-ambient)) / h.timeConstant / steps
		if h.probeOut {
			x[1] -= (ambient - x[1]) * math.Expm1(-1/h.airLag/steps)
		} else {
			x[1] -= (x[0] - x[1]) * math.Expm1(-1/h.probeLag/steps)
		}
	}
}

// plant starts a simulation of the heater, at a temperature.
func (h *heater) plant(temperature float64, seed uint64) (*sim.Plant, error) {
	return sim.New(h, sim.Options{SensorNoise: []float64{h.noise}, Quantum: []float64{h.quantum}, Start: []float64{temperature}, Seed: seed})
}

// config returns what a user who knows the heater roughly would write.
func (h *heater) config() (*config.Config, error) {
	const form = `
name: heater
tick: {period: 1s}
sensors: [{name: t, min: 0, max: %g, setpoint: %g, track: true}]
actuators: [{name: q, min: 0, max: 100, safe: 0, trim: %g, sigma: %g}]
excite: {reset: none, rollouts: 10, hold: 4, budget: 1600}
identify: {trials: %d}
`
	text := fmt.Sprintf(form, h.limit(), h.setpoint(), h.hold, h.hold/3, quickBootstrap)
	return config.Read(strings.NewReader(text), ".yaml", nil)
}
