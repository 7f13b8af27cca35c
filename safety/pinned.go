package safety

import (
	"fmt"
	"math"
)

// A sensor that has been near its setpoint is given this many ticks to turn round. The
// plant is warm then, and has little room left.
const turnTicks = 4

// pinned is the runaway guard for feedback without a model: with an actuator at its
// limit, a sensor that is far from its setpoint must gain on it.
type pinned struct {
	ticks   int       // at the limit, since the last gain
	worst   []float64 // each sensor's largest distance from its setpoint since then
	arrived bool      // all sensors have been near their setpoints
	held    []float64 // the readings when they last were
}

func newPinned(sensors int) pinned {
	return pinned{worst: make([]float64, sensors), held: make([]float64, sensors)}
}

func (p *pinned) reset() {
	p.ticks = 0
	p.arrived = false
}

func (s *Supervisor) checkPinned(o Observation) Trip {
	p := &s.pinned
	if s.atSetpoints(o.X) {
		p.arrived = true
		copy(p.held, o.X)
	}
	far, gained := -1, false
	for i, x := range o.X {
		distance := math.Abs(x - s.target[i]) // NaN without a setpoint
		if distance > partShare*s.rangeOf(i) {
			far = i
		}
		gain := distance < p.worst[i]-s.leastAnswer(i)
		if gain || p.ticks == 0 || distance > p.worst[i] {
			p.worst[i] = distance
		}
		gained = gained || gain && p.ticks > 0
	}
	actuator := s.bank.Pinned()
	if actuator < 0 || far < 0 || gained || !s.rules.SeesRunaway() {
		p.ticks = 0
		return Trip{}
	}
	p.ticks++
	patience := float64(answerTicks)
	// It is the reading that must have left, not the setpoint: a new approach may have a dead time before it.
	if p.arrived && math.Abs(o.X[far]-s.target[far])-math.Abs(p.held[far]-s.target[far]) > clearShare*s.rangeOf(far) {
		patience = turnTicks
	}
	if float64(p.ticks) < patience*s.rules.Tolerance {
		return Trip{}
	}
	if s.history.sensors[far].same >= p.ticks-1 {
		return s.frozenTrip(far, "the input is at its limit")
	}
	return Trip{Runaway, fmt.Sprintf("%s has been at its limit for %d ticks, and %s reads %.4g and does not gain on its setpoint of %g; check that the sensor is in its place and that the actuators work",
		s.actuators[actuator].Name, p.ticks, s.sensors[far].Name, o.X[far], s.target[far])}
}
