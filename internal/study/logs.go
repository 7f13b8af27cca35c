package study

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/study/field"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/runtime"
	"github.com/coarseid/coarseid/safety"
)

const (
	loggedRest, loggedSetpoint = 20.0, 60.0
	// A log that is not oversampled has this many rows in the plant's main time constant.
	rowsInTimeConstant = 20
	// A loop is followed for this many time constants, and is unstable if its swing in the second half is not the smaller.
	judgedTimeConstants = 100
	settledSwing        = 1e-6
)

// logKind is a way in which people come to have a log.
type logKind struct {
	name          string
	timeConstants float64                                            // for which it lasts
	driver        func(p loggedPlant) func(t int, y float64) float64 // returns the input at each row
}

var logKinds = []logKind{
	{"step test", 4, stepTest},
	{"thermostat", 10, thermostat},
	{"PID with setpoint changes", 12, func(p loggedPlant) func(int, float64) float64 { return loggedPID(p, 8) }},
	{"PID at one setpoint", 12, func(p loggedPlant) func(int, float64) float64 { return loggedPID(p, 0) }},
}

// logs fits simulated logs as fit does with a config, and tries each certified controller on the true plant.
func logs(quick bool) experiment {
	trial := func(ctx context.Context, oversampling int, seed uint64, record recorder) error {
		for _, kind := range logKinds {
			rng := rand.New(rand.NewPCG(seed, uint64(oversampling)))
			p := drawLoggedPlant(rng, oversampling)
			job := p.job(p.record(kind, rng), seed)
			if quick {
				job.Identify.Trials = quickBootstrap
			}
			certificate := tune.Run(ctx, job).Result.Certificate
			record(oversampling, "certified: "+kind.name, "", oneIf(certificate != nil))
			if certificate != nil {
				record(oversampling, "unstable: "+kind.name, "", oneIf(!p.stableUnder(certificate)))
			}
		}
		return ctx.Err()
	}
	summary := func(t *table) (lines []string) {
		for _, kind := range logKinds {
			certified, of := t.count("certified: " + kind.name)
			unstable, _ := t.count("unstable: " + kind.name)
			lines = append(lines, fmt.Sprintf("%s: %d of %d logs give a controller, and %d of those are unstable", kind.name, certified, of, unstable))
		}
		return lines
	}
	return experiment{name: "logs", variable: "oversampling", points: []int{1, 10, 100}, fullTrials: 20, quickTrials: 1, trial: trial, summary: summary}
}

// loggedPlant is a heater with two lags and a dead time. Times are in rows.
type loggedPlant struct {
	gain, slow, fast float64
	delay            int
	noise, quantum   float64
}

func drawLoggedPlant(rng *rand.Rand, oversampling int) loggedPlant {
	slow := rowsInTimeConstant * float64(oversampling) * field.LogUniform(rng, 0.7, 1.4)
	return loggedPlant{
		gain:    field.LogUniform(rng, 0.6, 2),
		slow:    slow,
		fast:    slow * field.LogUniform(rng, 0.01, 0.5),
		delay:   int(slow * field.LogUniform(rng, 0.01, 0.4)),
		noise:   field.LogUniform(rng, 0.01, 0.2),
		quantum: field.LogUniform(rng, 0.02, 0.2),
	}
}

// start returns a simulation at rest under an input. It takes an input, and returns the next true value.
func (p loggedPlant) start(input float64) func(u float64) float64 {
	pipe, at := la.Fill(p.delay+1, input), 0
	first, second := input, input
	return func(u float64) float64 {
		pipe[at] = u
		at = (at + 1) % len(pipe)
		first -= math.Expm1(-1/p.fast) * (pipe[at] - first)
		second -= math.Expm1(-1/p.slow) * (first - second)
		return loggedRest + p.gain*second
	}
}

func (p loggedPlant) holding() float64 { return (loggedSetpoint - loggedRest) / p.gain }

func stepTest(p loggedPlant) func(int, float64) float64 {
	return func(t int, _ float64) float64 { return p.holding() * oneIf(t >= 2) }
}

func thermostat(loggedPlant) func(int, float64) float64 {
	const hysteresis = 1
	on := false
	return func(t int, y float64) float64 {
		on = t > 0 && (y < loggedSetpoint-hysteresis || on && y < loggedSetpoint+hysteresis)
		return 100 * oneIf(on)
	}
}

// loggedPID is a PI controller by the SIMC rule. Its setpoint goes up and down by the given change.
func loggedPID(p loggedPlant, change float64) func(int, float64) float64 {
	const timeConstantsAtSetpoint = 2
	lag := float64(p.delay) + p.fast + p.slow/rowsInTimeConstant
	gain, reset := p.slow/(2*p.gain*lag), min(p.slow, 8*lag)
	integral := p.holding()
	return func(t int, y float64) float64 {
		miss := loggedSetpoint + change*float64(int(float64(t)/p.slow/timeConstantsAtSetpoint)%2) - y
		integral = min(max(integral+gain*miss/reset, 0), 100)
		return min(max(integral+gain*miss, 0), 100)
	}
}

// record makes a log. A step test and a thermostat start cold, and a PID at its setpoint.
func (p loggedPlant) record(kind logKind, rng *rand.Rand) plant.Data {
	drive := kind.driver(p)
	input := drive(0, loggedSetpoint)
	step, truth := p.start(input), loggedRest+p.gain*input
	var run plant.Run
	for t := range int(kind.timeConstants * (p.slow + p.fast + float64(p.delay))) {
		y := p.quantum * math.Round((truth+p.noise*rng.NormFloat64())/p.quantum)
		u := drive(t, y)
		run.X = append(run.X, []float64{y})
		run.U = append(run.U, []float64{u})
		truth = step(u)
	}
	return plant.Data{Runs: []plant.Run{run}}
}

func (p loggedPlant) job(data plant.Data, seed uint64) *tune.Job {
	goal := tune.Goal{
		Sensors:     []plant.Sensor{{Name: "t", Min: new(0.0), Max: new(100.0), Setpoint: new(loggedSetpoint), Track: true}},
		Actuators:   []plant.Actuator{{Name: "q", Max: 100, Trim: 50}},
		Sensitivity: plant.DefaultSensitivity,
	}
	return &tune.Job{Goal: goal, Data: data, Identify: identify.Options{Seed: seed}, Logged: true, SelfSized: true}
}

// stableUnder runs the law without limits or noise, from off its target.
func (p loggedPlant) stableUnder(certificate *safety.Certificate) bool {
	controller, err := runtime.NewController(certificate, nil)
	if err != nil {
		return false
	}
	rows := int(judgedTimeConstants * p.slow)
	step, y := p.start(p.holding()), loggedSetpoint
	var swings [2]float64
	for t := range rows {
		next := step(controller.Step([]float64{y})[0] + 1)
		swings[2*t/rows] += math.Abs(next - y)
		y = next
	}
	return swings[1] < max(swings[0]/2, settledSwing)
}
