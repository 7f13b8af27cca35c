package excite

import (
	"fmt"
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/actuator"
)

const (
	// The excitation is centred this share of the swing short of the setpoint, since the way back is free.
	centreShare = 0.25
	// The steering gives up after this many horizons without a gain.
	patientHorizons = 20
	// Short of a setpoint that is out of reach, the excitation is centred this share of the way back, so that it has room.
	reachMargin = 0.1
)

// approach follows the steering's progress.
type approach struct {
	nearest  []float64 // that each sensor has come to its centre
	gainedAt []int     // and when
	settle   settling
	farAt    int // the last tick at which one was a swing away
}

// chooseCentres says where each sensor with a setpoint and an actuator is to be excited.
func (e *Steered) chooseCentres() {
	for _, l := range e.levers {
		if i := l.sensor; i >= 0 && e.sensors[i].Setpoint != nil {
			way := *e.sensors[i].Setpoint - e.first[i]
			e.pilot.centre[i] = *e.sensors[i].Setpoint - math.Copysign(min(centreShare*e.swing[i], math.Abs(way)), way)
		}
	}
	e.approach = approach{nearest: make([]float64, len(e.sensors)), gainedAt: slices.Repeat([]int{e.ticks}, len(e.sensors)), farAt: e.ticks}
	for i, centre := range e.pilot.centre {
		e.approach.nearest[i] = math.Abs(e.last[i] - centre)
	}
}

// arrived reports whether the sensors have been near their centres for a whole step, and are not just passing. Without any, it is where trim takes them.
func (e *Steered) arrived() bool {
	p := &e.pilot
	if !e.hasCentres() {
		return e.restsAtTrim()
	}
	before, _, _ := e.record.row(max(e.record.rows-1-int(p.lag), 0))
	for i, centre := range p.centre {
		coasted := 2*e.last[i] - before[i]
		if e.sideOf(i) != 0 || math.Abs(coasted-centre) > e.swing[i] {
			e.approach.farAt = e.ticks
		}
	}
	return e.ticks-e.approach.farAt > e.stride
}

func (e *Steered) restsAtTrim() bool {
	for j, a := range e.actuators {
		if e.input[j] != a.Trim {
			e.approach.settle.begin()
			return false
		}
	}
	return e.approach.settle.done(e.last)
}

// patience returns the ticks for which the steering goes on without a gain. It grows with the time that the way has taken.
func (e *Steered) patience() int {
	return max(patientHorizons*e.pilot.horizon, slices.Max(e.approach.gainedAt)/2)
}

// stalled reports whether no sensor has gained on its centre for too long.
func (e *Steered) stalled() bool {
	for i, centre := range e.pilot.centre {
		if distance := math.Abs(e.last[i] - centre); distance < e.approach.nearest[i]-e.swing[i]/2 {
			e.approach.nearest[i] = distance
			e.approach.gainedAt[i] = e.ticks
		}
	}
	return e.ticks-slices.Max(e.approach.gainedAt) > e.patience()
}

// nudge helps a law whose sensor is far off and has stopped gaining. A fit that takes a load for the input's doing makes
// a law too timid to find that out. The holding input goes half as far as the way so far suggests for the rest.
func (e *Steered) nudge(l *law) {
	i, j, p := l.sensor, l.input, &e.pilot
	left, made := p.centre[i]-l.reading, l.reading-e.first[i]
	idle := e.ticks - max(e.approach.gainedAt[i], l.nudgedAt)
	far := math.Abs(left) > farSwings*e.swing[i]
	if e.phase != Steering || e.levers[j].sensor != i || !far || idle < holdHorizons*p.horizon {
		return
	}
	push := math.Abs(p.command[j] - e.base[j])
	l.hold += math.Copysign(push*min(math.Abs(left/made), 1)/2, left*l.slope)
	l.nudgedAt = e.ticks
}

// cornered returns an error if other actuators take a sensor near its limit, while its own can do no more against that.
func (e *Steered) cornered() error {
	p := &e.pilot
	for j, l := range e.levers {
		i, a := l.sensor, &e.actuators[j]
		if i < 0 || len(e.actuators)-len(e.pairs) == 1 || actuator.Opponent(e.pairs, j) >= 0 {
			continue
		}
		lo, hi := e.sensors[i].Limits()
		side, limit, end := e.sideOf(i), hi, a.Max
		if side < 0 {
			limit = lo
		}
		if side*l.sign > 0 {
			end = a.Min
		}
		from := side * max(side*p.centre[i], side*e.first[i])
		if p.command[j] == end && side*(e.last[i]-from) > usableShare*side*(limit-from) {
			return fmt.Errorf("%s has reached %.4g, near its limit of %g, though %s does all that it can; check that the setpoints fit together, and give each actuator raises or lowers",
				e.sensors[i].Name, e.last[i], limit, a.Name)
		}
	}
	return nil
}

// Patience returns the ticks without an answer after which a probe ends, or without a gain after which the steering does. Otherwise it is 0.
func (e *Steered) Patience() int {
	switch e.phase {
	case Probing:
		return int(longestProbe * e.probeTick())
	case Steering:
		return e.patience()
	}
	return 0
}

// settleForLess moves the centres to where the sensors have got. The error is for one that its actuator can only move away from its setpoint.
func (e *Steered) settleForLess() error {
	p := &e.pilot
	for j, l := range e.levers {
		i, a := l.sensor, &e.actuators[j]
		if i < 0 || e.sideOf(i) == 0 {
			continue
		}
		if i == e.loneSensor() && p.command[j] == e.base[j] {
			return fmt.Errorf("%s moves %s away from its setpoint of %g, and cannot move the other way; it has stayed near %.4g for %d ticks; check the wiring, the setpoint and the safe value",
				a.Name, e.sensors[i].Name, *e.sensors[i].Setpoint, e.last[i], e.patience())
		}
		p.centre[i] = e.last[i] + reachMargin*(e.first[i]-e.last[i])
	}
	return nil
}
