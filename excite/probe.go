package excite

import (
	"errors"
	"math"

	"github.com/coarseid/coarseid/internal/control/actuator"
	"github.com/coarseid/coarseid/plant"
)

const (
	// A probe starts with a step of this share of the range.
	probeStep = 0.04
	// It then ramps by this share a tick. A linear ramp is safe with a dead time that is not known, where one that doubles is not.
	probeRamp = 0.0012
	// The ramp ends at this share, which a heater with a loose probe can bear.
	probeEnd = 0.2
	// After this many ticks no dead time can be the cause of the silence, so there may be a dead zone.
	longestDeadTime = 260
	// The input then rests for this many ticks, so that a heater with a loose probe cools.
	coolingTicks = 60
	// The sweep that follows lasts this many ticks, which is too few to overheat much. It reaches the end of the range halfway.
	sweepTicks = 30
	// So no probe lasts longer than this.
	longestProbe = longestDeadTime + coolingTicks + sweepTicks
	// By the time that a sensor answers the sweep, that has gone about this share of the range too far.
	sweepBack = 0.15
	// With relays, a cycle counts as at most this many of all those ticks.
	probeTicksInCycle = 8
	// A sensor has answered once it has moved by this many times its noise,
	answerNoises = 8
	// by this share of its range,
	answerShare = 0.01
	// and the path stands out by this many standard errors.
	answerSigmas = 6
	// A sensor is far from its setpoint from this many swings on.
	farSwings = 2
)

// probe tries one actuator after the other.
type probe struct {
	actuator int
	start    int     // the tick at which its ramp began
	move     float64 // of its input, as a share of the range
	backFrom int     // the tick at which it was taken back; 0 while it is on
	result   *Survey // the last of the probes
	answered int     // actuators so far
	longest  int     // the most ticks that one took to get an answer
	deadZone int     // the row of the recording before which a lone actuator may have done nothing
}

// direction is that in which an actuator has more room.
func (e *Steered) direction(input int) float64 {
	a := &e.actuators[input]
	return math.Copysign(1, a.Max+a.Min-2*e.base[input])
}

// expectedLever returns what the probed actuator should do: what its config says, or else what a lone one must do to be of use.
func (e *Steered) expectedLever() lever {
	l, i := e.declared(min(e.probe.actuator, len(e.actuators)-1)), e.loneSensor()
	if l.sensor >= 0 || i < 0 {
		return l
	}
	way := *e.sensors[i].Setpoint - e.last[i]
	if e.fall.direction != 0 {
		return lever{sensor: i, sign: -e.fall.direction * e.direction(0)}
	}
	if math.Abs(way) > farSwings*e.swing[i] {
		return lever{sensor: i, sign: signOf(way) * e.direction(0)}
	}
	return l
}

func (e *Steered) stepProbe() error {
	p := &e.probe
	expected, found := e.expectedLever(), e.answer()
	asExpected := expected.sensor >= 0 && e.answerOf(expected.sensor) == expected.sign
	switch {
	case asExpected && len(e.actuators) == 1 || e.rescued():
		e.noteAnswer()
		return e.nextProbe()
	case p.backFrom == 0 && found && !e.mayBeWeather():
		// Drift may pass for an answer, but it does not turn round when the input is taken back.
		p.backFrom = e.ticks
	case p.backFrom > 0 && e.ticks-p.backFrom >= p.backFrom-p.start && found && !e.stillLeaving():
		if l := e.declared(p.actuator); l.sensor >= 0 && e.answerOf(l.sensor) == -l.sign {
			return e.wrongWay(p.actuator)
		}
		e.noteAnswer()
		return e.nextProbe()
	case p.backFrom > 0 && (!found || e.mayBeWeather()):
		p.backFrom = 0
	case p.backFrom == 0 && e.swept():
		return e.nextProbe()
	}
	e.driveProbe()
	if !e.hasMoved(e.first) {
		return nil // Near a limit, a few ticks of noise can look like a trend.
	}
	return e.guard.losing(e.ticks)
}

// mayBeWeather reports whether a lone sensor's answer leads away from its setpoint, and is still too small to rule a load out.
func (e *Steered) mayBeWeather() bool {
	i := e.loneSensor()
	if i < 0 || e.swept() {
		return false
	}
	f := &e.fall
	way := *e.sensors[i].Setpoint - e.last[i]
	away := e.answerOf(i)*e.direction(0)*way < -farSwings*e.swing[i]
	return (away || f.direction != 0) && f.direction*(f.furthest-f.nearest) <= farSwings*e.swing[i]
}

