package actuator

import (
	"math"

	"github.com/coarseid/coarseid/plant"
)

const (
	// An actuator with steps stays where it is until the wish is this many steps away.
	// With less, it would hunt between the two steps on either side of the input that holds the plant.
	stepHysteresis = 1
	// This share of a step makes up for rounding error.
	stepSlack = 1e-9
)

// RoundsOff reports whether an actuator's steps explain the difference between a wish and what it got.
func RoundsOff(a *plant.Actuator, wish, got float64) bool {
	return math.Abs(wish-got) < stepHysteresis*a.Step
}

// move returns where an actuator goes from one input towards another, within its steps and the given travel.
func move(a *plant.Actuator, from, to, travel float64) float64 {
	if a.Step == 0 {
		return min(max(to, from-travel), from+travel)
	}
	steps := (to - from) / a.Step
	if math.Abs(steps) < stepHysteresis-stepSlack {
		return from
	}
	most := math.Floor(travel/a.Step + stepSlack)
	whole := math.Round(from/a.Step) + min(max(math.Round(steps), -most), most)
	// A multiple of a step such as 0.1 can miss a limit or the safe value by a rounding error.
	for _, exact := range [...]float64{a.Min, a.Max, a.Safe} {
		if math.Round(exact/a.Step) == whole {
			return exact
		}
	}
	return a.Clip(whole * a.Step)
}

// LeastMove returns the least change of an actuator's mean over a step of so many ticks.
func LeastMove(a *plant.Actuator, stride int) float64 {
	if a.Cycle > 0 {
		return (a.Max - a.Min) / float64(stride)
	}
	return a.Step
}
