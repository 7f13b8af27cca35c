package study

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/plant/sim"
)

const day = 24 * time.Hour

// The states of an appliance.
const (
	heatState  = iota // the power that has passed the element, in W
	bodyState         // the true temperature
	probeState        // the temperature of the probe
	clockState        // the time of day, in seconds
	applianceStates
)

// appliance is a body that is heated through an element and read through a probe. Its input is in % of its power.
type appliance struct {
	name                 string
	tick                 time.Duration
	power                float64 // in W
	capacity             float64 // in J/K
	loss                 float64 // in W/K
	elementLag, probeLag time.Duration
	outside, dailySwing  float64 // the mean of the surroundings, in °C, and how far they go to either side each day
	noise, quantum       float64 // of the sensor, in K
	min, max, setpoint   float64 // in °C

	patience time.Duration // An experiment that takes longer counts as endless.
	watched  time.Duration // after the deployment
}

// kettles returns a brewer's kettle of 25 litres, filled from the tap, at a short, a middling and a long tick.
func kettles() (all []appliance) {
	const capacity = 25 * 4186
	const timeConstant = 2 * time.Hour
	for _, tick := range []time.Duration{time.Second, 10 * time.Second, 30 * time.Second} {
		all = append(all, appliance{
			name: "kettle at " + tick.String(), tick: tick,
			power: 3000, capacity: capacity, loss: capacity / timeConstant.Seconds(),
			elementLag: 30 * time.Second, probeLag: 15 * time.Second,
			outside: 15, noise: 0.02, quantum: 1.0 / 16,
			min: 0, max: 100, setpoint: 66,
			patience: day, watched: 3 * time.Hour,
		})
	}
	return all
}

// room returns a room with a radiator, in a winter of cold nights and mild days.
func room() appliance {
	return appliance{
		name: "room", tick: 10 * time.Minute,
		power: 1500, capacity: 1.4e6, loss: 45,
		elementLag: 20 * time.Minute,
		outside:    5, dailySwing: 5, noise: 0.02, quantum: 0.1,
		min: -10, max: 35, setpoint: 21,
		patience: 10 * day, watched: 2 * day,
	}
}

func (a appliance) Size() (states, inputs, sensors int) { return applianceStates, 1, 1 }

func (a appliance) Rest() []float64 { return a.unheated(0) }

func (a appliance) Measure(y, x []float64) { y[0] = x[probeState] }

func (a appliance) Advance(x, u []float64) {
	const steps = 20 // Each is then short beside every lag.
	dt := a.tick.Seconds() / steps
	// A lag of 0 passes all of a change.
	elementShare := -math.Expm1(-dt / a.elementLag.Seconds())
	probeShare := -math.Expm1(-dt / a.probeLag.Seconds())
	for range steps {
		outside := a.outside + a.dailySwing*math.Sin(dayAngle(x[clockState]))
		x[heatState] += elementShare * (a.power*u[0]/100 - x[heatState])
		x[bodyState] += dt * (x[heatState] - a.loss*(x[bodyState]-outside)) / a.capacity
		x[probeState] += probeShare * (x[bodyState] - x[probeState])
		x[clockState] += dt
	}
}

// dayAngle turns seconds into radians of the daily cycle.
func dayAngle(seconds float64) float64 { return 2 * math.Pi * seconds / day.Seconds() }

// unheated returns the state at a time of day, after many days without heat.
// The body follows its surroundings as a first-order lag follows a sine.
func (a appliance) unheated(clock float64) []float64 {
	lag := math.Atan(dayAngle(a.capacity / a.loss))
	temperature := a.outside + a.dailySwing*math.Cos(lag)*math.Sin(dayAngle(clock)-lag)
	return []float64{bodyState: temperature, probeState: temperature, clockState: clock}
}

// plant starts a simulation without heat, at a random time of day.
func (a appliance) plant(seed uint64) (*sim.Plant, error) {
	clock := day.Seconds() * rand.New(rand.NewPCG(seed, 1)).Float64()
	return sim.New(a, sim.Options{SensorNoise: []float64{a.noise}, Quantum: []float64{a.quantum}, Start: a.unheated(clock), Seed: seed})
}

// config returns what a user would write who knows only the limits and the setpoint, with any further keys.
func (a appliance) config(keys map[string]string) (*config.Config, error) {
	const form = `
name: household
tick: {period: %s}
sensors: [{name: t, min: %g, max: %g, setpoint: %g, track: true}]
actuators: [{name: q, min: 0, max: 100, safe: 0}]
excite: {reset: none}
`
	text := fmt.Sprintf(form, a.tick, a.min, a.max, a.setpoint)
	return config.Read(strings.NewReader(text), ".yaml", keys)
}
