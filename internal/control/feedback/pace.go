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
	// A grid is even in frequency above this share of the Nyquist frequency, where it has
	// all but lowShare of its points, and even in the logarithm below.
	evenFrom, lowShare = 0.03, 0.25
)

// Theta returns the sensors' rows of a model's [A B].
func Theta(m *plant.Model) la.Mat {
	sensors := LayoutOf(m).Sensors
	return la.Beside(la.FromRows(m.A[:sensors]), la.FromRows(m.B[:sensors]))
}

// Radius returns the spectral radius of a model without its integrators.
func Radius(m *plant.Model) float64 {
	n := LayoutOf(m).FirstIntegrator()
	return la.Radius(la.Eigenvalues(la.FromRows(m.A[:n]).CopyCols(0, n)))
}

// MarginalRadius is the largest at which a fit may be of a plant that integrates, and is not taken as unstable.
const MarginalRadius = 1.01

// Grid returns frequencies from the lowest up to π.
func Grid(points int, lowest float64) []float64 {
	const knee = evenFrom * math.Pi
	low := int(lowShare * float64(points))
	grid := make([]float64, points)
	for i := range grid {
		if i < low {
			grid[i] = lowest * math.Pow(knee/lowest, float64(i)/float64(low))
		} else {
			grid[i] = knee + (math.Pi-knee)*float64(i-low)/float64(points-1-low)
		}
	}
	return grid
}

// Predict writes θ·[x; u] into y. All three have a column per lane.
func Predict(y, theta, x, u la.Mat) {
	clear(y.V)
	la.Gemm(y.R, y.C, x.R, 1, theta.V, theta.C, 1, x.V, x.C, y.V, y.C)
	la.Gemm(y.R, y.C, u.R, 1, theta.V[x.R:], theta.C, 1, u.V, u.C, y.V, y.C)
}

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
