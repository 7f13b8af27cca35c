package tune

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

const (
	// A warm-up is left out if a sensor's error in it is this many times that near the operating point.
	worseInWarmUp = 1.1
	// From this many times on, the plant may be curved.
	curvedInWarmUp = 1.3
	// It is, if the fit with the warm-up is this many times as strong as the one without, or as weak.
	curvedStrength = 1.3
	// That is judged this many steps after the dead time, where the feedback works.
	strengthSteps = 4
	// Each factor grows by this many of its standard errors, which are large on short data.
	chanceErrors = 2
)

// dropWarmUp keeps only the data near the operating point, if the plant behaves otherwise on its way there.
// It then replaces the best-order model, and returns the candidates for those data.
func (t *tuner) dropWarmUp(ctx context.Context, candidates []identify.Candidate) []identify.Candidate {
	steps := warmUpSteps(t.data, t.Held/max(t.Stride, 1))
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
	disagreesBy := func(factor float64) bool {
		for i, noise := range best.Diagnostics.Noise {
			if t.Heard != nil {
				noise = max(noise, t.Heard[i]) // A fit to few samples flatters itself.
			}
			if disagrees(factor, t.best.Diagnostics.Noise[i], noise, t.data.Transitions(), near.Transitions()) {
				return true
			}
		}
		return false
	}
	if !disagreesBy(worseInWarmUp) {
		return candidates
	}
	t.note("the warm-up is left out of the fit, since the plant behaves otherwise far from its setpoints")
	if t.curved = disagreesBy(curvedInWarmUp) && strengthsDiffer(&t.best.Model, &best.Model); t.curved {
		t.seen = seenIn(near)
	}
	t.data = near
	t.report.warmUp = steps
	t.best = best
	return nearCandidates
}

// disagrees reports whether the warm-up's part of a model's error on all samples is clearly above a factor times the error on the near ones alone.
func disagrees(factor, errorAll, errorNear float64, all, near int) bool {
	n, warm := float64(near), float64(all-near)
	warmVariance := (float64(all)*errorAll*errorAll - n*errorNear*errorNear) / warm
	bound := factor * math.Exp(chanceErrors*math.Sqrt(1/(2*n)+1/(2*warm))) * errorNear
	return warmVariance > bound*bound
}

// strengthsDiffer reports whether the inputs move any sensor clearly more by one model than by the other.
func strengthsDiffer(all, near *plant.Model) bool {
	sizes := la.Fill(near.B.Cols(), 1)
	steps := feedback.DeadTime(near, sizes) + strengthSteps
	reachNear := feedback.Reach(near, sizes, steps)
	for i, reach := range feedback.Reach(all, sizes, steps) {
		if max(reach, reachNear[i]) > curvedStrength*min(reach, reachNear[i]) {
			return true
		}
	}
	return false
}

// seenIn returns the lowest and the highest value of each sensor, and then of each input.
func seenIn(data plant.Data) (seen plant.Matrix) {
	for _, run := range data.Runs {
		for k, u := range run.U[:run.Transitions()] {
			for i, v := range slices.Concat(run.X[k+1], u) {
				if i == len(seen) {
					seen = append(seen, []float64{v, v})
				}
				seen[i][0] = min(seen[i][0], v)
				seen[i][1] = max(seen[i][1], v)
			}
		}
	}
	return seen
}

// warmUpSteps counts the samples before the latest held ones. If that is 0, it counts those until the sensors
// first come into the band that the last third spans.
func warmUpSteps(data plant.Data, held int) int {
	var readings plant.Matrix
	for _, run := range data.Runs {
		readings = append(readings, run.X...)
	}
	first := max(len(readings)-cmp.Or(held, len(readings)/3+1), 0)
	low, high := slices.Clone(readings[first]), slices.Clone(readings[first])
	for _, x := range readings[first:] {
		for i, v := range x {
			low[i] = math.Min(low[i], v)
			high[i] = math.Max(high[i], v)
		}
	}
	inBand := func(x []float64) bool {
		for i, v := range x {
			if v < low[i] || v > high[i] {
				return false
			}
		}
		return true
	}
	if held == 0 {
		first = slices.IndexFunc(readings, inBand)
	}
	return first
}
