package runtime

import (
	"math"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/plant"
)

const (
	// A reading's surprise moves the level by this share of itself.
	levelGain = 0.6
	// It moves the slope by this share.
	slopeGain = 0.15
	// Noise alone keeps the slope under this many times the noise.
	slopeSigmas = 0.5
	// An input's effect is forgotten at least this fast, since the model may integrate.
	slowestLeak = 0.995
)

// foresight predicts the sensors from their readings, and takes only the changes that the inputs cause from the model.
// A model with filters would expect its own error to vanish, and so would run into a limit.
type foresight struct {
	layout layout.Layout
	theta  [][]float64
	noise  []float64
	leak   float64 // keeps the model's changes from growing
	fading float64 // what remains of a load's slope after a step, by the model's slowest pole

	input          []float64 // that acted before the latest reading
	changes, trial []float64 // a state and its input, as changes from step to step
	level, slope   []float64 // of each sensor; the slope is the part that the inputs have not caused
	next           []float64 // scratch
	current        bool      // a restart has taken this step's reading already
}

func newForesight(model *plant.Model, noise []float64) foresight {
	l, theta := feedback.Untracked(model)
	radius, m := feedback.Radius(model), l.Sensors
	return foresight{layout: l, theta: theta.Rows(), noise: noise, leak: min(slowestLeak/radius, 1), fading: min(radius, slowestLeak),
		input: make([]float64, l.Inputs), changes: make([]float64, theta.C), trial: make([]float64, theta.C),
		level: make([]float64, m), slope: make([]float64, m), next: make([]float64, m)}
}

// restart plays the plant's past through. Both lists are newest first, and u has at least one entry.
func (f *foresight) restart(x, u [][]float64) {
	oldest := min(len(x), len(u)) - 1
	clear(f.changes)
	clear(f.slope)
	copy(f.level, x[oldest])
	copy(f.input, u[oldest])
	f.current = false
	for age := oldest - 1; age >= 0; age-- {
		f.follow(x[age], u[age])
	}
	f.current = true
}

// follow takes a step's readings, and the input that acted before them.
func (f *foresight) follow(x, u []float64) {
	if f.current {
		f.current = false
		return
	}
	for j, v := range u {
		f.changes[f.layout.States()+j] = v - f.input[j]
	}
	copy(f.input, u)
	f.advance(f.changes)
	for i := range f.level {
		expected := f.level[i] + f.changes[i] + f.slope[i]
		f.level[i] = scalar.FlushTiny(expected + levelGain*(x[i]-expected))
		f.slope[i] = scalar.FlushTiny(f.slope[i] + slopeGain*(x[i]-expected))
	}
}

// predict writes the sensors at each step ahead, if the input stays as it was.
func (f *foresight) predict(path [][]float64) {
	copy(f.trial, f.changes)
	before, left := f.level, 1.0
	for _, ahead := range path {
		f.advance(f.trial)
		for i := range ahead {
			beyondNoise := max(math.Abs(f.slope[i])-slopeSigmas*f.noise[i], 0)
			ahead[i] = before[i] + f.trial[i] + left*math.Copysign(beyondNoise, f.slope[i])
		}
		before = ahead
		left *= f.fading
	}
}

// advance moves changes on by a step, after which the input changes no more.
func (f *foresight) advance(z []float64) {
	n := f.layout.States()
	for i := range f.next {
		f.next[i] = la.Dot(f.theta[i], z)
	}
	f.layout.Shift(la.Col(z[:n]), la.Col(z[n:]))
	copy(z, f.next)
	clear(z[n:])
	for k, v := range z {
		z[k] = scalar.FlushTiny(f.leak * v)
	}
}
