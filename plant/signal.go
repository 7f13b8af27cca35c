package plant

import (
	"cmp"
	"math"
)

// Sensor describes one measured signal. A nil field takes its default.
type Sensor struct {
	Name, Unit string
	Setpoint   *float64 // default: where the model rests at the actuators' trim
	Min, Max   *float64 // a reading beyond them trips the loop
	Weight     *float64 // Q's diagonal entry; default: Bryson's rule

	Swing float64 // how far an experiment that sizes itself may take it past the setpoint; 0 to choose

	Track       bool     // add integral action
	TrackWeight *float64 // the integrator's weight
}

// Limits returns Min and Max, infinite where there is none.
func (s Sensor) Limits() (lo, hi float64) {
	lo, hi = math.Inf(-1), math.Inf(1)
	if s.Min != nil {
		lo = *s.Min
	}
	if s.Max != nil {
		hi = *s.Max
	}
	return lo, hi
}

// Actuator describes one driven signal. Excitation is Trim + Sigma·N(0, 1), clipped.
type Actuator struct {
	Name, Unit  string
	Min, Max    float64
	Safe        float64 // applied whenever nothing else drives
	Trim, Sigma float64
	Weight      *float64 // R's diagonal entry; default: Bryson's rule
	Jitter      float64  // the standard deviation that sensor noise may cause; 0 for DefaultJitter

	Step float64 // inputs are multiples of it; 0 for any value
	Rate float64 // the most that it moves in a tick, but to the safe input; 0 for no limit

	// Cycle, if positive, makes it a relay: it gets Min or Max, with at most one on-time in so many
	// ticks. MinOn and MinOff are the fewest ticks for which it stays so.
	Cycle, MinOn, MinOff int

	Opposes string // names an actuator that is never away from its safe value together with this one

	// Raises or Lowers names the sensor that it is there to move. Without either, an experiment that steers finds that out.
	Raises, Lowers string
}

// DefaultJitter is the share of an actuator's range that sensor noise may move it by.
const DefaultJitter = 0.01

// JitterBound returns Jitter, or its default.
func (a Actuator) JitterBound() float64 { return cmp.Or(a.Jitter, DefaultJitter*(a.Max-a.Min)) }

// Clip returns the nearest input within the limits, or Safe if u is not a number.
func (a Actuator) Clip(u float64) float64 {
	if math.IsNaN(u) {
		return a.Safe
	}
	return min(max(u, a.Min), a.Max)
}
