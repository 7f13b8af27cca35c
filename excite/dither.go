package excite

import (
	"fmt"
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/actuator"
)

const (
	// The dither's standard deviation is to move a sensor by this many times its noise. More would only show the plant's curvature.
	ditherNoises = 15
	// That is at least this share of its swing, since a quiet sensor says nothing of friction and play.
	leastDitherShare = 0.17
	// It is at most this share.
	mostDitherShare = 0.4
	// An input's standard deviation is at first at most this share of its range, since valves and pumps are curved.
	ditherRangeShare = 0.08
	// It may grow to this share.
	widestRangeShare = 0.3
	// A sensor is far out from this share of its swing on.
	farOutShare = 0.5
	// No draw is larger than this many standard deviations.
	largestDraw = 2
	// The slowest draws are held for at least this many model steps.
	leastSlowSteps = 4
	// A draw's effect peaks about this many holds after the plant's lag.
	peakHolds = 1.5
	// The experiment ends if a sensor stays near its limit for this many horizons.
	nearLimitHorizons = 100
)

// dither is a sum of Gaussian draws that are held for different times. The slow ones show
// the plant's gain, and the fast ones how it behaves where the loop's margins lie.
type dither []ditherPart

type ditherPart struct {
	hold        int // in ticks
	sigma, draw []float64
}

func (e *Steered) beginDither() error {
	if err := e.checkDelay(); err != nil {
		return err
	}
	p := &e.pilot
	for i, centre := range p.centre {
		// A tracked sensor without a setpoint is held where trim has taken it, in case the plant integrates.
		if math.IsNaN(centre) && e.sensors[i].Track {
			p.centre[i] = e.last[i]
		}
	}
	e.enter(Rolling)
	e.guard.centre(e.last)
	e.dither = nil
	for _, hold := range e.holds() {
		e.dither = append(e.dither, ditherPart{hold, make([]float64, len(e.actuators)), make([]float64, len(e.actuators))})
	}
	e.beginLoudness()
	e.sizeDither()
	e.planFirstCheckpoint()
	return nil
}

// planFirstCheckpoint counts the excitation from this tick, unless the user has given the experiment's length.
func (e *Steered) planFirstCheckpoint() {
	if e.sizing.Ticks == 0 {
		e.total = max(e.ticks+firstSteps*len(e.actuators)*e.stride+int(e.pilot.lag), leastSteps*e.stride)
	}
}

// holds returns the given hold, or a model step, the horizon, and a time between them. All are whole steps.
func (e *Steered) holds() []int {
	if e.sizing.Hold > 0 {
		return []int{e.sizing.Hold}
	}
	slow := max(e.pilot.horizon/e.stride, leastSlowSteps)
	return slices.Compact([]int{e.stride, int(math.Round(math.Sqrt(float64(slow)))) * e.stride, slow * e.stride})
}

// sizeDither gives each part an equal share of what the sensors and the actuators' ranges allow.
func (e *Steered) sizeDither() {
	for j := range e.actuators {
		most := e.largestSigma(j)
		variance := most * most
		for k, part := range slices.Backward(e.dither) {
			part.sigma[j] = most / math.Sqrt(float64(len(e.dither)))
			for i := range e.sensors {
				effect := e.drawEffect(i, j, float64(part.hold))
				allowed := e.ditherEffect(i) / math.Sqrt(float64(len(e.dither)*max(len(e.countedPaths(i)), 1)))
				if effect*part.sigma[j] > allowed {
					part.sigma[j] = allowed / effect
				}
			}
			// Of a given sigma, the fastest part takes all that the slower ones leave.
			if k == 0 && given(e.sizing.GivenSigma, j) {
				part.sigma[j] = math.Sqrt(variance)
			}
			variance -= part.sigma[j] * part.sigma[j]
		}
		e.dither[0].sigma[j] = max(e.dither[0].sigma[j], min(e.breakaway(j), most))
	}
}

