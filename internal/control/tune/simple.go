package tune

import (
	"fmt"
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/rough"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/plant"
)

const (
	// A rival is fitted to at most this many steps, where the inputs are busiest. Its fit would blur more.
	mostRivalSteps = 400
	// It explains the data about as well if its error is at most this many times the least of any model.
	rivalErrors = 1.5
	// Its inputs must then move the sensor by this share of its span, and leave only the rest to a load.
	leastEffect = 0.5
	// It is close to the data if its error is at most this share of that span.
	closeShare = 0.015
	// No rival is fitted to more inputs than this, since each adds a search of its own.
	mostSimpleInputs = 3
	// It is not judged on this share of its steps at first, where the plant still answers earlier inputs.
	leadInShare = 0.1
	// A loop on a rival is followed for this many steps.
	followedSteps = 900
	// Its answer has died out once this share of its energy is left. Rounding keeps up far less.
	diedOut = 1e-12
)

// simpleFit is a model of another kind than the fitted one: two lags and a dead time in each path, fitted by its free run.
// Feedback, noise and a long stride can all mislead a fit that predicts one step, but hardly this one.
type simpleFit struct {
	sensors []*rough.Model
	rivals  bool // it explains the data about as well as any model
	close   bool // it leaves little of them, whatever other models do
}

// fitSimple returns the best fit of that kind. If one that integrates has the same signs, that follows, since data often
// show only how an answer begins. With other signs it only mimics the first, by a long dead time or an inverse response.
func (t *tuner) fitSimple() []simpleFit {
	if !t.suitsSimpleFit() {
		return nil
	}
	run := busiestPart(t.data, mostRivalSteps)
	if !t.Logged && !t.standsForAll(run) {
		return nil // One short rollout among many fits all sorts of plants.
	}
	leadIn := int(leadInShare * float64(run.Transitions()))
	settling, integrating := simpleFit{rivals: true, close: true}, simpleFit{rivals: true, close: true}
	settlingCounts, integratingCounts := true, true
	for i, least := range t.freeRunErrors(run, leadIn) {
		data := roughData(run, i, 0, run.Transitions())
		data.LeadIn = leadIn
		data.LeastShrink = rivalErrors
		best := fitInSweeps(data)
		data.Integrates = true
		endless := fitInSweeps(data)
		if rivalErrors*endless.Error < best.Error {
			best = endless // The search has missed it.
		}
		least = min(least, best.Error)
		settling.add(best, least, spanOf(data))
		integrating.add(endless, least, spanOf(data))
		settlingCounts = settlingCounts && movedByInputs(best, data)
		integratingCounts = integratingCounts && movedByInputs(endless, data) && endless.Paths[best.StrongestInput()].Gain*best.Strongest().Gain > 0
	}
	switch {
	case settlingCounts && integratingCounts:
		return []simpleFit{settling, integrating}
	case settlingCounts:
		return []simpleFit{settling}
	}
	return nil
}

// standsForAll reports whether a part holds half of the data, or half of what a simple fit can take.
func (t *tuner) standsForAll(part plant.Run) bool {
	return 2*part.Transitions() >= min(t.data.Transitions(), mostRivalSteps)
}

// fitInSweeps fits each path again once the others are known.
func fitInSweeps(data rough.Data) *rough.Model {
	model := rough.Fit(data, nil)
	for range 2 * (len(data.Inputs) - 1) {
		model = rough.Fit(data, &rough.Model{Paths: model.Paths})
	}
	return model
}

func (t *tuner) suitsSimpleFit() bool {
	return len(t.data.Runs) > 0 && len(t.Actuators) <= mostSimpleInputs && len(t.Identify.Disturbances) == 0
}

// add takes the next sensor's model, the least error that any model has for that, and its span.
func (f *simpleFit) add(model *rough.Model, least, span float64) {
	f.sensors = append(f.sensors, model)
	f.rivals = f.rivals && model.Error <= rivalErrors*least
	f.close = f.close && model.Error <= closeShare*span
}

func spanOf(data rough.Data) float64 { return slices.Max(data.Readings) - slices.Min(data.Readings) }

func movedByInputs(model *rough.Model, data rough.Data) bool {
	effect := 0.0
	for _, path := range model.Paths {
		if path.Significance >= believedSigmas {
			effect += path.Effect
		}
	}
	return effect >= leastEffect*spanOf(data)
}

