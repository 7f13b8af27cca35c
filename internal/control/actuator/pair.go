package actuator

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/plant"
)

// Pairs lists the actuators that oppose each other, by their indices. It is enough that one names the other.
func Pairs(actuators []plant.Actuator) []plant.Pair {
	var pairs []plant.Pair
	for j, a := range actuators {
		for k, b := range actuators[:j] {
			if a.Opposes != "" && a.Opposes == b.Name || b.Opposes != "" && b.Opposes == a.Name {
				pairs = append(pairs, plant.Pair{k, j})
			}
		}
	}
	return pairs
}

// Opponent returns the input that is paired with the given one, or −1.
func Opponent(pairs []plant.Pair, input int) int {
	for _, pair := range pairs {
		if side := slices.Index(pair[:], input); side >= 0 {
			return pair[1-side]
		}
	}
	return -1
}

// OneWay reports whether an actuator's safe value is one of its limits, so that it can only push one way.
func OneWay(a *plant.Actuator) bool { return a.Min < a.Max && (a.Safe == a.Min || a.Safe == a.Max) }

// Direction is 1 for an actuator that works by rising from its safe value, and −1 for one that works by falling.
func Direction(a *plant.Actuator) float64 { return math.Copysign(1, a.Max+a.Min-2*a.Safe) }

// Work returns how far an input is from the safe value, in the direction in which the actuator works.
func Work(a *plant.Actuator, u float64) float64 { return Direction(a) * (u - a.Safe) }

// Net leaves one of a pair at its safe value, and gives the other what remains of their joint effect.
// gains says how strong a unit of each is. A wish beyond the safe value counts for the other side.
func Net(u []float64, actuators []plant.Actuator, pair plant.Pair, gains [2]float64) {
	effect := gains[0]*Work(&actuators[pair[0]], u[pair[0]]) - gains[1]*Work(&actuators[pair[1]], u[pair[1]])
	for side, j := range pair {
		a := &actuators[j]
		u[j] = a.Safe
		if effect > 0 {
			u[j] += Direction(a) * effect / gains[side]
		}
		effect = -effect
	}
}

// RangeGains takes the whole ranges of a pair to be equally strong, for want of a model.
func RangeGains(actuators []plant.Actuator, pair plant.Pair) (gains [2]float64) {
	for side, j := range pair {
		gains[side] = 1 / (actuators[j].Max - actuators[j].Min)
	}
	return gains
}

// separate returns the wish within the limits, and with at most one of each pair away from its safe value.
// The list is valid until the next call.
func (b *Bank) separate(wanted []float64) []float64 {
	u := b.wish
	for j := range b.actuators {
		u[j] = b.actuators[j].Clip(wanted[j])
	}
	for _, pair := range b.pairs {
		if b.works(u, pair[0]) && b.works(u, pair[1]) {
			Net(u, b.actuators, pair, RangeGains(b.actuators, pair))
		}
	}
	return u
}

// interlock keeps an actuator at its safe value until its opponent has been at its own for a whole tick.
// That may take an on-time or a slow move. The tick is there since two devices need not obey in order.
func (b *Bank) interlock(u []float64) []float64 {
	for _, pair := range b.pairs {
		for side, j := range pair {
			opponent := pair[1-side]
			startsTooSoon := !b.works(b.inForce, j) && b.held[opponent] < 1
			if b.works(b.inForce, opponent) || startsTooSoon {
				u[j] = b.actuators[j].Safe
			}
		}
	}
	return u
}

func (b *Bank) works(u []float64, j int) bool { return u[j] != b.actuators[j].Safe }
