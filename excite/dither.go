package excite

import (
	"fmt"
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/actuator"
)

const (
	// The dither's standard deviation is to move a sensor by this share of its room up to the swing.
	ditherShare = 0.45
	// No draw is larger than this many standard deviations.
	largestDraw = 2
	// An input's standard deviation is at most this share of its room to the nearer limit,
	// but these shares of its range always bound that.
	roomShare, leastRangeShare, mostRangeShare = 0.5, 0.05, 0.2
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
	e.dither.size(e)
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
	slow := max(e.pilot.horizon/e.stride, 4)
	return slices.Compact([]int{e.stride, int(math.Round(math.Sqrt(float64(slow)))) * e.stride, slow * e.stride})
}

// size gives each part an equal share of what the sensors' swings and the actuators' ranges allow.
func (d *dither) size(e *Steered) {
	p := &e.pilot
	parts := float64(len(d.parts))
	for j, a := range e.actuators {
		hold := e.holdingInput(j)
		span := a.Max - a.Min
		most := min(max(roomShare*min(hold-a.Min, a.Max-hold), leastRangeShare*span), mostRangeShare*span)
		if actuator.Opponent(e.pairs, j) >= 0 {
			// The safe value is no limit for a pair, since the other side goes on from there.
			most = min(max(roomShare*(span-actuator.Work(&a, hold)), leastRangeShare*span), mostRangeShare*span)
		}
		if given(e.sizing.GivenSigma, j) {
			most = a.Sigma
		}
		// The slowest part takes its share first. What it cannot use is left for the faster ones.
		variance := most * most
		for k, part := range slices.Backward(d.parts) {
			part.sigma[j] = math.Sqrt(variance / float64(k+1))
			for i, row := range p.followers {
				effect := math.Abs(row[j].Step(row[j].Lag()+peakHolds*float64(part.hold)) - row[j].Step(row[j].Lag()+(peakHolds-1)*float64(part.hold)-1))
				effect = max(effect, math.Abs(row[j].Step(row[j].Delay+float64(part.hold))))
				allowed := ditherShare * e.room(i) / math.Sqrt(parts*float64(len(e.actuators)))
				if effect*part.sigma[j] > allowed && (k > 0 || !given(e.sizing.GivenSigma, j)) {
					part.sigma[j] = allowed / effect
				}
			}
			variance -= part.sigma[j] * part.sigma[j]
		}
	}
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
	d, elapsed := &e.dither, e.ticks-e.phaseStart
	e.watchSwings()
	near := e.guard.near()
	e.nearLimit++
	if near == "" {
		e.nearLimit = 0
	}
	if e.nearLimit > nearLimitHorizons*e.pilot.horizon {
		return fmt.Errorf("%s, and stayed there for %d ticks without dither; move the setpoint, or widen the limit", near, e.nearLimit)
	}
	for _, part := range d.parts {
		for j := 0; j < len(part.draw) && elapsed%part.hold == 0; j++ {
			part.draw[j] = e.rng.NormFloat64()
		}
	}
	if elapsed%e.stride != 0 {
		return nil
	}
	e.steer()
	for j := 0; j < len(e.input) && near == ""; j++ {
		for _, part := range d.parts {
			if given(e.sizing.GivenSigma, j) {
				e.input[j] += part.sigma[j] * part.draw[j]
			} else {
				e.input[j] += d.scale * part.sigma[j] * min(max(part.draw[j], -largestDraw), largestDraw)
			}
		}
	}
	e.netPairs(e.input)
	e.takeTurns(near == "")
	for j, a := range e.actuators {
		e.input[j] = a.Clip(e.input[j])
	}
	return nil
}

// watchSwings shrinks the dither if the rough model has sized it too large.
func (e *Steered) watchSwings() {
	p, d := &e.pilot, &e.dither
	if e.ticks-max(d.shrunkAt, e.phaseStart) < p.horizon {
		return
	}
	for i, s := range e.sensors {
		if s.Setpoint != nil && math.Abs(e.last[i]-*s.Setpoint) > p.swing[i] && (e.last[i]-*s.Setpoint)*(p.centre[i]-*s.Setpoint) <= 0 {
			d.scale *= overSwing
			d.shrunkAt = e.ticks
			return
		}
	}
}
