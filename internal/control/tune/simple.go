package tune

import (
	"fmt"
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/rough"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

const (
	// A simple model is fitted to at most this many steps, where the input is busiest. Its fit would blur more.
	mostSimpleSteps = 400
	// It is not judged on this share of them at first, where the plant still answers earlier inputs.
	leadInShare = 0.1
	// Its input must move the sensor by this share of its span, and leave only the rest to a load.
	leastEffect = 0.5
	// It explains the data about as well as another model if its error is at most this many times as large.
	rivalErrors = 1.5
	// It is close to the data if its error is at most this share of the sensor's span.
	closeShare = 0.015
	// A loop on it is followed for this many steps.
	followedSteps = 900
	// That loop's answer has died out once this share of its energy is left. Rounding keeps up far less.
	diedOut = 1e-12
)

// simpleFit is a model of another kind than the fitted one: two lags and a dead time to each sensor, fitted by its free run.
// Feedback, noise and a long stride can all mislead a fit that predicts one step, but hardly this one.
type simpleFit struct {
	paths  []rough.Path
	errors []float64
	rivals bool // it explains the data about as well as any model
	close  bool // it leaves little of them, whatever other models do
}

// suitsSimpleFit asks for a single input. With several, such a fit trades their slow effects against each other, and finds any sign.
func (t *tuner) suitsSimpleFit() bool {
	return len(t.data.Runs) > 0 && len(t.Actuators) == 1 && len(t.Identify.Disturbances) == 0
}

// fitSimple returns the best fit, if the input clearly moves the sensors in it. One that integrates follows, since data often
// show only how an answer begins. With another sign it only mimics the first, by a long dead time or an inverse response.
func (t *tuner) fitSimple() []simpleFit {
	if !t.suitsSimpleFit() {
		return nil
	}
	run := busiestPart(t.data, mostSimpleSteps)
	if !t.Logged && !t.standsForAll(run) {
		return nil // One short rollout among many fits all sorts of plants.
	}
	leadIn := int(leadInShare * float64(run.Transitions()))
	settling, integrating := simpleFit{rivals: true, close: true}, simpleFit{rivals: true, close: true}
	integrates := true
	for i, least := range t.leastErrors(run, leadIn) {
		data := roughData(run, i, 0, run.Transitions())
		data.LeadIn = leadIn
		data.LeastShrink = rivalErrors
		best := rough.Fit(data, nil)
		data.Integrates = true
		endless := rough.Fit(data, nil)
		if rivalErrors*endless.Error < best.Error {
			best = endless // The search has missed it.
		}
		span := slices.Max(data.Readings) - slices.Min(data.Readings)
		if !moves(best.Paths[0], span) {
			return nil
		}
		settling.add(best, min(least, best.Error), span)
		integrating.add(endless, min(least, best.Error), span)
		integrates = integrates && moves(endless.Paths[0], span) && endless.Paths[0].Gain*best.Paths[0].Gain > 0
	}
	if integrates {
		return []simpleFit{settling, integrating}
	}
	return []simpleFit{settling}
}

// standsForAll reports whether a part holds half of the data, or half of what a simple fit can take.
func (t *tuner) standsForAll(part plant.Run) bool {
	return 2*part.Transitions() >= min(t.data.Transitions(), mostSimpleSteps)
}

func moves(path rough.Path, span float64) bool {
	return path.Significance >= believedSigmas && path.Effect >= leastEffect*span
}

// add takes the next sensor's model, the least error that any model has for that, and its span.
func (f *simpleFit) add(model *rough.Model, least, span float64) {
	f.paths = append(f.paths, model.Paths[0])
	f.errors = append(f.errors, model.Error)
	f.rivals = f.rivals && model.Error <= rivalErrors*least
	f.close = f.close && model.Error <= closeShare*span
}

// leastErrors returns what the best-order model leaves of each sensor, in a free run after some steps. An unstable model has only its one-step error.
// That counts in an experiment too: under a wandering load any model runs free about as badly, while the random moves still tell them apart.
func (t *tuner) leastErrors(run plant.Run, skipped int) []float64 {
	if !t.Logged || !isStable(&t.best.Model) {
		return t.best.Diagnostics.Noise
	}
	errors := la.Sub(la.FromRows(feedback.FreeRun(&t.best.Model, run, nil, 0)), la.FromRows(run.X))
	var sizes []float64
	for _, own := range errors.ViewRows(skipped, errors.R).T().Rows() {
		sizes = append(sizes, la.Col(own).Norm()/math.Sqrt(float64(len(own))))
	}
	return sizes
}

// rivalPaths returns the paths of the fits that are rivals.
func rivalPaths(fits []simpleFit) (paths [][]rough.Path) {
	for _, f := range fits {
		if f.rivals {
			paths = append(paths, f.paths)
		}
	}
	return paths
}

// describeSimple says how a sensor begins to answer, which is what data show best.
func (t *tuner) describeSimple(f simpleFit, sensor int) string {
	path, stride := f.paths[sensor], float64(max(t.Stride, 1))
	return fmt.Sprintf("a unit of %s %s %s by %.2g a tick, after a lag of %.0f ticks",
		t.Actuators[0].Name, verbOf(path.Gain), t.Sensors[sensor].Name, math.Abs(path.Gain)/path.Slow/stride, path.Lag()*stride)
}

// stableUnder reports whether the loop's answer to a pulse at the input dies out.
func (f simpleFit) stableUnder(policy *plant.Policy) bool {
	law := feedback.NewStepper(policy, 1)
	pulses := la.New(len(f.paths), followedSteps) // each sensor's answer, from its end back
	for i, path := range f.paths {
		for k := range followedSteps {
			pulses.Set(i, followedSteps-1-k, path.Step(float64(k+1))-path.Step(float64(k)))
		}
	}
	inputs := make([]float64, followedSteps)
	inputs[0] = 1
	var thirds [3]float64
	for k := range followedSteps {
		for i := range f.paths {
			law.X.V[i] = la.Dot(inputs[:k], pulses.Row(i)[followedSteps-k:])
		}
		u := law.Output()
		inputs[k] += u.V[0]
		thirds[len(thirds)*k/followedSteps] += u.V[0] * u.V[0]
		law.Advance(u)
	}
	return thirds[2] <= max(thirds[1], diedOut*thirds[0]) && la.Finite(thirds[2])
}
