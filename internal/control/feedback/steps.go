package feedback

import (
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

const (
	// A path counts for the dead time if it has this share of its sensor's strongest one.
	strongShare = 0.2
	// Its dead time ends once its effect has reached this share of its peak.
	onsetShare = 0.2
)

// Steps returns the sensors at each tick after a step of each input by its size, from rest.
// Entry t has a row for each sensor and a column for each input, and entry 0 is zero.
// Unless the sensors are free, their own past is held at zero. What is left is the model's error under a load.
func Steps(m *plant.Model, sizes []float64, ticks int, free bool) []la.Mat {
	l, theta := LayoutOf(m), Theta(m)
	x, u := la.New(l.States(), l.Inputs), la.Diag(sizes)
	steps := []la.Mat{la.New(l.Sensors, l.Inputs)}
	for range ticks {
		y := la.New(l.Sensors, l.Inputs)
		Predict(y, theta, x, u)
		l.Shift(x, u)
		if free {
			x.Put(0, 0, y)
		}
		steps = append(steps, y)
	}
	return steps
}

// Reach returns how far steps of the inputs by their sizes can move each sensor within some ticks.
func Reach(m *plant.Model, sizes []float64, ticks int) []float64 {
	reach := make([]float64, LayoutOf(m).Sensors)
	for _, y := range Steps(m, sizes, ticks, true) {
		for i := range reach {
			reach[i] = max(reach[i], la.Col(y.Row(i)).Norm())
		}
	}
	return reach
}

// DeadTime returns the longest dead time of any strong path, in ticks.
func DeadTime(m *plant.Model, sizes []float64) int {
	l := LayoutOf(m)
	// Every path has begun within these ticks. Looking further would take a slow rise for dead time.
	ticks := max(l.Lags, l.InputLags)
	for _, f := range l.Filters {
		ticks = max(ticks, f.Delay+f.Stages+1)
	}
	steps := Steps(m, sizes, ticks, false)
	longest := 0
	for i := range l.Sensors {
		peaks, strongest := make([]float64, l.Inputs), 0.0
		for _, step := range steps {
			for j, v := range step.Row(i) {
				peaks[j] = max(peaks[j], math.Abs(v))
				strongest = max(strongest, peaks[j])
			}
		}
		for j, peak := range peaks {
			// The last quiet tick counts, since a fit's noise can lift an earlier one.
			for t := 1; t < len(steps) && peak >= strongShare*strongest; t++ {
				if math.Abs(steps[t].At(i, j)) < onsetShare*peak {
					longest = max(longest, t)
				}
			}
		}
	}
	return longest
}
