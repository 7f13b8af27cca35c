package excite

import (
	"math"

	"github.com/coarseid/coarseid/plant"
)

const (
	// A sensor's swing is by default this many times its noise, and within these shares of its headroom.
	swingSigmas, leastSwingShare, mostSwingShare = 100, 0.05, 0.15
	// A reset brings the plant back, so a rollout may use this share.
	resetSwingShare = 0.3
)

// Sizing is what a user has fixed of an experiment that otherwise sizes itself.
type Sizing struct {
	Ticks  int // exactly so many; 0 leaves it open
	Budget int // at most so many; 0 leaves it open
	Hold   int // ticks for which each draw is held; 0 to choose
	Stride int // ticks in a model step; 0 to choose

	// These say, for each actuator, whether its Trim and its Sigma were given. Either may be nil for none.
	GivenTrim, GivenSigma []bool

	// Noise is each sensor's standard deviation, where a model has shown it. It may be nil.
	Noise []float64
}

func given(list []bool, j int) bool { return j < len(list) && list[j] }

// headroom is the distance from a value to a sensor's nearer limit.
func headroom(s plant.Sensor, value float64) float64 {
	lo, hi := s.Limits()
	return max(min(hi-value, value-lo), 0)
}

// MostSwing returns the furthest that an experiment without resets aims to take a sensor past a value.
func MostSwing(s plant.Sensor, value float64) float64 { return swingOf(s, value, 0) }

// MostShortfall returns how far short of a setpoint a Steered experiment may centre its excitation, if the setpoint is within reach.
func MostShortfall(s plant.Sensor, setpoint float64) float64 {
	return centreShare * MostSwing(s, setpoint)
}

// swingOf returns how far an experiment may take a sensor past a value. noise is 0 where it is not known.
// The result is infinite where neither the limits nor the noise give a scale.
func swingOf(s plant.Sensor, value, noise float64) float64 {
	room := headroom(s, value)
	switch {
	case s.Swing > 0:
		return s.Swing
	case noise == 0:
		return mostSwingShare * room
	case math.IsInf(room, 1):
		return swingSigmas * noise
	}
	return min(max(swingSigmas*noise, leastSwingShare*room), mostSwingShare*room)
}
