package identify

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// A gap of up to this many samples, or this share of a step, is bridged.
const bridgedSamples, bridgedShare = 2, 0.25

// bridged joins runs that only a few lost samples part. A mean over a step hardly misses those, while
// each break would cost whole steps. The input was held meanwhile, and the readings are interpolated.
func bridged(runs []plant.Run, stride int) []plant.Run {
	if len(runs) < 2 {
		return runs
	}
	longest, moves := max(bridgedSamples, int(bridgedShare*float64(stride))), largestMoves(runs)
	copied := false // the last run's lists are our own
	joined := []plant.Run{runs[0]}
	for _, run := range runs[1:] {
		last := &joined[len(joined)-1]
		lost := int(run.K - last.K - int64(len(last.X)))
		if lost < 1 || lost > longest || !continues(last, &run, lost, moves) {
			joined = append(joined, run)
			copied = false
			continue
		}
		if !copied {
			last.X, last.U, last.D = slices.Clone(last.X), slices.Clone(last.U), slices.Clone(last.D)
			copied = true
		}
		from := last.X[len(last.X)-1]
		for k := range lost {
			share := float64(k+1) / float64(lost+1)
			last.X = append(last.X, la.Col(from).Scale(1-share).Acc(share, la.Col(run.X[0])).V)
			last.U = append(last.U, last.U[len(last.U)-1])
			if last.D != nil {
				last.D = append(last.D, last.D[len(last.D)-1])
			}
		}
		last.X = append(last.X, run.X...)
		last.U = append(last.U, run.U...)
		last.D = append(last.D, run.D...)
	}
	return joined
}

// continues reports whether a run goes on from the last as the plant would. After a reset it does not.
func continues(last, run *plant.Run, lost int, moves []float64) bool {
	if len(last.X) == 0 || len(last.U) != len(last.X) || len(run.X) == 0 || last.Feedback != run.Feedback || (last.D == nil) != (run.D == nil) {
		return false
	}
	for i, y := range last.X[len(last.X)-1] {
		if math.Abs(run.X[0][i]-y) > math.Sqrt(float64(lost+1))*moves[i] {
			return false
		}
	}
	return true
}

// largestMoves returns each sensor's largest change in a tick.
func largestMoves(runs []plant.Run) (moves []float64) {
	for _, run := range runs {
		if moves == nil && len(run.X) > 0 {
			moves = make([]float64, len(run.X[0]))
		}
		for t := 1; t < len(run.X); t++ {
			for i, y := range run.X[t] {
				moves[i] = max(moves[i], math.Abs(y-run.X[t-1][i]))
			}
		}
	}
	return moves
}