// breakaway is the least size of the quickest draws. An actuator that drives both ways may rest in its
// static friction, as a servo does, and only the probe has shown what overcomes that.
func (e *Steered) breakaway(input int) float64 {
	a := &e.actuators[input]
	if actuator.OneWay(a) || given(e.sizing.GivenSigma, input) {
		return 0
	}
	return loudnessStep * e.probed[input] * (a.Max - a.Min)
}

// ditherEffect is the standard deviation by which the dither is to move a sensor. One that is only limited may use all its swing.
func (e *Steered) ditherEffect(sensor int) float64 {
	swing := e.swing[sensor]
	if !e.wantsSteering(sensor) && e.hasCentres() {
		return swing
	}
	first := min(max(ditherNoises*e.noise[sensor], leastDitherShare*swing), mostDitherShare*swing)
	return max(min(e.loudness.scale*first, loudnessStep*mostDitherShare*swing), e.loudness.least*first)
}

// largestSigma returns the standard deviation that an actuator may have. It is at least the actuator's least move.
func (e *Steered) largestSigma(j int) float64 {
	a := &e.actuators[j]
	if given(e.sizing.GivenSigma, j) {
		return a.Sigma
	}
	share := min(e.loudness.reach*ditherRangeShare, widestRangeShare)
	if a.Cycle > 0 {
		share = widestRangeShare // A duty acts in proportion over its whole range.
	}
	return max(share*(a.Max-a.Min), actuator.LeastMove(a, e.stride))
}

// drawEffect estimates how far a unit draw that is held for so many ticks moves a sensor: at its peak, or as the hold ends.
// A law remembers a strong plant for longer than the fits do, so it counts too.
func (e *Steered) drawEffect(sensor, input int, hold float64) float64 {
	path := e.knownPath(sensor, input)
	atPeak := path.Step(path.Lag()+peakHolds*hold) - path.Step(path.Lag()+(peakHolds-1)*hold-1)
	effect := max(math.Abs(atPeak), math.Abs(path.Step(path.Delay+hold)))
	for _, l := range e.pilot.laws {
		if l.sensor == sensor && l.input == input {
			effect = max(effect, -math.Abs(l.slope)*l.slow*math.Expm1(-hold/l.slow)/trustGrowth)
		}
	}
	return effect
}

// stepDither steers, and adds the dither, at the first tick of each model step.
func (e *Steered) stepDither() error {
	elapsed := e.ticks - e.phaseStart
	e.judgeLoudness()
	near := e.guard.near()
	e.nearLimit++
	if near == "" {
		e.nearLimit = 0
	}
	if e.nearLimit > nearLimitHorizons*e.pilot.horizon {
		return fmt.Errorf("%s, and stayed there for %d ticks without dither; move the setpoint, or widen the limit", near, e.nearLimit)
	}
	for _, part := range e.dither {
		if elapsed%part.hold == 0 {
			for j := range part.draw {
				part.draw[j] = e.rng.NormFloat64()
			}
		}
	}
	if elapsed%e.stride != 0 {
		return nil
	}
	e.steer()
	if near == "" {
		e.addDither()
	}
	e.netPairs(e.input)
	e.takeTurns(near == "")
	for j, a := range e.actuators {
		e.input[j] = a.Clip(e.input[j])
	}
	return nil
}

// addDither adds the draws to the input. Unless the user has sized them, they are cut, and push no sensor on that is far out already.
func (e *Steered) addDither() {
	for j, l := range e.levers {
		sized, sum := given(e.sizing.GivenSigma, j), 0.0
		for _, part := range e.dither {
			draw := part.draw[j]
			if !sized {
				draw = min(max(draw, -largestDraw), largestDraw)
			}
			sum += part.sigma[j] * draw
		}
		if i := l.sensor; !sized && i >= 0 && signOf(sum)*l.sign*(e.last[i]-e.pilot.centre[i]) > farOutShare*e.swing[i] {
			continue
		}
		e.input[j] += sum
	}
}
