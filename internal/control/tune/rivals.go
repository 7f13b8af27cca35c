package tune

import (
	"cmp"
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
	// No rival is fitted to more inputs than this, since each adds a search of its own.
	mostRivalInputs = 3
	// A loop on a rival is followed for this many steps.
	followedSteps = 900
)

// rival is a model of another kind than the fitted one: two lags and a dead time in each path, fitted by its free run.
// Feedback, noise and a long stride can all mislead a fit that predicts one step, but hardly this one. It has a row for each sensor.
type rival [][]rough.Path

// findRivals returns those that explain a log about as well as any model: the best of their kind, and one that integrates.
func (t *tuner) findRivals() (rivals []rival) {
	model := &t.best.Model
	if len(t.Actuators) > mostRivalInputs || len(t.Identify.Disturbances) > 0 || feedback.Radius(model) > feedback.MarginalRadius {
		return nil
	}
	run := busiestPart(t.data)
	own := feedback.FreeRun(model, run, nil, 0)
	least := make([]float64, len(t.Sensors))
	for i := range least {
		for k, y := range own {
			least[i] = math.Hypot(least[i], (y[i]-run.X[k][i])/math.Sqrt(float64(len(own))))
		}
	}
	for _, integrates := range []bool{false, true} {
		r, explains := make(rival, len(least)), true
		for i := range r {
			data := roughData(run, i, 0, run.Transitions())
			data.Integrates = integrates
			fit := rough.Fit(data, nil)
			r[i] = fit.Paths
			path := fit.Strongest()
			byInputs := path.Significance >= believedSigmas && path.Effect >= leastEffect*(slices.Max(data.Readings)-slices.Min(data.Readings))
			// An integrator can mimic a plant that settles by first answering the wrong way, which only swaps the signs.
			mimics := integrates && path.Inverse > 0
			explains = explains && byInputs && !mimics && fit.Error <= rivalErrors*least[i]
			least[i] = min(least[i], fit.Error)
		}
		if explains {
			rivals = append(rivals, r)
		}
	}
	return rivals
}

// busiestPart returns the part of the longest run in which the inputs vary most.
func busiestPart(data plant.Data) plant.Run {
	const starts = 8
	run := slices.MaxFunc(data.Runs, func(a, b plant.Run) int { return cmp.Compare(len(a.X), len(b.X)) })
	steps := min(run.Transitions(), mostRivalSteps)
	best, most := 0, -1.0
	for k := range starts + 1 {
		start := k * (run.Transitions() - steps) / starts
		variety := 1.0
		for _, u := range la.FromRows(run.U[start : start+steps]).T().Rows() {
			variety *= la.Dot(u, u) - scalar.Square(la.Dot(u, la.Fill(steps, 1)))/float64(steps)
		}
		if variety > most {
			best = start
			most = variety
		}
	}
	return plant.Run{X: run.X[best : best+steps+1], U: run.U[best : best+steps]}
}

// stableUnder reports whether the loop's answer to a pulse at each input dies out.
func (r rival) stableUnder(policy *plant.Policy) bool {
	law := feedback.NewStepper(policy, 1)
	pulses := make([]la.Mat, len(r)) // for each sensor, a row for each input
	for i, paths := range r {
		pulses[i] = la.New(len(paths), followedSteps)
		for j, path := range paths {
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
	return thirds[2] <= max(thirds[1], scalar.Negligible*thirds[0]) && la.Finite(thirds[2])
}

func oneAtFirst(step int) float64 {
	if step == 0 {
		return 1
	}
	return 0
}
