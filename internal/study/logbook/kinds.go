package logbook

import (
	"math/rand/v2"

	"github.com/coarseid/coarseid/internal/study/field"
	"github.com/coarseid/coarseid/plant"
)

// Kind is a way in which people come to have a log.
type Kind struct {
	Name string
	draw func(p *process, rng *rand.Rand) plant.Run // may give the process a flaw
}

// Kinds lists them. The first three should give a controller.
var Kinds = []Kind{
	{"step test", func(p *process, rng *rand.Rand) plant.Run { return p.record(stepTest, 4, rng) }},
	{"thermostat", func(p *process, rng *rand.Rand) plant.Run { return p.record(thermostat, 10, rng) }},
	{"PID with setpoint changes", func(p *process, rng *rand.Rand) plant.Run { return p.record(changingPI, 12, rng) }},
	{"PID at one setpoint", func(p *process, rng *rand.Rand) plant.Run { return p.record(heldPI, 12, rng) }},
	{"bursts of error codes", withErrorCodes},
	{"bad first row", withBadFirstRow},
	{"hunting PID", hunting},
	{"sticking valve", sticking},
	{"repeated profile", repeatedProfile},
	{"drifting load", drifting},
	{"curved plant", curved},
}

// errorCodes are what a thermocouple's converter and a 1-Wire probe report. The last two lie within the sensor's limits.
var errorCodes = []float64{1023.75, -127, 85, 0}

// record makes a log that lasts some of the process's spans. It starts at rest under the driver's first input.
func (p *process) record(newDriver func(process) driver, spans float64, rng *rand.Rand) plant.Run {
	return p.recordRows(newDriver(*p), int(spans*p.span()), rng)
}

func (p *process) recordRows(drive driver, rows int, rng *rand.Rand) (run plant.Run) {
	input := drive(0, setpoint)
	step, truth := p.start(input, rng), p.effect(input)
	for row := range rows {
		y := p.read(truth, rng)
		seen := y
		if p.unlogged {
			seen = p.read(truth, rng)
		}
		u := drive(row, seen)
		run.X = append(run.X, []float64{y})
		run.U = append(run.U, []float64{u})
		truth = step(u)
	}
	return run
}

// anyUseful draws one of the three logs that should give a controller.
func anyUseful(p *process, rng *rand.Rand) plant.Run {
	drivers := []func(process) driver{stepTest, thermostat, changingPI}
	k := rng.IntN(len(drivers))
	return p.record(drivers[k], []float64{4, 10, 12}[k], rng)
}

func withErrorCodes(p *process, rng *rand.Rand) plant.Run {
	run := anyUseful(p, rng)
	code := errorCodes[rng.IntN(len(errorCodes))]
	for range 1 + rng.IntN(3) {
		rows := 1 + int(float64(len(run.X))*field.LogUniform(rng, 0.005, 0.08))
		first := rng.IntN(len(run.X) - rows)
		for _, x := range run.X[first : first+rows] {
			x[0] = code
		}
	}
	return run
}

func withBadFirstRow(p *process, rng *rand.Rand) plant.Run {
	run := anyUseful(p, rng)
	run.X[0][0] = errorCodes[rng.IntN(len(errorCodes))]
	return run
}

// hunting leaves out how the swing began, as someone does who starts to log once they notice it.
func hunting(p *process, rng *rand.Rand) plant.Run {
	p.unlogged = true
	p.drift = field.LogUniform(rng, 0.1, 1)
	run := p.record(huntingPI, 12, rng)
	first := len(run.X) / 2
	return plant.Run{X: run.X[first:], U: run.U[first:]}
}

func sticking(p *process, rng *rand.Rand) plant.Run {
	p.unlogged = true
	p.stick = field.LogUniform(rng, 1, 8)
	p.drift = field.LogUniform(rng, 0.2, 1)
	return p.record([]func(process) driver{heldPI, changingPI}[rng.IntN(2)], 24, rng)
}

// repeatedProfile is of a servo: it all but integrates, and has friction.
func repeatedProfile(p *process, rng *rand.Rand) plant.Run {
	const slower, rounds = 30, 4
	p.unlogged = true
	p.slow *= slower
	p.gain *= slower
	p.balance = fullScale / 2
	p.friction = field.LogUniform(rng, 0.5, 5)
	return p.recordRows(servoPI(*p), rounds*int(p.round()), rng)
}

func drifting(p *process, rng *rand.Rand) plant.Run {
	p.unlogged = true
	p.drift = field.LogUniform(rng, 1, 10)
	return p.record([]func(process) driver{heldPI, changingPI, thermostat}[rng.IntN(3)], 12, rng)
}

func curved(p *process, rng *rand.Rand) plant.Run {
	p.curve = field.LogUniform(rng, 0.3, 1.2) * float64(2*rng.IntN(2)-1)
	return anyUseful(p, rng)
}
