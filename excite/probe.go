package excite

import (
	"errors"
	"math"

	"github.com/coarseid/coarseid/plant"
)

const (
	// A probe starts with a step of this share of the range, and then ramps by this share a tick, up to this share.
	// A linear ramp is safe with a dead time that is not known, where one that doubles is not.
	probeStep, probeRamp, probeEnd = 0.04, 0.0012, 0.5
	// With relays, a cycle counts as at most this many of those ticks.
	probeTicksInCycle = 8
	// It gives up this many ticks after the ramp's end.
	probePatience = 60
	// A sensor has answered once the path stands out by this many standard errors, and has
	// moved it by this many times its noise and this share of its range.
	answerSigmas, answerNoises, answerShare = 6, 8, 0.01
	// The answer must stand for this many further ticks, since the first few samples may understate the noise.
	answerTicks = 2
)

// probe ramps one actuator after the other.
type probe struct {
	actuator int
	start    int     // the tick at which its ramp began
	answered int     // actuators so far
	heard    int     // ticks in a row for which its answer has stood
	reached  float64 // the latest move of an input
	longest  int     // the most ticks that one took to get an answer
}

func (e *Steered) stepProbe() error {
	p := &e.probe
	elapsed := float64(e.ticks-p.start) / max(float64(e.cycle)/probeTicksInCycle, 1)
	overdue := elapsed > (probeEnd-probeStep)/probeRamp+probePatience
	p.heard++
	if !e.probeAnswered(overdue) {
		p.heard = 0
	}
	answered := p.heard > answerTicks || p.heard > 0 && overdue
	if answered {
		p.answered++
		p.longest = max(p.longest, e.ticks-p.start)
	}
	if answered || overdue {
		p.actuator++
		p.start = e.ticks
		p.heard = 0
		elapsed = 0
	}
	if p.actuator == len(e.actuators) {
		return e.endProbing()
	}
	a, base := e.actuators[p.actuator], e.base[p.actuator]
	move := min(probeStep+probeRamp*elapsed, probeEnd) * (a.Max - a.Min)
	p.reached = move
	if a.Max-base < base-a.Min {
		move = -move
	}
	e.input[p.actuator] = a.Clip(base + move)
	e.restOpponent(p.actuator)
	return e.guard.losing(e.ticks)
}

func (e *Steered) endProbing() error {
	if e.probe.answered == 0 {
		return errors.New("no sensor answered when the actuators were moved over half of their range; check the wiring, the topics, and that each sensor is in its place")
	}
	e.beginSteering()
	return nil
}

// probeAnswered reports whether a sensor has answered the actuator that is being probed. In the end, a small answer will do.
func (e *Steered) probeAnswered(overdue bool) bool {
	survey := e.survey.latest
	if survey == nil {
		return false
	}
	for i, model := range survey.models {
		path := model.Paths[e.probe.actuator]
		enough := path.Effect > max(answerNoises*survey.noise[i], answerShare*sizeOf(e.sensors[i], e.first[i]))
		if path.Significance >= answerSigmas && (enough || overdue) {
			return true
		}
	}
	return false
}

// sizeOf is a sensor's range. Without one it is the way to the setpoint, or 0.
func sizeOf(s plant.Sensor, first float64) float64 {
	lo, hi := s.Limits()
	switch {
	case !math.IsInf(hi-lo, 1):
		return hi - lo
	case s.Setpoint != nil:
		return math.Abs(*s.Setpoint - first)
	}
	return 0
}
