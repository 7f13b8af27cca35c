package excite

import (
	"cmp"
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/rough"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/plant"
)

const (
	// The rough model is fitted again once its data have grown by this share.
	surveyGrowth = 0.04
	// Under the dither that share is this one.
	excitedGrowth = 0.15
	// It is left alone once the dither has lasted this many steps.
	settledSteps = 200
	// It is fitted to the ticks since the last surprise, but to those of at least this many reviews.
	windowReviews = 3
	// A path is believed from this many standard errors on.
	believedSigmas = 4
	// No sensor is taken to be quieter than this share of its range.
	quietestShare = 1e-5
	// Nor is one taken to have coarser steps than this share.
	coarsestShare = 0.01
	// A gap in the plant's count of up to this many ticks is filled in. A longer one is a restart.
	longestFilledGap = 100
)

// Survey is a fit of the rough model, which takes too long for a tick.
type Survey struct {
	recording Recording
	from      int       // the first row that is fitted
	rest      []float64 // the inputs before the first row
	noise     []float64
	mostLag   float64
	fits      []fit // of each sensor; until Run, with the earlier models
}

// fit is one sensor's rough model.
type fit struct {
	inputs []int
	signs  []float64 // that their gains must have, or 0
	model  *rough.Model
}

// path returns the model's path from an input to a sensor. It has no gain if there is none.
func (s *Survey) path(sensor, input int) rough.Path {
	f := &s.fits[sensor]
	if k := slices.Index(f.inputs, input); k >= 0 && f.model != nil {
		return f.model.Paths[k]
	}
	return rough.NoPath
}

// surveying is a Steered experiment's side of its surveys.
type surveying struct {
	due, running bool
	next         int // the tick from which another is due
	latest       *Survey
}

func (e *Steered) planSurvey() {
	settled := e.phase == Rolling && e.ticks-e.phaseStart > settledSteps*e.stride
	e.survey.due = e.phase != Listening && !settled && !e.survey.running && e.ticks >= e.survey.next
}

// Survey returns work that is due, or nil. Call it after Applied.
func (e *Steered) Survey() *Survey {
	if !e.survey.due {
		return nil
	}
	s := &Survey{recording: e.record.Recording, from: e.windowStart(), rest: e.rest, noise: slices.Clone(e.noise), mostLag: e.mostLag()}
	for i := range e.sensors {
		s.fits = append(s.fits, e.planFit(i))
	}
	growth, age := surveyGrowth, e.record.rows-s.from
	switch e.phase {
	case Probing:
		age = e.ticks - max(e.probe.start, e.probe.deadZone)
	case Rolling:
		growth = excitedGrowth
	}
	e.survey = surveying{running: true, next: e.ticks + int(growth*float64(age)), latest: e.survey.latest}
	return s
}

// mostLag bounds the lags of a fit, or is 0. Past the time that a probe takes, a path would pass the next one's answer off as its own.
func (e *Steered) mostLag() float64 {
	if e.phase == Probing && e.probe.answered > 0 {
		return float64(max(e.probe.longest, e.ticks-e.probe.start))
	}
	return e.pilot.review.mostLag
}

// windowStart returns the first row of the recent past. A curved plant has behaved otherwise before that.
func (e *Steered) windowStart() int {
	if e.phase == Probing {
		return max(e.probe.deadZone-sweepTicks, 0)
	}
	from := min(e.pilot.review.surprise, e.ticks-max(int(windowReviews*e.pilot.shows), firstSteps))
	return max(from, e.probe.deadZone, 0)
}

// inputsOf returns the inputs of a sensor's fit. Steering moves all actuators together, which hides their separate effects,
// so a steered sensor has only its own. Any other has the one that is being probed, and as many of the strongest as there is room for.
func (e *Steered) inputsOf(sensor int, latest *Survey) (inputs []int) {
	const leastInputs = 3 // A zone has two neighbours.
	for j, l := range e.levers {
		if e.phase != Probing && l.sensor == sensor {
			inputs = append(inputs, j)
		}
	}
	if inputs != nil {
		return inputs
	}
	for j := range min(e.probe.actuator+1, len(e.actuators)) {
		inputs = append(inputs, j)
	}
	rank := func(j int) float64 {
		if j == e.probe.actuator {
			return math.Inf(1)
		}
		return latest.path(sensor, j).Effect
	}
	slices.SortStableFunc(inputs, func(a, b int) int { return cmp.Compare(rank(b), rank(a)) })
	return inputs[:min(len(inputs), max(MaxSteeredPaths/len(e.sensors), leastInputs))]
}