// freeRunErrors returns what the best-order model leaves of each sensor after some steps. An unstable one has only its one-step error.
func (t *tuner) freeRunErrors(run plant.Run, skipped int) []float64 {
	if !isStable(&t.best.Model) {
		return slices.Clone(t.best.Diagnostics.Noise)
	}
	errors := la.Sub(la.FromRows(feedback.FreeRun(&t.best.Model, run, nil, 0)), la.FromRows(run.X))
	var sizes []float64
	for _, own := range errors.ViewRows(skipped, errors.R).T().Rows() {
		sizes = append(sizes, la.Col(own).Norm()/math.Sqrt(float64(len(own))))
	}
	return sizes
}

// pathsOf returns the paths of the fits that are rivals, with a row for each sensor.
func pathsOf(fits []simpleFit) (all [][][]rough.Path) {
	for _, f := range fits {
		var rows [][]rough.Path
		for _, model := range f.sensors {
			rows = append(rows, model.Paths)
		}
		if f.rivals {
			all = append(all, rows)
		}
	}
	return all
}

// describeSimple says how a sensor begins to answer its strongest input, which is what data show best.
func (t *tuner) describeSimple(f simpleFit, sensor int) string {
	path, stride := f.sensors[sensor].Strongest(), float64(max(t.Stride, 1))
	return fmt.Sprintf("a unit of %s %s %s by %.2g a tick, after a lag of %.2g ticks", t.Actuators[f.sensors[sensor].StrongestInput()].Name,
		verbOf(path.Gain), t.Sensors[sensor].Name, math.Abs(path.Gain)/path.Slow/stride, path.Lag()*stride)
}

// busiestPart returns the stretch of at most so many steps, in any run, in which the inputs vary most.
func busiestPart(data plant.Data, mostSteps int) (busiest plant.Run) {
	const starts = 8
	most := -1.0
	for _, run := range data.Runs {
		steps := min(run.Transitions(), mostSteps)
		spare := run.Transitions() - steps
		for start := 0; start <= spare; start += max(spare/starts, 1) {
			part := plant.Run{X: run.X[start : start+steps+1], U: run.U[start : start+steps]}
			if variety := varietyOf(part.U); variety > most {
				busiest = part
				most = variety
			}
		}
	}
	return busiest
}

// varietyOf is the product of each input's summed squares about its mean.
func varietyOf(inputs plant.Matrix) float64 {
	variety := 1.0
	for _, u := range la.FromRows(inputs).T().Rows() {
		la.Axpy(-u[0], la.Fill(len(u), 1), u) // An input that stands then leaves no rounding.
		variety *= la.Dot(u, u) - scalar.Square(la.Dot(u, la.Fill(len(u), 1)))/float64(len(u))
	}
	return variety
}

// stableUnder reports whether the loop's answer to a pulse at each input dies out.
func (f simpleFit) stableUnder(policy *plant.Policy) bool {
	law := feedback.NewStepper(policy, 1)
	pulses := make([]la.Mat, len(f.sensors)) // for each sensor, a row for each input
	for i, model := range f.sensors {
		pulses[i] = la.New(len(model.Paths), followedSteps)
		for j, path := range model.Paths {
			for k := range followedSteps {
				pulses[i].Set(j, followedSteps-1-k, path.Step(float64(k+1))-path.Step(float64(k)))
			}
		}
	}
	inputs := la.New(law.Inputs, followedSteps)
	var thirds [3]float64
	for k := range followedSteps {
		for i, pulse := range pulses {
			law.X.V[i] = 0
			for j := range law.Inputs {
				law.X.V[i] += la.Dot(inputs.Row(j)[:k], pulse.Row(j)[followedSteps-k:])
			}
		}
		u := law.Output()
		for j, v := range u.V {
			inputs.Set(j, k, v+oneAtFirst(k))
		}
		thirds[len(thirds)*k/followedSteps] += la.Dot(u.V, u.V)
		law.Advance(u)
	}
	return thirds[2] <= max(thirds[1], diedOut*thirds[0]) && la.Finite(thirds[2])
}

func oneAtFirst(step int) float64 {
	if step == 0 {
		return 1
	}
	return 0
}
