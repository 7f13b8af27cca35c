// Package rough is the model that steers an experiment before any can be certified:
// two lags, a dead time and perhaps an inverse response from each input to each sensor. It is good for a few samples,
// and for a plant whose time scale is not known within a factor of thousands.
package rough

import (
	"math"
	"slices"
)

// distinctLags keeps each lag below this share of the one before, so that they can be split into terms.
const distinctLags = 0.9

// Path is Gain·(1 − Inverse·s)·exp(−Delay·s)/((1 + Slow·s)(1 + Fast·s)(1 + Third·s)). Times are in ticks.
// An integrator is a path whose Slow is far longer than the data. Third is 0 without an inverse response,
// since the dead time then stands in for it.
type Path struct {
	Gain, Slow, Fast, Third, Delay, Inverse float64

	Effect       float64 // the most that it has moved the sensor in the data
	Significance float64 // its gain in standard errors
}

// NoPath is that of an input with no known effect.
var NoPath = Path{Slow: 1, Fast: distinctLags / 2}

// Lag is the time that the path takes to get going.
func (p Path) Lag() float64 { return p.Delay + p.Fast + p.Third + p.Inverse }

// Rise is about the time that the path takes to make 63% of a step.
func (p Path) Rise() float64 { return p.Lag() + p.Slow }

// term is one of the first-order lags into whose weighted sum a path splits.
type term struct {
	lag, weight float64
	rate, value float64 // the share of the way that it makes in a step, and where it is
}

// terms returns the partial fractions. A lag of 0 has no weight.
func (p Path) terms() [3]term {
	split := func(own, other, last float64) term {
		return term{lag: own, weight: own * (own + p.Inverse) / ((own - other) * (own - last))}
	}
	return [3]term{split(p.Slow, p.Fast, p.Third), split(p.Fast, p.Slow, p.Third), split(p.Third, p.Slow, p.Fast)}
}

// Step returns the sensor's move, some ticks after a unit step of the input.
func (p Path) Step(ticks float64) float64 {
	sum := 0.0
	for _, term := range p.terms() {
		if ticks > p.Delay {
			sum -= term.weight * math.Expm1((p.Delay-ticks)/term.lag)
		}
	}
	return p.Gain * sum
}

// lags runs a path without its delay and gain, from rest.
type lags [3]term

func newLags(p Path, step float64) lags {
	l := p.terms()
	for i := range l {
		l[i].rate = -math.Expm1(-step / l[i].lag)
	}
	return l
}

// advance holds an input for a step, and returns the output.
func (l *lags) advance(u float64) float64 {
	sum := 0.0
	for i := range l {
		l[i].value += l[i].rate * (u - l[i].value)
		sum += l[i].weight * l[i].value
	}
	return sum
}

// Follower runs a path beside the plant, a tick at a time.
type Follower struct {
	Path
	lags    lags
	outputs []float64 // a ring of the undelayed outputs
	newest  int
	input   float64
}

// NewFollower starts a path at rest.
func NewFollower(p Path) *Follower {
	p.Delay = math.Round(p.Delay)
	return &Follower{Path: p, lags: newLags(p, 1), outputs: make([]float64, int(p.Delay)+1)}
}

// Copy returns a follower that goes on from here by itself.
func (f *Follower) Copy() *Follower {
	twin := *f
	twin.outputs = slices.Clone(f.outputs)
	return &twin
}

// Rest puts the path at rest under an input.
func (f *Follower) Rest(u float64) {
	f.input = u
	for i := range f.lags {
		f.lags[i].value = u
	}
	for t := range f.outputs {
		f.outputs[t] = u
	}
}

// Advance lets an input act for a tick.
func (f *Follower) Advance(u float64) {
	f.input = u
	f.newest = (f.newest + 1) % len(f.outputs)
	f.outputs[f.newest] = f.lags.advance(u)
}

// Ahead returns the path's part of the sensor so many ticks from now, if the input stays as it is.
func (f *Follower) Ahead(ticks int) float64 {
	t := float64(ticks) - f.Delay
	if t <= 0 {
		return f.Gain * f.outputs[(f.newest+1+ticks)%len(f.outputs)]
	}
	sum := f.input
	for _, term := range f.lags {
		sum += term.weight * (term.value - f.input) * math.Exp(-t/term.lag)
	}
	return f.Gain * sum
}
