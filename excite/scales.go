package excite

import (
	"fmt"
	"math"

	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/control/rough"
	"github.com/coarseid/coarseid/plant"
)

const (
	// The horizon is this many lags, and among several loops twice that, since each then meets the others' moves.
	horizonLags = 2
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

// adoptModel works out the laws and the pilot's scales from the latest survey.
func (e *Steered) adoptModel() {
	p := &e.pilot
	for k := range p.laws {
		l := &p.laws[k]
		if path := e.knownPath(l.sensor, l.input); path.Gain*l.slope > 0 {
			l.adopt(path, p.review.mostLag)
		}
	}
	e.workOutScales()
}

func (e *Steered) workOutScales() {
	p := &e.pilot
	if e.phase == Steering {
		e.warmUp = e.ticks - e.phaseStart
		e.stride = e.suitedStride()
	}
	lags := horizonLags * min(float64(len(e.actuators)-len(e.pairs)), 2)
	horizon, lag, shows := 1.0, 0.0, 1.0
	for _, l := range p.laws {
		if e.hasCentres() && l.sensor != e.levers[l.input].sensor {
			continue
		}
		a := &e.actuators[l.input]
		noiseTime := e.noise[l.sensor] / math.Abs(l.slope*noisyCommand*(a.Max-a.Min))
		horizon = max(horizon, lags*(l.lag+float64(e.stride)), min(noiseTime, l.slow))
		lag = max(lag, l.lag)
		shows = max(shows, l.lag+min(l.slow, l.lag+1)+1)
	}
	for _, a := range e.actuators {
		if a.Rate > 0 {
			horizon = max(horizon, travelShare*(a.Max-a.Min)/a.Rate)
		}
	}
	p.lag = lag
	p.shows = shows
	p.horizon = int(math.Ceil(p.slowness * horizon))
	if e.phase == Rolling {
		e.sizeDither()
	}
}

// countedPaths returns a sensor's strong paths.
func (e *Steered) countedPaths(sensor int) (paths []rough.Path) {
	most := 0.0
	for j := range e.actuators {
		most = max(most, e.strengthOf(j, e.knownPath(sensor, j)))
	}
	for j := range e.actuators {
		if path := e.knownPath(sensor, j); e.strengthOf(j, path) > countedShare*most {
			paths = append(paths, path)
		}
	}
	return paths
}

// strengthOf is how far an actuator's whole range moves a sensor through a path, in twice the time that the probes took, or twice its lag.
func (e *Steered) strengthOf(input int, path rough.Path) float64 {
	a := &e.actuators[input]
	return math.Abs(path.Step(2*max(float64(e.probe.longest), path.Lag()))) * (a.Max - a.Min)
}

// noiseTime is how long a share of each input's range takes to move a sensor by its noise.
func (e *Steered) noiseTime(sensor int, share float64) float64 {
	slope := 0.0
	for j, a := range e.actuators {
		path := e.knownPath(sensor, j)
		slope += math.Abs(path.Gain) * share * (a.Max - a.Min) / (path.Slow + path.Fast)
	}
	return e.noise[sensor] / slope
}

// suitedStride makes the model step short beside the quickest loop that the plant and the noise allow.
func (e *Steered) suitedStride() int {
	if e.sizing.Stride > 0 {
		return e.stride
	}
	stride, longestDelay := math.Inf(1), 0.0
	a := e.actuators[0]
	for i, f := range e.survey.latest.fits {
		for _, path := range e.countedPaths(i) {
			longestDelay = max(longestDelay, path.Delay)
		}
		if path := f.model.Strongest(); path.Significance >= believedSigmas {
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
