package tune

import (
	"context"
	"math"
	"slices"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/plant"
)

// A warm-up is left out if it makes a sensor's error this many times as large. A fit to
// n samples looks better than it is, so the factor grows by exp(chanceSpread/√n).
const worseWithWarmUp, chanceSpread = 1.2, 3

// dropWarmUp keeps only the data near the operating point, if the plant behaves otherwise on its way there.
// It then replaces the best-order model, and returns the candidates for those data.
func (t *tuner) dropWarmUp(ctx context.Context, candidates []identify.Candidate) []identify.Candidate {
	steps := warmUpSteps(t.data)
	near := feedback.After(t.data, steps)
	if steps == 0 || len(near.Runs) == 0 {
		return candidates
	}
	nearCandidates, err := t.candidates(near)
	if err != nil {
		return candidates
	}
	best, err := identify.Fit(ctx, near, t.referenceOptions(nearCandidates[0]))
	if err != nil {
		return candidates
	}
	for i, noise := range best.Diagnostics.Noise {
		if t.best.Diagnostics.Noise[i] > worseWithWarmUp*math.Exp(chanceSpread/math.Sqrt(float64(near.Transitions())))*noise {
			t.note("the warm-up is left out of the fit, since the plant behaves otherwise far from its setpoints")
			t.data = near
			t.report.warmUp = steps
			t.best = best
			return nearCandidates
		}
	}
	return candidates
}

// warmUpSteps counts the samples until the sensors first come into the band that the last third of
// the data spans. It is 0 if they are no more than a tenth of the data.
func warmUpSteps(data plant.Data) int {
	var readings plant.Matrix
	for _, run := range data.Runs {
		readings = append(readings, run.X...)
	}
	low, high := slices.Clone(readings[len(readings)-1]), slices.Clone(readings[len(readings)-1])
	for _, x := range readings[2*len(readings)/3:] {
		for i, v := range x {
			low[i] = math.Min(low[i], v)
			high[i] = math.Max(high[i], v)
		}
	}
	first := slices.IndexFunc(readings, func(x []float64) bool {
		for i, v := range x {
			if v < low[i] || v > high[i] {
				return false
			}
		}
		return true
	})
	if first <= len(readings)/10 {
		return 0
	}
	return first
}
