package excite

import "math"

const (
	// The excitation is centred this share of the swing short of the setpoint, since the way back is free.
	centreShare = 0.7
	// It begins this many swings from there.
	arrivalSwings = 1.5
	// A setpoint is out of reach if it takes over this share of the way to an actuator's limit, by a
	// model that has seen the actuator that far out for this many of its slow lags.
	reachShare, reachLags = 0.9, 2
	// The steering ends in any case after this many horizons and slow lags.
	longestSteering = 20
)

// chooseCentres sets each sensor's swing, and where it is to be excited.
func (e *Steered) chooseCentres() {
	p := &e.pilot
	for i, s := range e.sensors {
		goal := e.last[i]
		if s.Setpoint != nil {
			goal = *s.Setpoint
		}
		p.swing[i] = max(swingOf(s, goal, e.survey.latest.noise[i]), e.survey.latest.noise[i])
		if s.Setpoint != nil {
			way := goal - e.first[i]
			p.centre[i] = e.withinReach(i, goal-math.Copysign(min(centreShare*p.swing[i], math.Abs(way)), way))
		}
	}
}

// withinReach returns the nearest value to a centre at which the actuators still have room on both sides.
func (e *Steered) withinReach(sensor int, centre float64) float64 {
	p := &e.pilot
	if float64(p.farTicks) < reachLags*e.survey.latest.models[sensor].Strongest().Slow+2*p.lag+float64(e.probe.longest) {
		return centre
	}
	low := e.last[sensor] - p.ahead(sensor, 0)
	high := low
	for j, f := range p.followers[sensor] {
		down, up := f.Gain*(e.actuators[j].Min-e.rest[j]), f.Gain*(e.actuators[j].Max-e.rest[j])
		low += min(down, up)
		high += max(down, up)
	}
	margin := (1 - reachShare) * (high - low)
	return min(max(centre, min(low+margin, e.first[sensor])), max(high-margin, e.first[sensor]))
}

// arrived reports whether the sensors are near their centres. Without any, it is where trim takes them.
func (e *Steered) arrived() bool {
	p := &e.pilot
	steered, near, slowest := false, true, 0.0
	for i, centre := range p.centre {
		slowest = max(slowest, e.survey.latest.models[i].Strongest().Slow)
		if !math.IsNaN(centre) {
			steered = true
			near = near && math.Abs(e.last[i]-centre) < arrivalSwings*p.swing[i]
		}
	}
	if !steered {
		near = e.atTrim()
	}
	// Where the setpoints conflict, the sensors come to rest elsewhere.
	overdue := float64(e.ticks-e.phaseStart) > longestSteering*float64(p.horizon)+reachLags*slowest
	return near || overdue && e.resting()
}

func (e *Steered) atTrim() bool {
	for j, a := range e.actuators {
		if e.input[j] != a.Trim {
			return false
		}
	}
	return e.resting()
}

// resting reports whether, by the model, no sensor has over a swing left to go.
func (e *Steered) resting() bool {
	p := &e.pilot
	for i, swing := range p.swing {
		if math.Abs(p.ahead(i, e.ticks)-p.ahead(i, 0)) > swing {
			return false
		}
	}
	return true
}
