package excite

import (
	"fmt"
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/actuator"
	"github.com/coarseid/coarseid/internal/control/rough"
)

const (
	// The dither's standard deviation is to move a sensor by this share of its room up to the swing.
	ditherShare = 0.45
	// No draw is larger than this many standard deviations.
	largestDraw = 2
	// An input's standard deviation is at most this share of its room to the nearer limit,
	// but these shares of its range always bound that.
	roomShare, leastRangeShare, mostRangeShare = 0.5, 0.05, 0.2
	// The slowest draws are held for at least this many model steps.
	leastSlowSteps = 4
	// A draw's effect peaks about this many holds after the plant's lag.
	peakHolds = 1.5
	// A sensor that passes its swing shrinks the dither by this factor, at most once in a horizon.
	overSwing = 0.8
	// The experiment ends if a sensor stays near its limit for this many horizons.
	nearLimitHorizons = 100
)

// dither is a sum of Gaussian draws that are held for different times. The slow ones show
// the plant's gain, and the fast ones how it behaves where the loop's margins lie.
type dither struct {
	parts    []ditherPart
	scale    float64
	shrunkAt int
}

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
	e.dither = dither{scale: 1}
	for _, hold := range e.holds() {
		e.dither.parts = append(e.dither.parts, ditherPart{hold, make([]float64, len(e.actuators)), make([]float64, len(e.actuators))})
	}
	e.sizeDither()
	if e.total == 0 {
		e.total = max(e.ticks+firstSteps*len(e.actuators)*e.stride+int(2*p.lag), leastSteps*e.stride)
	}
	return nil
}

// holds returns the given hold, or a model step, the horizon, and a time between them. All are whole steps.
func (e *Steered) holds() []int {
	if e.sizing.Hold > 0 {
		return []int{e.sizing.Hold}
	}
	slow := max(e.pilot.horizon/e.stride, leastSlowSteps)
	return slices.Compact([]int{e.stride, int(math.Round(math.Sqrt(float64(slow)))) * e.stride, slow * e.stride})
}

// sizeDither gives each part an equal share of what the sensors' swings and the actuators' ranges allow.
func (e *Steered) sizeDither() {
	draws := float64(len(e.dither.parts) * len(e.actuators))
	for j := range e.actuators {
		most := e.largestSigma(j)
		variance := most * most
		// The slowest part takes its share first. What it cannot use is left for the faster ones.
		for k, part := range slices.Backward(e.dither.parts) {
			part.sigma[j] = math.Sqrt(variance / float64(k+1))
			takesTheRest := k == 0 && given(e.sizing.GivenSigma, j)
			for i, row := range e.pilot.followers {
				effect := drawEffect(row[j].Path, float64(part.hold))
				allowed := ditherShare * e.room(i) / math.Sqrt(draws)
				if effect*part.sigma[j] > allowed && !takesTheRest {
					part.sigma[j] = allowed / effect
				}
			}
			variance -= part.sigma[j] * part.sigma[j]
		}
	}
}

// largestSigma returns the standard deviation that an actuator has room for, or the given one.
func (e *Steered) largestSigma(j int) float64 {
	a := &e.actuators[j]
	if given(e.sizing.GivenSigma, j) {
		return a.Sigma
	}
	holding, span := e.holdingInput(j), a.Max-a.Min
	room := min(holding-a.Min, a.Max-holding)
	if actuator.Opponent(e.pairs, j) >= 0 {
		// The safe value is no limit for a pair, since the other side goes on from there.
		room = span - actuator.Work(a, holding)
	}
	return min(max(roomShare*room, leastRangeShare*span), mostRangeShare*span)
}

// drawEffect estimates how far a unit draw that is held for so many ticks moves a sensor: at its peak, or as the hold ends.
func drawEffect(path rough.Path, hold float64) float64 {
	atPeak := path.Step(path.Lag()+peakHolds*hold) - path.Step(path.Lag()+(peakHolds-1)*hold-1)
	return max(math.Abs(atPeak), math.Abs(path.Step(path.Delay+hold)))
}

// room is how far a sensor may go from its centre.
func (e *Steered) room(sensor int) float64 {
	p := &e.pilot
	if setpoint := e.sensors[sensor].Setpoint; setpoint != nil {
		return p.swing[sensor] + min(math.Abs(*setpoint-p.centre[sensor]), p.swing[sensor])
	}
	return p.swing[sensor]
}

// holdingInput estimates the steady input at the centres. For a single loop the model gives it.
func (e *Steered) holdingInput(j int) float64 {
	p := &e.pilot
	if f := p.followers[0][0]; len(p.followers) == 1 && len(e.actuators) == 1 && f.Gain != 0 && !math.IsNaN(p.centre[0]) {
		return e.actuators[0].Clip(e.rest[0] + (p.centre[0]-e.last[0]+p.ahead(0, 0))/f.Gain)
	}
	return p.command[j]
}

// stepDither steers, and adds the dither, at the first tick of each model step.
func (e *Steered) stepDither() error {
	elapsed := e.ticks - e.phaseStart
	e.watchSwings()
	near := e.guard.near()
	e.nearLimit++
	if near == "" {
		e.nearLimit = 0
	}
	if e.nearLimit > nearLimitHorizons*e.pilot.horizon {
		return fmt.Errorf("%s, and stayed there for %d ticks without dither; move the setpoint, or widen the limit", near, e.nearLimit)
	}
	for _, part := range e.dither.parts {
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

// addDither adds the draws to the input. Those of a given sigma are neither scaled nor cut.
func (e *Steered) addDither() {
	for j := range e.input {
		for _, part := range e.dither.parts {
			if given(e.sizing.GivenSigma, j) {
				e.input[j] += part.sigma[j] * part.draw[j]
			} else {
				e.input[j] += e.dither.scale * part.sigma[j] * min(max(part.draw[j], -largestDraw), largestDraw)
			}
		}
	}
}

// watchSwings shrinks the dither if the rough model has sized it too large.
func (e *Steered) watchSwings() {
	p, d := &e.pilot, &e.dither
	if e.ticks-max(d.shrunkAt, e.phaseStart) < p.horizon {
		return
	}
	for i, s := range e.sensors {
		if s.Setpoint == nil {
			continue
		}
		// On the centre's side of the setpoint, a sensor may go further than its swing.
		off := e.last[i] - *s.Setpoint
		if math.Abs(off) > p.swing[i] && off*(p.centre[i]-*s.Setpoint) <= 0 {
			d.scale *= overSwing
			d.shrunkAt = e.ticks
			return
		}
	}
}
