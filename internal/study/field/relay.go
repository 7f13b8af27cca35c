package field

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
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
	Ticks int     // that the test took
	Peak  float64 // the highest reading during it
	PID   PID
}

// RelayTest tunes a PID for a single loop, as the firmware of many heaters does. From cold, it switches between
// no power and full power whenever the reading passes the setpoint (Åström and Hägglund, 1984).
// The Ziegler–Nichols rule then turns the oscillation into gains.
type RelayTest struct {
	target, hysteresis float64
	power              float64
	readings, powers   []float64
	switches           []int // the ticks at which the power changed
}

// NewRelayTest starts a test about a setpoint, for readings whose noise has the given standard deviation.
func NewRelayTest(target, noise float64) *RelayTest {
	return &RelayTest{target: target, hysteresis: hysteresisInNoise * noise, power: fullScale}
}

// Step returns the power that answers a reading.
func (r *RelayTest) Step(reading float64) float64 {
	if r.power > 0 && reading > r.target+r.hysteresis || r.power == 0 && reading < r.target-r.hysteresis {
		r.power = fullScale - r.power
		r.switches = append(r.switches, len(r.readings))
	}
	r.readings = append(r.readings, reading)
	r.powers = append(r.powers, r.power)
	return r.power
}

// Done reports whether the test has seen all its cycles.
func (r *RelayTest) Done() bool { return len(r.switches) > 2*relayCycles }

// measured returns the ticks at which the measured cycles begin and end.
func (r *RelayTest) measured() (first, last int) {
	return r.switches[2*(relayCycles-measuredCycles)], r.switches[2*relayCycles]
}

// PID returns the gains of a test that is done.
func (r *RelayTest) PID() PID {
	first, last := r.measured()
	swing := slices.Max(r.readings[first:last]) - slices.Min(r.readings[first:last])
	ultimateGain := 4 / math.Pi * fullScale / swing // A square wave's first harmonic is 4/π times as high.
	return zieglerNichols(ultimateGain, float64(last-first)/measuredCycles)
}

// HandOver returns the PID that takes over from a test that is done. Its integral starts at the test's mean power.
func (r *RelayTest) HandOver() *Regulator {
	first, last := r.measured()
	return &Regulator{PID: r.PID(), Target: r.target, lastReading: r.readings[last], integral: stat.Mean(r.powers[first:last], nil)}
}

// Relay carries out a relay test on a case, from cold.
func Relay(c Case, conditions Conditions, seed uint64) (RelayResult, error) {
	conditions.Cold = true
	process := NewProcess(c, conditions, seed)
	test := NewRelayTest(setpoint, conditions.Noise)
	y := process.Rest()
	for k := 0; !test.Done(); k++ {
		if k == tuningLimit {
			return RelayResult{}, fmt.Errorf("%s has not oscillated under a relay after %d ticks", c.Name, tuningLimit)
		}
		power := test.Step(process.Read(y)[0])
		process.Advance(y, []float64{power})
	}
	_, last := test.measured()
	return RelayResult{Ticks: last, Peak: slices.Max(test.readings), PID: test.PID()}, nil
}

// zieglerNichols returns the PID for the gain at which a loop oscillates, and that oscillation's period in ticks.
func zieglerNichols(ultimateGain, period float64) PID {
	kp := 0.6 * ultimateGain
	integralTime, derivativeTime := period/2, period/8
	return PID{Kp: kp, Ki: kp / integralTime, Kd: kp * derivativeTime, Pole: math.Exp(-derivativeFilter / derivativeTime)}
}
