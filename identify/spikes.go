package identify

import (
	"math"

	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/plant"
)

const (
	// spikeRatio is how many of a sensor's large ordinary steps make a spike.
	spikeRatio = 12
	// largeStepQuantile says which of a sensor's steps count as large but ordinary.
	largeStepQuantile = 0.9
	// calmRatio is how many large ordinary steps a calm step stays under.
	calmRatio = 2
	// maxStepsPerRun limits the steps of one run that go into the quantile.
	maxStepsPerRun = 20000
)

// DropSpikes breaks the runs around readings that leap away, stay exactly there, and leap back, as a
// sensor's error codes do. One of them would otherwise outweigh all other samples.
// It returns the number of samples dropped.
func DropSpikes(data plant.Data) (plant.Data, int) {
	if len(data.Runs) == 0 {
		return data, 0
	}
	limits := make([]float64, data.Runs[0].X.Cols())
	for i := range limits {
		limits[i] = spikeRatio * largeStep(data, i)
	}
	clean := data
	clean.Runs = nil
	dropped := 0
	for _, r := range data.Runs {
		from := 0
		for t := 0; t < len(r.X); {
			length := spikeAt(r.X, t, limits)
			if length == 0 {
				t++
				continue
			}
			clean.Runs = appendPart(clean.Runs, r, from, t)
			dropped += length
			t += length
			from = t
		}
		clean.Runs = appendPart(clean.Runs, r, from, len(r.X))
	}
	return clean, dropped
}

// largeStep returns the size of a large but ordinary change of a sensor in one tick.
func largeStep(data plant.Data, sensor int) float64 {
	var steps []float64
	for _, r := range data.Runs {
		stride := 1 + len(r.X)/maxStepsPerRun
		for t := 0; t < r.Transitions(); t += stride {
			if step := math.Abs(r.X[t+1][sensor] - r.X[t][sensor]); step > 0 {
				steps = append(steps, step)
			}
		}
	}
	return scalar.Quantile(steps, largeStepQuantile)
}

// appendPart appends the samples from to end − 1 of r as a run, if they hold a transition.
func appendPart(runs []plant.Run, r plant.Run, from, end int) []plant.Run {
	if end-from < 2 {
		return runs
	}
	return append(runs, plant.Run{
		X:        r.X[from:end],
		U:        r.U[from:min(end, len(r.U))],
		D:        r.DisturbancesIn(from, end),
		K:        r.K + int64(from),
		Feedback: r.Feedback,
	})
}

// spikeAt returns the length of the spike that starts at sample t in any sensor, or 0.
func spikeAt(x plant.Matrix, t int, limits []float64) int {
	for sensor, limit := range limits {
		if length := sensorSpikeAt(x, t, sensor, limit); length > 0 {
			return length
		}
	}
	return 0
}

// sensorSpikeAt is spikeAt for one sensor, for which a leap is a step of more than limit.
func sensorSpikeAt(x plant.Matrix, t, sensor int, limit float64) int {
	v := x[t][sensor]
	leapsFrom := func(neighbour int) bool { return math.Abs(v-x[neighbour][sensor]) > limit }
	calm := func(a, b int) bool {
		return a >= 0 && b < len(x) && math.Abs(x[a][sensor]-x[b][sensor]) < limit/spikeRatio*calmRatio
	}
	if t > 0 && !leapsFrom(t-1) {
		return 0
	}
	end := t + 1
	for end < len(x) && x[end][sensor] == v {
		end++
	}
	// At the edge of a run there is one neighbour, whose own next step must be a calm one.
	var isSpike bool
	switch {
	case end == len(x):
		isSpike = calm(t-2, t-1)
	case t == 0:
		isSpike = leapsFrom(end) && calm(end, end+1)
	default:
		turnsBack := (v-x[t-1][sensor])*(v-x[end][sensor]) > 0
		isSpike = leapsFrom(end) && turnsBack
	}
	if !isSpike {
		return 0
	}
	return end - t
}
