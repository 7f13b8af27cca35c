package safety

import (
	"fmt"
	"math"

	"github.com/coarseid/coarseid/plant"
)

const (
	// An error within this many times the sensor's noise is no swing.
	bandSigmas = 3
	// Nor is one within this share of the sensor's range, since nobody would retune a loop for it.
	bandShare = 0.002
	// A range can be far too wide, so that share is at most this much of what the actuators do in a dead time.
	bandOfReach = 0.25
	// A half-wave dies out if it has under this share of the peak that came a period earlier.
	dyingShare = 0.5
	// A loop's own period is steady, so half-waves of one side differ in length by at most this factor.
	steadyFactor = 2
	// Inputs that would have moved the sensor this many times as far as it swung were fighting a load.
	fightingRatio = 4
	// An actuator that hunts by up to this many of its steps is only coarse.
	huntingSteps = 2.5
	// This many lasting half-waves in a row make an oscillation. With the two that they are compared with, that is two periods.
	lastingWaves = 2
	// An input that crosses this share of its range swings from limit to limit.
	wideShare = 0.9
)

// Oscillation describes a swing that does not die out.
type Oscillation struct {
	Size  float64 // from peak to peak, in the sensor's unit
	Ticks int     // its period
	Wide  bool    // an actuator swings from limit to limit
}

// waves follows one sensor's error from one side of its target to the other, after Hägglund (1995). It judges
// by the signals, so a poor model cannot blind it. It outlasts a swap of controllers, to show whether that has helped.
type waves struct {
	side    float64 // of the present half-wave; 0 before the first
	now     halfWave
	before  [2]halfWave // the latest first
	target  float64     // at the latest step
	lasting int         // half-waves in a row
	calm    bool        // the latest error is within the band
}

// halfWave lasts from when the error leaves the band on one side until it does so on the other.
type halfWave struct {
	steps, inBand int
	peak          float64
	push, target  span
}

// span is the least and the most of some values.
type span struct{ low, high float64 }

func spanOf(v float64) span { return span{v, v} }

func (s span) with(other span) span { return span{min(s.low, other.low), max(s.high, other.high)} }

func (s span) width() float64 { return s.high - s.low }

// allowBands says how large an error each sensor's range and the actuators' coarseness excuse.
func (w *Watch) allowBands(sensors []plant.Sensor, actuators []plant.Actuator) {
	for i := range w.scales {
		scales := &w.scales[i]
		answer := scales.deadTime + 1
		pulse := 0.0
		for j, a := range actuators {
			scales.coarseness += math.Abs(scales.slopes[j]) * a.Step
			if a.Cycle > 0 {
				pulse += math.Abs(scales.slopes[j]) * (a.Max - a.Min) * float64(max(a.MinOn, a.MinOff, 1)) / float64(w.stride)
			}
		}
		// A relay's pulse goes from peak to peak.
		scales.band = max(min(bandShare*rangeOf(&sensors[i]), bandOfReach*scales.quickSlope()*answer), pulse/2)
	}
}

func (s *Supervisor) checkOscillation(r reading) Trip {
	if !s.watch.swingsTell {
		return Trip{}
	}
	var trip Trip
	for _, i := range s.watch.tracked {
		if s.followWaves(i, r.x[i]) {
			trip = s.oscillationTrip(i)
		}
	}
	return trip
}

// followWaves takes a reading, and reports whether it ends a half-wave of an oscillation.
func (s *Supervisor) followWaves(i int, x float64) (found bool) {
	w, scales := &s.waves[i], &s.watch.scales[i]
	// The ratio is one of costs, which go with the square of the error.
	band := math.Sqrt(s.rules.CostRatio/defaultCostRatio) * (scales.band + bandSigmas*s.heardNoise(i))
	miss, push := x-s.target[i], spanOf(s.pushOn(i))
	w.calm = math.Abs(miss) <= band
	if !w.calm && sign(miss) != w.side {
		found = w.endHalfWave(scales)
		w.side = sign(miss)
		w.now = halfWave{push: push, target: spanOf(w.target)}
	}
	w.now.steps++
	if w.calm {
		w.now.inBand++
	}
	w.now.peak = max(w.now.peak, math.Abs(miss))
	w.now.push = w.now.push.with(push)
	w.now.target = w.now.target.with(spanOf(s.target[i]))
	w.target = s.target[i]
	return found
}

