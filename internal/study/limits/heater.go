package limits

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/coarseid/coarseid/internal/study/field"
)

// The states of a heater, as rises above the air. The inputs that are still on their way follow.
const (
	elementState = iota
	bodyState
	secondState
	bodyProbe
	secondProbe
	states
)

// heater warms a body through an element. Its second sensor follows both, as a sheath, a jacket or a winding does. Times are in ticks.
type heater struct {
	gain                           float64 // the body's steady rise for 1% of the input
	fromBody, fromElement          float64 // the second sensor's steady rise for a unit of each
	elementLag, bodyLag, secondLag float64
	probeLag                       float64
	delay                          int
	side                           float64 // −1 makes it a cooler
	moreLoss                       float64 // a share on top of the usual
}

func drawHeater(rng *rand.Rand) *heater {
	between := func(lo, hi float64) float64 { return field.LogUniform(rng, lo, hi) }
	h := &heater{gain: homeRise / between(18, 40), bodyLag: between(20, 150), probeLag: between(0.3, 3), delay: rng.IntN(4),
		fromBody: rng.Float64(), fromElement: between(0.3, 1.5), side: float64(2*rng.IntN(2) - 1)}
	h.elementLag = between(0.3, h.bodyLag/10)
	h.secondLag = between(0.3, h.bodyLag)
	return h
}

func (h *heater) Size() (n, inputs, sensors int) { return states + h.delay, 1, 2 }

func (h *heater) Rest() []float64 { return make([]float64, states+h.delay) }

func (h *heater) Measure(y, x []float64) {
	y[0] = h.side * x[bodyProbe]
	y[1] = h.side * x[secondProbe]
}

func (h *heater) Advance(x, u []float64) {
	arrived := u[0]
	if pipe := x[states:]; len(pipe) > 0 {
		arrived = pipe[0]
		copy(pipe, pipe[1:])
		pipe[len(pipe)-1] = u[0]
	}
	follow := func(state int, towards, lag float64) { x[state] -= math.Expm1(-1/lag) * (towards - x[state]) }
	follow(elementState, h.gain*arrived, h.elementLag)
	follow(bodyState, x[elementState]-h.moreLoss*x[bodyState], h.bodyLag)
	follow(secondState, h.fromBody*x[bodyState]+h.fromElement*x[elementState], h.secondLag)
	follow(bodyProbe, x[bodyState], h.probeLag)
	follow(secondProbe, x[secondState], h.probeLag)
}

// secondAt is the second sensor's steady rise where the body has one.
func (h *heater) secondAt(rise float64) float64 { return (h.fromBody + h.fromElement) * rise }

// peakAfter returns the second sensor's highest reading if the input is u for a tick, and then off.
func (h *heater) peakAfter(x []float64, u float64) (peak float64) {
	x = slices.Clone(x)
	for range h.delay + int(3*(h.elementLag+h.probeLag)+h.secondLag) + 2 {
		h.Advance(x, []float64{u})
		peak = max(peak, x[secondProbe])
		u = 0
	}
	return peak
}

// quickest returns the ticks in which the body gets from rest at one rise to another, if each tick has the largest
// input that can keep the second sensor under a limit. It also returns that sensor's highest reading meanwhile.
func (h *heater) quickest(from, to, limit float64) (ticks int, peak float64) {
	const halvings = 12
	x := slices.Repeat([]float64{from / h.gain}, states+h.delay)
	copy(x, []float64{elementState: from, bodyState: from, secondState: h.secondAt(from), bodyProbe: from, secondProbe: h.secondAt(from)})
	for ; x[bodyProbe] < to; ticks++ {
		u := 100.0
		if h.peakAfter(x, u) > limit {
			u = 0
			for k := 1; k <= halvings; k++ {
				if more := u + math.Ldexp(100, -k); h.peakAfter(x, more) <= limit {
					u = more
				}
			}
		}
		h.Advance(x, []float64{u})
		peak = max(peak, x[secondProbe])
	}
	return ticks, peak
}