// stillLeaving reports whether a lone sensor's answer leads away from its setpoint, and has gone on in the latter half of the time since the probe was taken back.
func (e *Steered) stillLeaving() bool {
	i := e.loneSensor()
	if i < 0 || e.swept() {
		return false
	}
	before, _, _ := e.record.row(max(e.record.rows-1-(e.ticks-e.probe.backFrom)/2, 0))
	away := signOf(e.last[i] - *e.sensors[i].Setpoint)
	return e.answerOf(i)*e.direction(0) == away && away*(e.last[i]-before[i]) > believedSigmas*e.noise[i]
}

// swept reports whether the probe has crossed the actuator's whole range.
func (e *Steered) swept() bool { return e.probeTicks() > longestProbe }

// probeTick is the ticks that count as one in a probe, which is short beside a relay's cycle.
func (e *Steered) probeTick() float64 { return max(float64(e.cycle)/probeTicksInCycle, 1) }

// probeTicks is the age of the probe, in those.
func (e *Steered) probeTicks() float64 { return float64(e.ticks-e.probe.start) / e.probeTick() }

func (e *Steered) driveProbe() {
	p := &e.probe
	j, age := p.actuator, e.probeTicks()
	a := &e.actuators[j]
	swept := age - longestDeadTime - coolingTicks
	switch {
	case p.backFrom > 0:
		e.input[j] = e.base[j]
		return
	case age <= longestDeadTime || e.fall.direction != 0 && swept <= 0:
		p.move = max(min(probeStep+probeRamp*age, probeEnd)+rescueShare*e.carried(), p.move)
	case swept <= 0:
		e.input[j] = e.base[j]
		return
	default:
		p.move = max(probeEnd+(1-probeEnd)*min(2*swept/sweepTicks, 1), p.move)
		if p.deadZone == 0 && len(e.actuators) == 1 {
			p.deadZone = e.record.rows
		}
	}
	e.input[j] = a.Clip(e.base[j] + e.direction(j)*p.move*(a.Max-a.Min))
	e.restOpponent(j)
}

func (e *Steered) noteAnswer() {
	p := &e.probe
	p.answered++
	end := e.ticks
	if p.backFrom > 0 {
		end = p.backFrom
	}
	p.longest = max(p.longest, end-max(p.start, p.deadZone))
	e.probed[p.actuator] = p.move
	if p.deadZone > 0 {
		p.deadZone = e.record.rows - listenTicks
		a := &e.actuators[p.actuator]
		e.input[p.actuator] = a.Clip(e.input[p.actuator] - e.direction(p.actuator)*sweepBack*(a.Max-a.Min))
	}
}

func (e *Steered) nextProbe() error {
	p := &e.probe
	if len(e.actuators) > 1 || p.answered == 0 {
		e.input[p.actuator] = e.base[p.actuator]
	}
	p.actuator++
	switch {
	case p.actuator < len(e.actuators):
		p.start = e.ticks
		p.backFrom = 0
		p.move = 0
		e.driveProbe()
	case p.answered == 0:
		return errors.New("no sensor has answered, though the actuators were moved over their whole range; check the wiring, the topics, and that each sensor is in its place")
	default:
		e.beginSteering()
	}
	return nil
}

// answer reports whether any sensor has answered the actuator that is being probed.
func (e *Steered) answer() bool {
	for i := range e.sensors {
		if e.answerOf(i) != 0 {
			return true
		}
	}
	return false
}

// answerOf returns the sign of a sensor's answer to the actuator that is being probed, or 0 while there is none.
func (e *Steered) answerOf(sensor int) float64 {
	if e.survey.latest == nil {
		return 0
	}
	path := e.survey.latest.path(sensor, e.probe.actuator)
	least := max(answerNoises*e.noise[sensor], answerShare*sizeOf(e.sensors[sensor], e.first[sensor]))
	if path.Significance < answerSigmas || path.Effect <= least {
		return 0
	}
	return signOf(path.Gain)
}

// restOpponent takes the opponent of an actuator to its safe value.
func (e *Steered) restOpponent(input int) {
	if opponent := actuator.Opponent(e.pairs, input); opponent >= 0 {
		e.input[opponent] = e.actuators[opponent].Safe
	}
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