// heardNoise is the noise of a step's reading. A poor model takes its own misfit for noise, so the sensor's own counts where that is less.
func (s *Supervisor) heardNoise(i int) float64 {
	return min(s.watch.scales[i].noise, s.history.sensors[i].quietest())
}

// endHalfWave judges the present half-wave, and reports whether it makes an oscillation.
func (w *waves) endHalfWave(scales *scales) bool {
	w.lasting++
	if !w.now.repeats(&w.before[1]) || !w.before[0].full() || !w.causedByInputs(scales) {
		w.lasting = 0
	}
	w.before = [2]halfWave{w.now, w.before[0]}
	if w.lasting < lastingWaves {
		return false
	}
	w.lasting = 0
	return true
}

// full is false for a half-wave that mostly rested in the band, or that a move of the target explains.
func (h *halfWave) full() bool {
	return 2*h.inBand <= h.steps && 2*h.target.width() < h.peak
}

// repeats reports whether a half-wave is like the one a period earlier.
func (h *halfWave) repeats(earlier *halfWave) bool {
	steady := h.steps <= steadyFactor*earlier.steps && earlier.steps <= steadyFactor*h.steps
	return h.full() && earlier.full() && steady && h.peak >= dyingShare*earlier.peak
}

// causedByInputs reports whether the latest period can be the feedback's doing. It is not if the inputs only hunted, or if
// they did far more than shows. A sine of the width p, summed over a half-wave of n steps, makes one of the width p·n/π.
func (w *waves) causedByInputs(scales *scales) bool {
	push := w.now.push.with(w.before[0].push).width()
	steps := float64(w.now.steps+w.before[0].steps) / 2
	effect := push * scales.quickSlope() / scales.slope * steps / math.Pi
	swing := w.now.peak + w.before[0].peak
	hunting := push <= huntingSteps*scales.coarseness
	// Backlash hides part of a small move. A loop that is unstable either shows all of it, or soon makes larger ones.
	inPlay := push <= frictionShare*scales.slope && effect >= swing
	return !hunting && !inPlay && effect < fightingRatio*swing
}

func (s *Supervisor) oscillationTrip(i int) Trip {
	last := &s.waves[i].before
	steps := last[0].steps + last[1].steps
	s.oscillation = Oscillation{Size: last[0].peak + last[1].peak, Ticks: steps * s.watch.stride}
	s.oscillation.Wide = s.swingsWidely(s.oscillation.Ticks)
	return Trip{Cost, fmt.Sprintf("%s swings by %.3g every %d ticks, and that does not die out; identify again at this operating point, or lower synthesize.sensitivity",
		s.sensors[i].Name, s.oscillation.Size, s.oscillation.Ticks)}
}

// swingsWidely reports whether an input has gone from limit to limit in the latest ticks. A relay counts by its mean over a step.
func (s *Supervisor) swingsWidely(ticks int) bool {
	stride := s.watch.stride
	inputs := s.history.acted.Rows()
	inputs = inputs[:min(ticks, len(inputs))]
	for j := range s.actuators {
		a := &s.actuators[j]
		means := span{a.Max, a.Min}
		for first := 0; first+stride <= len(inputs); first += stride {
			mean := 0.0
			for _, u := range inputs[first : first+stride] {
				mean += u[j] / float64(stride)
			}
			means = means.with(spanOf(mean))
		}
		if means.width() >= wideShare*(a.Max-a.Min) {
			return true
		}
	}
	return false
}

// Oscillation describes the swing that is the cause of the present fault. Its Ticks are 0 for any other cause.
func (s *Supervisor) Oscillation() Oscillation {
	if s.trip.Fault != Cost {
		return Oscillation{}
	}
	return s.oscillation
}

// Calm reports whether a design for loads has every tracked sensor at its target, as near as noise and the actuators allow.
func (s *Supervisor) Calm() bool {
	if s.watch == nil || s.duty != Regulating {
		return false
	}
	for _, i := range s.watch.tracked {
		if !s.waves[i].calm {
			return false
		}
	}
	return true
}
