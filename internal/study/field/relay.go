package field

import (
	"fmt"
	"math"
	"slices"
)

const (
	// relayCycles is the number of whole cycles after the reading first passes the setpoint.
	relayCycles = 5
	// measuredCycles are the last of them; the others let the oscillation settle.
	measuredCycles = 3
	// hysteresisInNoise keeps the noise from switching the relay, in standard deviations to either side.
	hysteresisInNoise = 5
	// derivativeFilter is the derivative time over its filter's time constant.
	derivativeFilter = 10
)

// RelayResult is the outcome of a relay test.
type RelayResult struct {
	Ticks       int     // that the test took
	Peak        float64 // the highest reading during it
	PID         PID
	Performance // of the PID, on the true equations
}

// Relay tunes a PID for a single loop, as the firmware of many heaters does. From cold, it switches between
// no power and full power whenever the reading passes the setpoint (Åström and Hägglund, 1984).
// The Ziegler–Nichols rule then turns the oscillation into gains.
func Relay(c Case, conditions Conditions, seed uint64) (RelayResult, error) {
	conditions.Cold = true
	process := NewProcess(c, conditions, seed)
	hysteresis := hysteresisInNoise * conditions.Noise
	y := process.Rest()
	power := fullScale
	var readings []float64
	var switches []int
	for k := 0; len(switches) <= 2*relayCycles; k++ {
		if k == tuningLimit {
			return RelayResult{}, fmt.Errorf("%s has not oscillated under a relay after %d ticks", c.Name, tuningLimit)
		}
		reading := process.Read(y)[0]
		readings = append(readings, reading)
		if power > 0 && reading > setpoint+hysteresis || power == 0 && reading < setpoint-hysteresis {
			power = fullScale - power
			switches = append(switches, k)
		}
		process.Advance(y, []float64{power})
	}
	first, last := switches[2*(relayCycles-measuredCycles)], switches[2*relayCycles]
	swing := slices.Max(readings[first:last]) - slices.Min(readings[first:last])
	ultimateGain := 4 / math.Pi * fullScale / swing // A square wave's first harmonic is 4/π times as high.
	pid := zieglerNichols(ultimateGain, float64(last-first)/measuredCycles)
	performance := newBench(c, conditions, fineGrid).measure(pid)
	return RelayResult{Ticks: last, Peak: slices.Max(readings), PID: pid, Performance: performance}, nil
}

// zieglerNichols returns the PID for the gain at which a loop oscillates, and that oscillation's period in ticks.
func zieglerNichols(ultimateGain, period float64) PID {
	kp := 0.6 * ultimateGain
	integralTime, derivativeTime := period/2, period/8
	return PID{Kp: kp, Ki: kp / integralTime, Kd: kp * derivativeTime, Pole: math.Exp(-derivativeFilter / derivativeTime)}
}
