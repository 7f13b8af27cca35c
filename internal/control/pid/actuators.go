package pid

import (
	"fmt"
	"math"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/plant"
)

// usualScales are the ends of a share, a percentage and a byte.
var usualScales = []float64{1, 100, 255}

// KnowsRanges reports whether a problem has its actuators' ranges from a config.
func KnowsRanges(p *plant.Problem) bool { return p.Loads != nil && p.Loads.Ranges != nil }

// Actuators guesses a problem's actuators, since a controller file does not hold their limits. Each is safe at 0, and
// has as much room below that as above if it was ever negative. Without a range, it ends at the first usual scale that holds its data.
func Actuators(p *plant.Problem) (actuators []plant.Actuator) {
	shape := feedback.LayoutOf(&p.Model)
	for j := range shape.Inputs {
		a := plant.Actuator{Name: fmt.Sprint("u", j+1)}
		if j < len(p.Actuators) {
			a.Name = p.Actuators[j]
		}
		if k := shape.Sensors + j; k < len(p.Units) {
			a.Unit = p.Units[k]
		}
		low, high := seenOf(p, shape.Sensors, j)
		a.Max = fullScale(max(-low, high), a.Unit)
		if KnowsRanges(p) {
			a.Max = p.Loads.Ranges[j]
		}
		if low < 0 && KnowsRanges(p) {
			a.Max /= 2
		}
		if low < 0 {
			a.Min = -a.Max
		}
		actuators = append(actuators, a)
	}
	return actuators
}

// seenOf returns the lowest and the highest value of an input in the data, or failing that its rest.
func seenOf(p *plant.Problem, sensors, input int) (low, high float64) {
	switch {
	case len(p.Seen) > sensors:
		return p.Seen[sensors+input][0], p.Seen[sensors+input][1]
	case p.U0 != nil:
		return p.U0[input], p.U0[input]
	}
	return -1, 1
}

func fullScale(largest float64, unit string) float64 {
	if unit == "%" {
		return max(largest, 100)
	}
	for _, scale := range usualScales {
		if largest <= scale {
			return scale
		}
	}
	return math.Ceil(largest)
}
