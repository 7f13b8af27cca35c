// Package actuator turns the inputs that a law wants into those that the devices get.
package actuator

import (
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// Bank is a plant's actuators with the input that is in force. Whoever needs to
// know what really acted asks it, and not the law that made the wish.
type Bank struct {
	actuators []plant.Actuator
	inForce   []float64
}

// NewBank returns actuators that hold their safe input.
func NewBank(actuators []plant.Actuator) *Bank {
	b := &Bank{actuators: slices.Clone(actuators), inForce: make([]float64, len(actuators))}
	b.ApplySafe()
	return b
}

// Apply puts in force the input nearest to the wanted one that the devices can take.
// If any entry is not finite, the law has broken down, and all get their safe input.
func (b *Bank) Apply(wanted []float64) {
	if !la.Finite(wanted...) {
		b.ApplySafe()
		return
	}
	for j, a := range b.actuators {
		b.inForce[j] = a.Clip(wanted[j])
	}
}

// ApplySafe puts the safe input in force.
func (b *Bank) ApplySafe() {
	for j, a := range b.actuators {
		b.inForce[j] = a.Clip(a.Safe)
	}
}

// InForce returns a view of the input in force.
func (b *Bank) InForce() []float64 { return b.inForce }

// Push returns how far the busiest actuator is from its safe value, as a share of its range.
func (b *Bank) Push() float64 {
	push := 0.0
	for j, a := range b.actuators {
		distance := b.inForce[j] - a.Safe
		push = max(push, max(distance, -distance)/(a.Max-a.Min))
	}
	return push
}

// Pinned returns the first actuator that is at a limit other than its safe value, or −1.
func (b *Bank) Pinned() int {
	for j, a := range b.actuators {
		u := b.inForce[j]
		if u != a.Safe && (u == a.Min || u == a.Max) {
			return j
		}
	}
	return -1
}
