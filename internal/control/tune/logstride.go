package tune

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/rough"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/plant"
)

const (
	// A step is this share of the plant's rise, and no dead time is longer than this many steps.
	stepsInRise, mostDelaySteps = 20, 16
	// A period of a thermostat has at least this many steps. With two or three, the means can show the wrong sign.
	stepsInSwing = 16
	// A run keeps at least this many steps.
	fewestSteps = 60
	// A stride under this gains too little to be worth a model at another tick than the log's.
	leastStride = 3
	// The rough model tells this many times apart in its data. It is fitted again on fewer rows while the rise is under so many of them.
	roughBins, binsInRise = 200, 8
	// A path is believed from this many standard errors on.
	believedSigmas = 6
)

// stridesFor returns the strides to try on a log, the best first. All are multiples of the cycle.
func stridesFor(data plant.Data, cycle int) (strides []int) {
	best, most := 1, 1
	if len(data.Runs) > 0 {
		run := busiestPart(data, math.MaxInt)
		most = min(max(run.Transitions()/fewestSteps, 1), plant.MaxStride)
		if most >= leastStride {
			best = min(suitedStride(run), most)
		}
	}
	if best < leastStride {
		best = 1
	}
	for _, stride := range []int{best, best / 2, min(2*best, most)} {
		stride = max(stride/cycle, 1) * cycle
		if !slices.Contains(strides, stride) {
			strides = append(strides, stride)
		}
		if best == 1 {
			break
		}
	}
	return strides
}

// suitedStride follows the quickest sensor, by a rough model. It is 1 where that finds nothing.
func suitedStride(run plant.Run) int {
	stride, longestDelay := math.Inf(1), 0.0
	for i := range run.X.Cols() {
		if path := strongestPath(run, i); path.Significance >= believedSigmas {
			stride = min(stride, path.Rise()/stepsInRise, swingPeriod(run, i)/stepsInSwing)
			longestDelay = max(longestDelay, path.Delay)
		}
	}
	if math.IsInf(stride, 1) {
		return 1
	}
	return int(max(stride, math.Ceil(longestDelay/mostDelaySteps), 1))
}

// swingPeriod returns the mean rows in which a sensor goes from its lower quartile to its upper and back, if that is more than noise.
func swingPeriod(run plant.Run, sensor int) float64 {
	const quartile = 0.25
	y := la.FromRows(run.X).CopyCols(sensor, sensor+1).V
	low, high := scalar.Quantile(slices.Clone(y), quartile), scalar.Quantile(slices.Clone(y), 1-quartile)
	if high-low < believedSigmas*scalar.Noise(y) {
		return math.Inf(1)
	}
	rises, below := 0.0, false
	for _, v := range y {
		if below && v >= high {
			rises++
		}
		below = v <= low || below && v < high
	}
	return float64(len(y)) / rises
}

// strongestPath fits the whole run, and then shorter parts from the first move on, until the rise is resolved.
func strongestPath(run plant.Run, sensor int) rough.Path {
	start, rows := 0, run.Transitions()
	for {
		path := rough.Fit(roughData(run, sensor, start, rows), nil).Strongest()
		resolved := path.Significance >= believedSigmas && path.Rise()*roughBins > float64(binsInRise*rows)
		if resolved || rows <= 2*roughBins {
			return path
		}
		rows = max(rows/binsInRise, roughBins)
		start = min(max(firstMove(run)-rows/10, 0), run.Transitions()-rows)
	}
}

func roughData(run plant.Run, sensor, start, rows int) rough.Data {
	data := rough.Data{Readings: make([]float64, rows), Inputs: make([][]float64, run.U.Cols())}
	for k := range rows {
		data.Readings[k] = run.X[start+k][sensor]
	}
	for j := range data.Inputs {
		data.Inputs[j] = make([]float64, rows)
		for k := range rows {
			data.Inputs[j][k] = run.U[start+k][j] - run.U[start][j]
		}
	}
	data.Noise = dependentShare * (slices.Max(data.Readings) - slices.Min(data.Readings))
	return data
}

// firstMove returns the first tick at which an input differs from the one before, or −1.
func firstMove(run plant.Run) int {
	return slices.IndexFunc(run.U, func(u []float64) bool { return !slices.Equal(u, run.U[0]) })
}