// knownPath returns the latest model of a path, or else the one that the probes left.
func (e *Steered) knownPath(sensor, input int) rough.Path {
	for _, s := range []*Survey{e.survey.latest, e.probe.result} {
		if path := s.path(sensor, input); path.Significance >= believedSigmas {
			return path
		}
	}
	return rough.NoPath
}

// planFit prepares a sensor's fit to start from its latest model.
func (e *Steered) planFit(sensor int) fit {
	latest := cmp.Or(e.survey.latest, &Survey{fits: make([]fit, len(e.sensors))})
	f := fit{inputs: e.inputsOf(sensor, latest)}
	var paths []rough.Path
	for _, j := range f.inputs {
		sign := 0.0
		if e.phase != Probing && e.levers[j].sensor == sensor {
			sign = e.levers[j].sign
		}
		f.signs = append(f.signs, sign)
		paths = append(paths, latest.path(sensor, j))
	}
	f.model = latest.fits[sensor].model.With(paths)
	return f
}

// Run fits the model. It touches nothing that the experiment uses.
func (s *Survey) Run() {
	readings, inputs, first := s.flatten()
	for i, y := range readings {
		f := &s.fits[i]
		data := rough.Data{Readings: y[first:], Noise: s.noise[i], Signs: f.signs, MostLag: s.mostLag}
		for _, j := range f.inputs {
			data.Inputs = append(data.Inputs, about(inputs[j][first+1:], inputs[j][first]))
		}
		f.model = keepKnownPaths(rough.Fit(data, f.model), f.model, f.signs)
	}
}

// keepKnownPaths returns the new model, unless that has lost a lever's path. A plant that is held still shows nothing.
func keepKnownPaths(now, was *rough.Model, signs []float64) *rough.Model {
	for k, sign := range signs {
		if sign != 0 && now.Paths[k].Significance < believedSigmas {
			now.Paths[k] = was.Paths[k]
		}
	}
	return now
}

func about(values []float64, origin float64) []float64 {
	deviations := make([]float64, len(values))
	for t, v := range values {
		deviations[t] = v - origin
	}
	return deviations
}

// flatten returns each signal at every tick, and the first tick that is fitted. The inputs begin a tick
// earlier, with those of the rest. Through lost samples, the input was held.
func (s *Survey) flatten() (readings, inputs [][]float64, first int) {
	r := &s.recording
	readings, inputs = make([][]float64, r.sensors), make([][]float64, len(r.actuators))
	for j, u := range s.rest {
		inputs[j] = []float64{u}
	}
	for t := range r.rows {
		if t == s.from {
			first = len(readings[0])
		}
		ticks := int64(1)
		if t+1 < r.rows {
			if gap := r.count(t+1) - r.count(t); r.startsRun(t+1) && gap > 1 && gap <= longestFilledGap {
				ticks = gap
			}
		}
		x, _, sent := r.row(t)
		for range ticks {
			for i, v := range x {
				readings[i] = append(readings[i], v)
			}
			for j, u := range sent {
				inputs[j] = append(inputs[j], u)
			}
		}
	}
	return readings, inputs, first
}

// hear estimates each sensor's noise from the latest readings, and with that its swing.
func (e *Steered) hear() {
	const heardTicks = 100
	y := make([]float64, min(e.record.rows, heardTicks))
	for i, s := range e.sensors {
		for t := range y {
			x, _, _ := e.record.row(e.record.rows - len(y) + t)
			y[t] = x[i]
		}
		// Quick moves of the plant pass for noise, so the quietest stretch that is long enough counts.
		if heard := noiseOf(y, s); len(y) <= firstSteps || heard < e.noise[i] {
			e.noise[i] = heard
		}
		e.swing[i] = max(swingOf(s, *cmp.Or(s.Setpoint, &e.last[i]), e.noise[i]), e.noise[i])
	}
}

// noiseOf estimates a sensor's noise from its second differences, and from its steps where it mostly repeats itself.
func noiseOf(y []float64, sensor plant.Sensor) float64 {
	lo, hi := sensor.Limits()
	size := hi - lo
	if math.IsInf(size, 1) {
		size = max(slices.Max(y), -slices.Min(y)) + math.SmallestNonzeroFloat32
	}
	quantum := coarsestShare * size
	for t := 2; t < len(y); t++ {
		if y[t] != y[t-1] {
			quantum = min(quantum, math.Abs(y[t]-y[t-1]))
		}
	}
	return max(scalar.Noise(y), quantum/math.Sqrt(12), quietestShare*size)
}

// Surveyed takes a Survey that has been run.
func (e *Steered) Surveyed(s *Survey) {
	e.survey.running = false
	e.survey.latest = s
	if e.phase != Probing {
		e.adoptModel()
	}
}
