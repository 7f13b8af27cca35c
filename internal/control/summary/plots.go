package summary

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/synthesize"
)

const (
	// A band is the envelope of so many plants on the edge of the set.
	bandPlants = 40
	// A response is shown for this many times the time that it takes, and for at least so many steps.
	shownTimes, fewestShown = 2.5, 30
	// The sensitivity is shown from where it first reaches this.
	lowestShown = 0.02
)

// Plots holds the curves of a subject's loop. All their numbers are finite. Times are in seconds, or in ticks where the summary's are.
type Plots struct {
	Steps       []Answer     `json:"steps,omitempty"` // one for each loop of the summary, to its Step
	Loads       []Answer     `json:"loads,omitempty"` // likewise, to its Load
	Sensitivity *Sensitivity `json:"sensitivity,omitempty"`
}

// Band is a curve on the model, with the least and the largest values over the set.
type Band struct {
	Value []float64 `json:"value"`
	Low   []float64 `json:"low"`
	High  []float64 `json:"high"`
}

// Answer is what a loop does after a step of its setpoint or of a load, as changes from rest.
type Answer struct {
	Sensor   string    `json:"sensor"`
	Actuator string    `json:"actuator"`
	Size     float64   `json:"size"` // in the sensor's unit for a setpoint, and in the actuator's for a load
	Time     []float64 `json:"time"`
	Reading  Band      `json:"reading"`
	Input    []float64 `json:"input"`
}

// Sensitivity is the factor by which the feedback changes a load's effect, at each frequency.
type Sensitivity struct {
	Frequency []float64 `json:"frequency"` // in cycles for each unit of time
	Band
}

// Plot works out the curves that go with a summary of the subject. It takes up to about a second.
func (s Subject) Plot(summary *synthesize.Summary) *Plots {
	plots := &Plots{}
	l := s.closedLoop()
	if l == nil {
		return plots
	}
	operations := float64(longestResponse * len(l.problem.A) * len(l.problem.A) * len(l.sensors) * len(l.loads))
	edge := edgePlants(s.Model, affordable(bandPlants, operations))
	for _, sensor := range l.sensors {
		k := slices.IndexFunc(summary.Loops, func(own synthesize.LoopSummary) bool { return own.Sensor == s.sensorName(sensor) })
		if k >= 0 {
			plots.Steps = append(plots.Steps, l.stepAnswer(sensor, &summary.Loops[k], edge))
			plots.Loads = append(plots.Loads, l.loadAnswer(sensor, &summary.Loops[k], edge))
		}
	}
	plots.Sensitivity = l.sensitivity(edge)
	return plots
}

func (l *closedLoop) stepAnswer(sensor int, figures *synthesize.LoopSummary, edge []la.Mat) Answer {
	steps := l.shownSteps(figures.Settling)
	a := l.answer(sensor, 0, edge, func(theta la.Mat) scene {
		s, _ := l.setpointScene(l.unlimited, theta, sensor, figures.Step, steps) // The summary has run it before.
		return s
	})
	a.Size = figures.Step
	return a
}

func (l *closedLoop) loadAnswer(sensor int, figures *synthesize.LoopSummary, edge []la.Mat) Answer {
	steps, input := l.shownSteps(figures.Recovery), l.strongestLoad(sensor)
	a := l.answer(sensor, input, edge, func(theta la.Mat) scene { return l.load(theta, steps) })
	a.Size = l.loads[input]
	return a
}

func (l *closedLoop) shownSteps(taken *float64) int {
	if taken == nil {
		return shortestScene
	}
	return int(min(max(shownTimes*(*taken)/l.stepTime(), fewestShown), longestScene))
}

// answer plays one lane of a scene on the model and on each further plant.
func (l *closedLoop) answer(sensor, lane int, edge []la.Mat, play func(theta la.Mat) scene) Answer {
	own, input := play(l.theta), l.strongestLoad(sensor)
	a := Answer{Sensor: l.sensorName(sensor), Actuator: l.actuatorName(input)}
	a.Reading = newBand(series(own.readings, sensor, lane))
	a.Input = plotted(series(own.inputs, input, lane))
	for k := range own.readings {
		a.Time = append(a.Time, float64(k)*l.stepTime())
	}
	for _, theta := range edge {
		a.Reading.include(series(play(theta).readings, sensor, lane))
	}
	return a
}

func (l *closedLoop) sensitivity(edge []la.Mat) *Sensitivity {
	working := slices.DeleteFunc(la.Range(0, l.shape.Inputs), func(j int) bool { return slices.Contains(l.problem.Idle(), j) })
	omega, values := l.closed.At(working...).Curve()
	first := max(slices.IndexFunc(values, func(v float64) bool { return v >= lowestShown }), 0)
	s := &Sensitivity{Band: newBand(values[first:])}
	for _, w := range omega[first:] {
		s.Frequency = append(s.Frequency, w/(2*math.Pi*l.stepTime()))
	}
	for _, theta := range edge {
		_, values := l.response.Close(theta).At(working...).Curve()
		s.include(values[first:])
	}
	return s
}

func newBand(values []float64) Band {
	return Band{Value: plotted(values), Low: plotted(values), High: plotted(values)}
}

func (b *Band) include(values []float64) {
	for k, v := range plotted(values) {
		b.Low[k] = min(b.Low[k], v)
		b.High[k] = max(b.High[k], v)
	}
}

// plotted returns a copy that JSON can hold, with no more digits than a plot can show.
func plotted(values []float64) []float64 {
	const digits, huge = 6, 1e30
	out := make([]float64, len(values))
	for k, v := range values {
		if !math.IsNaN(v) {
			out[k] = rounded(min(max(v, -huge), huge), digits)
		}
	}
	return out
}
