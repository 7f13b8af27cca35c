package logbook

import (
	"math"
	"math/rand/v2"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/study/field"
)

const (
	// The input runs from 0 to this, and so does the sensor.
	fullScale = 100.0
	setpoint  = 60.0
	// The holding input moves the sensor this far from its rest.
	rise = 40.0
	// A log that is not oversampled has this many rows in the plant's main time constant.
	rowsInTimeConstant = 20
)

// process has two lags and a dead time, and may be flawed. Times are in rows.
type process struct {
	gain, slow, fast float64
	delay            int
	balance          float64 // the input that holds the setpoint
	noise, quantum   float64

	stick    float64 // the valve moves only once the input is this far from it
	curve    float64 // the gain grows by the factor e^curve from the holding input to twice that
	drift    float64 // the standard deviation of a wandering load, at the sensor
	friction float64 // takes this much from any move of the input away from the holding one
	unlogged bool    // the controller takes readings of its own, between those of the log
}

func drawProcess(rng *rand.Rand, oversampling int) process {
	slow := rowsInTimeConstant * float64(oversampling) * field.LogUniform(rng, 0.7, 1.4)
	p := process{
		gain:    field.LogUniform(rng, 0.6, 2),
		slow:    slow,
		fast:    slow * field.LogUniform(rng, 0.01, 0.5),
		delay:   int(slow * field.LogUniform(rng, 0.01, 0.4)),
		noise:   field.LogUniform(rng, 0.01, 0.2),
		quantum: field.LogUniform(rng, 0.02, 0.2),
	}
	p.balance = rise / p.gain
	if rng.IntN(4) == 0 {
		p.gain = -p.gain // A cooler.
	}
	return p
}

// linear returns the process as it is for small moves about the setpoint, without its flaws.
func (p process) linear() process {
	return process{gain: p.gain, slow: p.slow, fast: p.fast, delay: p.delay, balance: p.balance}
}

// round is the time that a servo's profile takes.
func (p process) round() float64 { return 32 * (p.fast + float64(p.delay) + 1) }

// span is the time that the process takes to answer.
func (p process) span() float64 { return p.slow + p.fast + float64(p.delay) }

// effect returns where a valve's position takes the sensor in the end.
func (p process) effect(position float64) float64 {
	move := position - p.balance
	move -= min(max(move, -p.friction), p.friction)
	if p.curve != 0 {
		move = p.balance / p.curve * math.Expm1(p.curve*move/p.balance)
	}
	return setpoint + p.gain*move
}

// start returns a simulation at rest under an input. It takes an input, and returns the next true value.
func (p process) start(input float64, rng *rand.Rand) func(u float64) float64 {
	const loadTimeConstants = 3 // A load takes this many of the plant's to change.
	pipe, at := la.Fill(p.delay+1, input), 0
	valve, load := input, 0.0
	first, second := p.effect(input), p.effect(input)
	kept := math.Exp(-1 / (loadTimeConstants * p.slow))
	return func(u float64) float64 {
		if math.Abs(u-valve) > p.stick {
			valve = u
		}
		if p.drift > 0 {
			load = kept*load + p.drift*math.Sqrt(1-kept*kept)*rng.NormFloat64()
		}
		pipe[at] = valve
		at = (at + 1) % len(pipe)
		first -= math.Expm1(-1/p.fast) * (p.effect(pipe[at]) + load - first)
		second -= math.Expm1(-1/p.slow) * (first - second)
		return second
	}
}

func (p process) read(truth float64, rng *rand.Rand) float64 {
	return p.quantum * math.Round((truth+p.noise*rng.NormFloat64())/p.quantum)
}
