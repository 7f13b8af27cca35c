package tune

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

const (
	// However short the tick, a loop is to bear further dead time of these shares of the plant's rise and of its own
	// dead time, or on an integrating plant of its lag. That covers quick dynamics which the experiment cannot see.
	spareRise, spareDeadTime, spareLag = 0.055, 0.27, 0.2
	// A brisk loop still bears this share of that. A gentle one bears at most so many times as much, and then the sensitivity itself limits it.
	leastSpareFactor, mostSpareFactor = 0.5, 4
	// The rise is the time to this share of a step's effect.
	riseShare = 0.63
	// One of over the first of these times the data's length cannot be told from an integrator's.
	// The whole effect is read off after the second.
	seenRise, wholeRise = 1.5, 6
	// No response is followed for more steps than this.
	longestResponse = 20_000
)

// spareDelay returns the further dead time, in steps, that a design for loads must bear. The quickest sensor decides.
// It is 0 where a single step covers it.
func (t *tuner) spareDelay(ranges []float64) float64 {
	model, stride := &t.best.Model, float64(max(t.Stride, 1))
	if ranges == nil || feedback.Radius(model) > feedback.MarginalRadius {
		return 0
	}
	length := min(t.ticks.Transitions()/int(stride), longestResponse/wholeRise)
	steps := feedback.Steps(model, ranges, wholeRise*length, true)
	spare := math.Inf(1)
	for i := range t.Sensors {
		response := make([]float64, len(steps))
		for k, step := range steps {
			response[k] = la.Col(step.Row(i)).Norm()
		}
		spare = min(spare, spareOf(response, length))
	}
	spare = max(spare, spareDeadTime*float64(feedback.DeadTime(model, ranges)))
	if spare >= float64(length) {
		return 0
	}
	spare = min(math.Round(spare*spareFactor(t.Sensitivity)*stride)/stride, plant.MaxStride)
	if spare > 1 {
		return spare
	}
	return 0
}

// spareFactor makes the spare dead time follow the sensitivity. On a plant with one main lag it is that time
// which limits the loop, so without this the knob would do next to nothing. It is 1 at the default.
func spareFactor(sensitivity float64) float64 {
	usual := plant.DefaultSensitivity // A constant would be rounded otherwise, and give not quite 1.
	return min(max((usual-1)/(sensitivity-1), leastSpareFactor), mostSpareFactor)
}

// spareOf reads the spare dead time from the size of a step response, given the length of the data.
func spareOf(response []float64, length int) float64 {
	whole := response[len(response)-1]
	rise := slices.IndexFunc(response, func(v float64) bool { return v >= riseShare*whole })
	if float64(rise) < seenRise*float64(length) {
		return spareRise * float64(rise)
	}
	// The lag is where the steepest tangent starts from, early on.
	slope, lag := 0.0, 0.0
	for k := 1; k < length/3; k++ {
		if rising := response[k] - response[k-1]; rising > slope {
			slope = rising
			lag = float64(k) - response[k]/slope
		}
	}
	return spareLag * lag
}
