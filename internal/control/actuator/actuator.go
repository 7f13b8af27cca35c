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
// Call Tick once in each tick, and then Apply or ApplySafe as often as the wish changes. The first of those
// calls acts at the tick. A later one acts between ticks, so the rest of that tick counts towards no least time.
type Bank struct {
	actuators []plant.Actuator
	inForce   []float64
	levels    []float64 // the same, but for a relay the mean that it was asked for
	before    []float64 // the input in force when the tick began
	held      []int     // whole ticks for which the input in force has stood, or partOfATick
	answered  bool      // this tick has had its input
	travel    []float64 // what an actuator with steps has saved up of its rate
	relays    []relay   // one for each actuator, used where that has a cycle
	pairs     []plant.Pair
	wish      []float64 // scratch
}

// partOfATick starts the count of an input that begins between ticks, so that the next tick brings it to 0.
const partOfATick = -1

// NewBank returns actuators that hold their safe input. Relays count as having just been switched to it.
func NewBank(actuators []plant.Actuator) *Bank {
	n := len(actuators)
	b := &Bank{
		actuators: slices.Clone(actuators),
		inForce:   make([]float64, n),
		levels:    make([]float64, n),
		held:      make([]int, n),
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
		b.held[j]++
		if a.Rate > 0 {
			unused := max(b.travel[j]-math.Abs(b.inForce[j]-b.before[j]), 0)
			b.travel[j] = a.Rate
			if a.Rate < a.Step {
				b.travel[j] = min(unused+a.Rate, a.Step)
			}
		}
	}
	copy(b.before, b.inForce)
	b.answered = false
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
	b.answered = true
}

func (b *Bank) apply(j int, u float64) {
	a := &b.actuators[j]
	if a.Cycle > 0 {
		b.levels[j] = u
		state := a.Min
		if b.relays[j].wantsOn((u-a.Min)/(a.Max-a.Min), b.inForce[j] == a.Max, b.held[j]) {
			state = a.Max
		}
		b.put(j, state)
		return
	}
	travel := math.Inf(1)
	if a.Rate > 0 {
		travel = b.travel[j]
	}
	b.put(j, move(a, b.before[j], u, travel))
	b.levels[j] = b.inForce[j]
}

// put gives an actuator its input, and starts the counts of one that has changed.
func (b *Bank) put(j int, u float64) {
	if u == b.inForce[j] {
		return
	}
	b.inForce[j] = u
	b.held[j] = 0
	if b.answered {
		b.held[j] = partOfATick
	}
	if u == b.actuators[j].Max {
		b.relays[j].sinceOn = b.held[j]
	}
}

// Interrupt says that an actuator has the input u, whatever it was sent, and perhaps only from this moment.
// Its least times and its rate count from there.
func (b *Bank) Interrupt(j int, u float64) {
	b.put(j, u)
	b.held[j] = partOfATick
	b.before[j] = u
	b.travel[j] = 0
}

// ApplySafe puts the safe input in force, at once.
func (b *Bank) ApplySafe() {
	for j := range b.actuators {
		a := &b.actuators[j]
		b.put(j, a.Clip(a.Safe))
		b.levels[j] = b.inForce[j]
		b.relays[j].forget()
	}
	b.answered = true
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
		b.held[j] = max(a.Cycle, 1)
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
