package summary

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/numeric/la"
)

const (
	// A scene is watched for at least and at most so many steps. Its end is looked for each time that it has grown by half.
	shortestScene, longestScene = 90, 2400
	// It has ended if over its last third it has moved by less than this share of its peak.
	calmShare = 0.01
)

// openLoop steps a plant from rest, in deviations. Its signals have a column for each lane.
type openLoop struct {
	shape layout.Layout
	theta la.Mat
	x, y  la.Mat
}

func newOpenLoop(shape layout.Layout, theta la.Mat, lanes int) *openLoop {
	return &openLoop{shape: shape, theta: theta, x: la.New(shape.States(), lanes), y: la.New(shape.Sensors, lanes)}
}

// step lets u act, and returns the next readings. The caller may add noise to them.
func (p *openLoop) step(u la.Mat) la.Mat {
	copy(p.x.V, p.y.V)
	feedback.Predict(p.y, p.theta, p.x, u)
	p.shape.Shift(p.x, u)
	return p.y
}

// scene holds a loop's signals at each step from the first, as deviations, with a column for each lane.
type scene struct{ readings, inputs []la.Mat }

// watch records a loop for so many steps, or with 0 until it is calm. step returns the present readings and the answer to them.
func watch(steps int, step func() (y, u la.Mat)) scene {
	var s scene
	record := func(length int) {
		for len(s.readings) < length {
			y, u := step()
			s.readings = append(s.readings, y.Clone())
			s.inputs = append(s.inputs, u.Clone())
		}
	}
	if steps > 0 {
		record(steps)
		return s
	}
	record(shortestScene)
	for len(s.readings) < longestScene && !s.calm() {
		record(min(len(s.readings)*3/2, longestScene))
	}
	return s
}

// calm judges each sensor by its peak in any lane.
func (s scene) calm() bool {
	for i := range s.readings[0].R {
		var peak, move float64
		for lane := range s.readings[0].C {
			y := series(s.readings, i, lane)
			late := y[len(y)*2/3:]
			peak = max(peak, largest(y))
			move = max(move, slices.Max(late)-slices.Min(late))
		}
		if move > calmShare*peak {
			return false
		}
	}
	return true
}

// series returns one signal of one lane.
func series(signals []la.Mat, signal, lane int) []float64 {
	values := make([]float64, len(signals))
	for k, m := range signals {
		values[k] = m.At(signal, lane)
	}
	return values
}

func largest(values []float64) float64 { return max(slices.Max(values), -slices.Min(values)) }

// settles returns the step, with its fraction, from which the values stay within a band about their goal.
// It is infinite if the last is outside.
func settles(values []float64, goal, band float64) float64 {
	for k, v := range slices.Backward(values) {
		off := v - goal
		switch {
		case math.Abs(off) <= band:
		case k == len(values)-1:
			return math.Inf(1)
		default:
			return float64(k) + (off-math.Copysign(band, off))/(v-values[k+1])
		}
	}
	return 0
}
