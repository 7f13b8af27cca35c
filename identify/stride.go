package identify

import (
	"slices"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// Decimate turns ticks into model steps of stride ticks each, as a controller with that stride sees them:
// a step's reading is the mean of the readings up to its first tick, and its input is the mean from then on.
// In each run the steps begin where the inputs most often change. Late inputs become part of the model's dead time.
func Decimate(data plant.Data, stride int) plant.Data {
	if stride <= 1 {
		return data
	}
	steps := plant.Data{Actuators: data.Actuators}
	for _, run := range bridged(data.Runs, stride) {
		out := plant.Run{K: run.K, Feedback: run.Feedback}
		for t := firstStep(run, stride); t < len(run.X); t += stride {
			out.X = append(out.X, meanOf(run.X[t+1-stride:t+1]))
			if run.D != nil {
				out.D = append(out.D, disturbancesOfStep(run.D, t, stride))
			}
			if t+stride < len(run.X) {
				out.U = append(out.U, meanOf(run.U[t:t+stride]))
			}
		}
		if out.Transitions() > 0 {
			steps.Runs = append(steps.Runs, out)
		}
	}
	return steps
}

// firstStep returns the first tick at which a step can begin, with a whole stride of readings up to it.
func firstStep(run plant.Run, stride int) int {
	changes := make([]int, stride)
	for t := 1; t < run.Transitions(); t++ {
		if !slices.Equal(run.U[t], run.U[t-1]) {
			changes[(t+1)%stride]++
		}
	}
	return slices.Index(changes, slices.Max(changes)) + stride - 1
}

// disturbancesOfStep averages the disturbances for the step that begins at tick t.
func disturbancesOfStep(d plant.Matrix, t, stride int) []float64 {
	mean := make([]float64, d.Cols())
	for offset := 1 - stride; offset < stride; offset++ {
		la.Axpy(feedback.TickWeight(offset, stride), d[min(max(t+offset, 0), len(d)-1)], mean)
	}
	return mean
}

func meanOf(rows plant.Matrix) []float64 {
	mean := make([]float64, rows.Cols())
	for _, row := range rows {
		la.Axpy(1, row, mean)
	}
	la.Scal(1/float64(len(rows)), mean)
	return mean
}
