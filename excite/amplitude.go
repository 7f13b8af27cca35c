package excite

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/plant"
)

const (
	// Dither on feedback starts at this share of the range, and never falls below it.
	leastDither = 0.01
	// It is judged in blocks of this many draws, and then grows or shrinks by this factor.
	blockDraws, ditherStep = 10, 1.4
	// It grows while the sensors use under the first of these shares of their swing, and shrinks from the second on.
	growBelow, shrinkAbove = 0.4, 0.7
	// Their excursions are taken from their mean over this many draws, so that a warm-up or an offset does not count for long.
	meanDraws = 40

	// A rollout that uses its swing in fewer ticks than this was excited too hard.
	shortRollout = 8
	// A rollout lasts at most this long, or without any swing as long as a fixed one does by default.
	longestRollout, unboundedRollout = 200, 40
)

// amplitude sizes an Experiment's dither without a model, by watching what it does.
// That also works on an unstable plant, and under any feedback.
type amplitude struct {
	*Sizing
	sensors   []plant.Sensor
	actuators []plant.Actuator
	share     float64 // of each actuator's Sigma, unless that was given
	peak      float64 // the largest share that newPeak has seen

	centre, swing []float64
	mean          []float64
	used          float64 // the largest share of a swing in this block
	ticks         int
}

func newAmplitude(p Plan, sensors []plant.Sensor, actuators []plant.Actuator) *amplitude {
	a := &amplitude{Sizing: p.Sizing, sensors: sensors, actuators: actuators, share: 1}
	if p.Reset == ResetNone {
		a.share = a.leastShare()
	}
	return a
}

// leastShare is leastDither as a share of Sigma. A given Sigma is never scaled, so the first that is not given decides.
func (a *amplitude) leastShare() float64 {
	sized := a.actuators[0]
	for j := range a.actuators {
		if !given(a.GivenSigma, j) {
			sized = a.actuators[j]
			break
		}
	}
	return min(leastDither*(sized.Max-sized.Min)/sized.Sigma, 1)
}

func (a *amplitude) sigma(j int) float64 {
	if given(a.GivenSigma, j) {
		return a.actuators[j].Sigma
	}
	return a.share * a.actuators[j].Sigma
}

// begin fixes the swings, the first time that it is called. They are taken about the
// setpoints, or with resets about the first reading, since that is where each rollout starts.
func (a *amplitude) begin(x []float64, resets bool) {
	if a.centre != nil {
		return
	}
	a.centre = slices.Clone(x)
	a.mean = slices.Clone(x)
	for i, s := range a.sensors {
		noise := 0.0
		if i < len(a.Noise) {
			noise = a.Noise[i]
		}
		if s.Setpoint != nil && !resets {
			a.centre[i] = *s.Setpoint
		}
		swing := swingOf(s, a.centre[i], noise)
		if resets && s.Swing == 0 {
			swing = resetSwingShare * headroom(s, x[i])
		}
		a.swing = append(a.swing, min(swing, math.MaxFloat64)) // JSON has no infinity
	}
}

// follow takes a reading of an unbroken run, in which draws are held for the given ticks.
func (a *amplitude) follow(x []float64, hold int) {
	for i, v := range x {
		a.mean[i] += (v - a.mean[i]) / float64(meanDraws*hold)
		a.used = max(a.used, math.Abs(v-a.mean[i])/a.swing[i])
	}
	a.ticks++
	if a.ticks < blockDraws*hold && a.used < 1 {
		return
	}
	if a.used < growBelow {
		a.share = min(a.share*ditherStep, 1)
	} else if a.used > shrinkAbove {
		a.shrink()
	}
	a.used = 0
	a.ticks = 0
}

// newPeak reports whether the share has passed its peak since the last call.
func (a *amplitude) newPeak() bool {
	passed := a.share > a.peak
	a.peak = max(a.peak, a.share)
	return passed
}

func (a *amplitude) shrink() { a.share = max(a.share/ditherStep, a.leastShare()) }

// endsRollout reports whether a rollout of so many ticks has used its swing, or its time.
func (a *amplitude) endsRollout(x []float64, ticks int) bool {
	if ticks == 0 || a.centre == nil { // there is no rule before the first reading
		return false
	}
	if rule := a.rule(); !rule.Ends(x, ticks) {
		return false
	}
	if ticks < shortRollout {
		a.shrink()
	}
	return true
}

func (a *amplitude) rule() plant.StoppingRule {
	rule := plant.StoppingRule{Centre: a.centre, Swing: a.swing, Longest: longestRollout}
	if slices.Min(a.swing) == math.MaxFloat64 {
		rule.Longest = unboundedRollout
	}
	return rule
}
