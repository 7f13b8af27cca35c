package excite

import (
	"errors"
	"fmt"
	"math"

	"github.com/coarseid/coarseid/plant"
)

const (
	// A probe starts with a step of this share of the range, and then ramps by this share a tick, up to this share.
	// A linear ramp is safe with a dead time that is not known, where one that doubles is not.
	probeStep, probeRamp, probeEnd = 0.04, 0.0012, 0.5
	// It gives up this many ticks after the ramp's end.
	probePatience = 60
	// A sensor has answered once the path stands out by this many standard errors, and has
	// moved it by this many times its noise and this share of its range.
	answerSigmas, answerNoises, answerShare = 6, 8, 0.01
	// An answer that leads away from the setpoint is believed from this share of the range on. Until then it may be drift.
	wrongWayShare = 0.1
)

// probe ramps one actuator after the other.
type probe struct {
	actuator int
	start    int // the tick at which its ramp began
	answered int // actuators so far
	longest  int // the most ticks that one took to get an answer
}

func (e *Steered) stepProbe() error {
	p := &e.probe
	elapsed := float64(e.ticks - p.start)
	overdue := elapsed > (probeEnd-probeStep)/probeRamp+probePatience
	answered, err := e.probeAnswered(overdue)
	if err != nil {
		return err
	}
	if answered {
		p.answered++
		p.longest = max(p.longest, e.ticks-p.start)
	}
	if answered || overdue {
		p.actuator++
		p.start = e.ticks
		elapsed = 0
	}
	if p.actuator == len(e.actuators) {
		return e.endProbing()
	}
	a, base := e.actuators[p.actuator], e.base[p.actuator]
	move := min(probeStep+probeRamp*elapsed, probeEnd) * (a.Max - a.Min)
	if a.Max-base < base-a.Min {
		move = -move
	}
	e.input[p.actuator] = a.Clip(base + move)
	return e.guard.losing(e.ticks)
}

func (e *Steered) endProbing() error {
	if e.probe.answered == 0 {
		return errors.New("no sensor answered when the actuators were moved over half of their range; check the wiring, the topics, and that each sensor is in its place")
	}
	e.enter(Steering)
	e.pilot.begin(e)
	e.adoptModel()
	return nil
}

// probeAnswered reports whether a sensor has answered the actuator that is being probed. In the end, a small answer will do.
func (e *Steered) probeAnswered(overdue bool) (bool, error) {
	survey, j := e.survey.latest, e.probe.actuator
	if survey == nil {
		return false, nil
	}
	for i, model := range survey.models {
		path, size := model.Paths[j], sizeOf(e.sensors[i], e.first[i])
		enough := path.Effect > max(answerNoises*survey.noise[i], answerShare*size) || overdue
		if path.Significance < answerSigmas || !enough {
			continue
		}
		if !e.leadsAway(path.Gain) {
			return true, nil
		}
		if path.Effect > wrongWayShare*size && math.Abs(e.last[i]-e.first[i]) > wrongWayShare*size {
			return false, fmt.Errorf("%s moves %s away from its setpoint of %g, from %.4g to %.4g, and cannot move the other way; check the wiring, the setpoint and the safe value",
				e.actuators[j].Name, e.sensors[i].Name, *e.sensors[i].Setpoint, e.first[i], e.last[i])
		}
	}
	return false, nil
}

// leadsAway reports whether a single actuator that starts at its limit would, with this gain, take a single sensor further from its setpoint.
func (e *Steered) leadsAway(gain float64) bool {
	a, s := e.actuators[0], e.sensors[0]
	if len(e.actuators) > 1 || len(e.sensors) > 1 || s.Setpoint == nil || e.base[0] > a.Min && e.base[0] < a.Max {
		return false
	}
	// A plant that is still on its way back to rest may be on either side of its setpoint.
	way := *s.Setpoint - e.first[0]
	push := gain * (e.input[0] - e.base[0])
	return math.Abs(way) > 2*swingOf(s, *s.Setpoint, 0) && way*push < 0 && (e.last[0]-e.first[0])*way <= 0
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
