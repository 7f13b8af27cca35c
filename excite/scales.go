package excite

import (
	"fmt"
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/control/rough"
	"github.com/coarseid/coarseid/plant"
)

const (
	// The horizon is these many dead times and fast lags. Coupled loops add this many slow lags, since
	// their quick answers may couple the other way round than their slow ones.
	horizonDelays, horizonLags, coupledLags = 1.4, 1.5, 1
	// It is also so long that the sensor's noise moves the command by no more than this share of the range.
	noisyCommand = 0.03
	// An actuator with a rate can cross this share of its range within it.
	travelShare = 0.5

	// A model step is this share of the plant's lag.
	stepsInLag = 10
	// It may also last this share of the time in which the allowed jitter moves the sensor by its noise, since
	// a shorter one shows nothing new. The plant's rise, and the warm-up so far, must then have these many steps.
	noiseTimeShare, stepsInRise, stepsInWarmUp = 0.3, 20, 50
	// No dead time is longer than this many steps, which leaves a margin below layout.MaxDelay.
	mostDelaySteps = 24
	// The excitation begins again if its stride turns out this many times too long.
	tooLongStride = 3
	// A path counts if it moves its sensor by this share of what the strongest does.
	countedShare = 0.2
)

// adoptModel works out the pilot's scales from the latest survey.
func (e *Steered) adoptModel() {
	p, survey := &e.pilot, e.survey.latest
	horizon, lag := 1.0, 0.0
	for i := range survey.models {
		for _, path := range e.countedPaths(i) {
			own := horizonDelays*path.Delay + horizonLags*(path.Lag()-path.Delay) + 1
			if min(len(e.sensors), len(e.actuators)) > 1 {
				own += coupledLags * min(path.Slow, float64(e.ticks)/2)
			}
			horizon = max(horizon, own, path.Delay+min(e.noiseTime(i, noisyCommand), path.Slow))
			lag = max(lag, path.Lag())
		}
	}
	for _, a := range e.actuators {
		if a.Rate > 0 {
			horizon = max(horizon, travelShare*(a.Max-a.Min)/a.Rate)
		}
	}
	p.lag = lag
	if e.phase == Steering {
		e.chooseCentres()
		e.warmUp = e.ticks - e.phaseStart
		e.stride = e.suitedStride()
	}
	p.horizon = int(math.Ceil(horizon)) + e.stride - 1
	if e.phase == Rolling {
		e.sizeDither()
	}
}

// countedPaths returns a sensor's strong paths.
func (e *Steered) countedPaths(sensor int) []rough.Path {
	model := e.survey.latest.models[sensor]
	most := model.Strongest().Effect
	return slices.DeleteFunc(slices.Clone(model.Paths), func(p rough.Path) bool {
		return p.Significance < believedSigmas || p.Effect < countedShare*most
	})
}

// noiseTime is how long a share of each input's range takes to move a sensor by its noise.
func (e *Steered) noiseTime(sensor int, share float64) float64 {
	slope := 0.0
	for j, f := range e.pilot.followers[sensor] {
		slope += math.Abs(f.Gain) * share * (e.actuators[j].Max - e.actuators[j].Min) / (f.Slow + f.Fast)
	}
	return e.survey.latest.noise[sensor] / slope
}

// suitedStride makes the model step short beside the quickest loop that the plant and the noise allow.
func (e *Steered) suitedStride() int {
	if e.sizing.Stride > 0 {
		return e.stride
	}
	stride, longestDelay := math.Inf(1), 0.0
	a := e.actuators[0]
	for i, model := range e.survey.latest.models {
		for _, path := range e.countedPaths(i) {
			longestDelay = max(longestDelay, path.Delay)
		}
		if path := model.Strongest(); path.Significance >= believedSigmas {
			byNoise := min(noiseTimeShare*e.noiseTime(i, a.JitterBound()/(a.Max-a.Min)), path.Rise()/stepsInRise, float64(e.warmUp)/stepsInWarmUp)
			stride = min(stride, max(path.Lag()/stepsInLag, byNoise))
		}
	}
	if math.IsInf(stride, 1) {
		return e.stride
	}
	cycles := max(int(stride)/e.cycle, int(math.Ceil(longestDelay/mostDelaySteps/float64(e.cycle))), 1)
	return min(cycles, plant.MaxStride/e.cycle) * e.cycle
}

// strideIsTooLong reports whether the excitation has shown a far quicker plant than the warm-up did, before any checkpoint rests on the stride.
func (e *Steered) strideIsTooLong() bool {
	return !e.extended && e.sizing.Ticks == 0 && e.Progress().Phase == Rolling && e.ticks < e.total && e.stride >= tooLongStride*e.suitedStride()
}

// checkDelay refuses a given stride that is too short for the dead time.
func (e *Steered) checkDelay() error {
	for i := range e.sensors {
		for _, path := range e.countedPaths(i) {
			if path.Delay > float64(layout.MaxDelay*e.stride) {
				return fmt.Errorf("%s answers after a dead time of about %.0f ticks, and a model holds %d steps of %d; raise identify.stride, or leave it at auto",
					e.sensors[i].Name, path.Delay, layout.MaxDelay, e.stride)
			}
		}
	}
	return nil
}
