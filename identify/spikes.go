package identify

import (
	"math"

	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/plant"
)

const (
	// spikeRatio is how many of a sensor's large ordinary steps make a spike.
	spikeRatio = 12
	// maxSpike is the most samples in a row that an error code may last.
	maxSpike = 10
)

// DropSpikes breaks the runs around readings that leap away and back, as a
// sensor's error codes do. One of them would otherwise outweigh all other samples.
// It returns the number of samples dropped.
func DropSpikes(data plant.Data) (plant.Data, int) {
	if len(data.Runs) == 0 {
		return data, 0
	}
	limits := make([]float64, data.Runs[0].X.Cols())
	for i := range limits {
		var steps []float64
		for _, r := range data.Runs {
			for t := 0; t < r.Transitions(); t += 1 + len(r.X)/20000 {
				if step := math.Abs(r.X[t+1][i] - r.X[t][i]); step > 0 {
					steps = append(steps, step)
				}
			}
		}
		limits[i] = spikeRatio * scalar.Quantile(steps, 0.9)
	}
	clean, dropped := data, 0
	clean.Runs = nil
	for _, r := range data.Runs {
		from := 0
		keep := func(to int) {
			if to-from > 1 {
				clean.Runs = append(clean.Runs, plant.Run{X: r.X[from:to], U: r.U[from:min(to, len(r.U))], K: r.K + int64(from), Feedback: r.Feedback})
			}
		}
		for t := 0; t < len(r.X); t++ {
			if n := spikeAt(r.X, t, limits); n > 0 {
				keep(t)
				from, t, dropped = t+n, t+n-1, dropped+n
			}
		}
		keep(len(r.X))
	}
	return clean, dropped
}

// spikeAt returns the length of the spike that starts at sample t, or 0.
func spikeAt(x plant.Matrix, t int, limits []float64) int {
	for i, limit := range limits {
		v := x[t][i]
		if t > 0 && !(math.Abs(v-x[t-1][i]) > limit) {
			continue
		}
		end := t + 1
		for end < len(x) && end-t < maxSpike && x[end][i] == v {
			end++
		}
		// At the edge of a run there is one neighbour, whose own next step must be an ordinary one.
		calm := func(a, b int) bool {
			return a >= 0 && b < len(x) && math.Abs(x[a][i]-x[b][i]) < limit/spikeRatio*2
		}
		switch {
		case end == len(x):
			if calm(t-2, t-1) {
				return end - t
			}
		case !(math.Abs(v-x[end][i]) > limit):
		case t == 0 && calm(end, end+1), t > 0 && (v-x[t-1][i])*(v-x[end][i]) > 0:
			return end - t
		}
	}
	return 0
}
