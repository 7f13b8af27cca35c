// Package actuator turns the inputs that a law wants into those that the devices get.
package actuator

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// Bank is a plant's actuators with the input that is in force. Whoever needs to
// know what really acted asks it, and not the law that made the wish.
//
// Call Tick once in each tick, and then Apply or ApplySafe as often as the wish changes.
type Bank struct {
	actuators []plant.Actuator
	inForce   []float64
	levels    []float64 // the same, but for a relay the mean that it was asked for
	before    []float64 // the input in force when the tick began
	travel    []float64 // what an actuator with steps has saved up of its rate
	relays    []relay   // one for each actuator, used where that has a cycle
	pairs     []plant.Pair
	wish      []float64 // scratch
}

// NewBank returns actuators that hold their safe input. Relays count as having just been switched to it.
func NewBank(actuators []plant.Actuator) *Bank {
	n := len(actuators)
	b := &Bank{
		actuators: slices.Clone(actuators),
		inForce:   make([]float64, n),
		levels:    make([]float64, n),
		travel:    make([]float64, n),
		pairs:     Pairs(actuators),
		wish:      make([]float64, n),
	}
	for _, a := range actuators {
		b.relays = append(b.relays, newRelay(a))
	}
	b.ApplySafe()
	b.before = slices.Clone(b.inForce)
	return b
}

// Tick lets the input in force act for a tick.
func (b *Bank) Tick() {
	for j := range b.actuators {
		a := &b.actuators[j]
		if a.Cycle > 0 {
			b.relays[j].tick(b.inForce[j] == a.Max)
		}
		if a.Rate > 0 {
			unused := max(b.travel[j]-math.Abs(b.inForce[j]-b.before[j]), 0)
			b.travel[j] = a.Rate
			if a.Rate < a.Step {
				b.travel[j] = min(unused+a.Rate, a.Step)
			}
		}
	}
	copy(b.before, b.inForce)
}

// BeginStep says that a wish begins now which will stand for whole cycles, so that the relays' cycles begin too.
func (b *Bank) BeginStep() {
	for j := range b.relays {
		b.relays[j].beginCycle()
	}
}

// Apply puts in force the input nearest to the wanted one that the devices can take.
// If any entry is not finite, the law has broken down, and all get their safe input.
func (b *Bank) Apply(wanted []float64) {
	if !la.Finite(wanted...) {
		b.ApplySafe()
		return
	}
	for j, u := range b.interlock(b.separate(wanted)) {
		b.apply(j, u)
	}
}

func (b *Bank) apply(j int, u float64) {
	a := &b.actuators[j]
	if a.Cycle > 0 {
		b.levels[j] = u
		b.inForce[j] = a.Min
		if b.relays[j].wantsOn((u - a.Min) / (a.Max - a.Min)) {
			b.inForce[j] = a.Max
		}
		return
	}
	travel := math.Inf(1)
	if a.Rate > 0 {
		travel = b.travel[j]
	}
	b.inForce[j] = move(a, b.before[j], u, travel)
	b.levels[j] = b.inForce[j]
}

// ApplySafe puts the safe input in force, at once.
func (b *Bank) ApplySafe() {
	for j := range b.actuators {
		a := &b.actuators[j]
		b.inForce[j] = a.Clip(a.Safe)
		b.levels[j] = b.inForce[j]
		b.relays[j].forget()
	}
}

// ApplyStep holds a wish for a whole step of so many ticks, and writes the mean input to it.
func (b *Bank) ApplyStep(u []float64, ticks int) {
	mean := make([]float64, len(u))
	for t := range ticks {
		b.Tick()
		if t == 0 {
			b.BeginStep()
		}
		b.Apply(u)
		la.Axpy(1, b.inForce, mean)
	}
	for j, sum := range mean {
		u[j] = b.actuators[j].Clip(sum / float64(ticks))
	}
}

// Settle takes the actuators to have had an input for a long time, for a simulation that starts there.
func (b *Bank) Settle(u []float64) {
	u = b.separate(u)
	b.ApplySafe()
	for j := range b.actuators {
		a := &b.actuators[j]
		b.relays[j].held = a.Cycle
		b.relays[j].sinceOn = a.Cycle
		if a.Cycle == 0 {
			b.inForce[j] = move(a, b.inForce[j], u[j], math.Inf(1))
		}
	}
	copy(b.before, b.inForce)
}

// InForce returns a view of the input in force.
func (b *Bank) InForce() []float64 { return b.inForce }

// Level returns an actuator's input in force, but for a relay the mean that it was asked for.
func (b *Bank) Level(j int) float64 { return b.levels[j] }

// Push returns how far the busiest actuator is from its safe value, as a share of its range.
func (b *Bank) Push() float64 {
	push := 0.0
	for j := range b.actuators {
		a := &b.actuators[j]
		push = max(push, math.Abs(b.levels[j]-a.Safe)/(a.Max-a.Min))
	}
	return push
}

// Pinned returns the first actuator that is at a limit other than its safe value, or −1.
func (b *Bank) Pinned() int {
	for j, u := range b.levels {
		a := &b.actuators[j]
		if u != a.Safe && (u == a.Min || u == a.Max) {
			return j
		}
	}
	return -1
}
