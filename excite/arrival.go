package excite

import (
	"fmt"
	"math"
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
	gainedAt int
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
	e.approach = approach{nearest: make([]float64, len(e.sensors)), gainedAt: e.ticks, farAt: e.ticks}
	for i, centre := range e.pilot.centre {
		e.approach.nearest[i] = math.Abs(e.last[i] - centre)
	}
}

// arrived reports whether the sensors have been near their centres for a whole step. Without any, it is where trim takes them.
func (e *Steered) arrived() bool {
	p := &e.pilot
	if !e.hasCentres() {
		return e.restsAtTrim()
	}
	for i := range p.centre {
		if e.sideOf(i) != 0 {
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
	return max(patientHorizons*e.pilot.horizon, e.approach.gainedAt)
}

// stalled reports whether no sensor has gained on its centre for too long.
func (e *Steered) stalled() bool {
	for i, centre := range e.pilot.centre {
		if distance := math.Abs(e.last[i] - centre); distance < e.approach.nearest[i]-e.swing[i]/2 {
			e.approach.nearest[i] = distance
			e.approach.gainedAt = e.ticks
		}
	}
	return e.ticks-e.approach.gainedAt > e.patience()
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
