// Package rough is the model that steers an experiment before any can be certified:
// two lags and a dead time from each input to each sensor. It is good for a few samples,
// and for a plant whose time scale is not known within a factor of thousands.
package rough

import "math"

// distinctLags keeps the fast lag below this share of the slow one, so that they can be split into two terms.
const distinctLags = 0.95

// Path is Gain·exp(−Delay·s)/((1 + Slow·s)(1 + Fast·s)). Times are in ticks.
// An integrator is a path whose Slow is far longer than the data.
type Path struct {
	Gain, Slow, Fast, Delay float64

	Effect       float64 // the most that it has moved the sensor in the data
	Significance float64 // its gain in standard errors
}

// Lag is the time that the path takes to get going.
func (p Path) Lag() float64 { return p.Delay + p.Fast }

// mix joins two first-order responses to the same input into that of both lags in series.
func (p Path) mix(slow, fast float64) float64 { return (p.Slow*slow - p.Fast*fast) / (p.Slow - p.Fast) }

// Step returns the sensor's move, some ticks after a unit step of the input.
func (p Path) Step(ticks float64) float64 {
	t := max(ticks-p.Delay, 0)
	return p.Gain * p.mix(-math.Expm1(-t/p.Slow), -math.Expm1(-t/p.Fast))
}

// lags runs a path without its delay and gain, from rest.
type lags struct {
	Path
	slowRate, fastRate float64 // the share of the way that each term makes in a step
	slow, fast         float64
}

func newLags(p Path, step float64) lags {
	return lags{Path: p, slowRate: -math.Expm1(-step / p.Slow), fastRate: -math.Expm1(-step / p.Fast)}
}

// advance holds an input for a step, and returns the output.
func (l *lags) advance(u float64) float64 {
	l.slow += l.slowRate * (u - l.slow)
	l.fast += l.fastRate * (u - l.fast)
	return l.mix(l.slow, l.fast)
}

// Follower runs a path beside the plant, a tick at a time.
type Follower struct {
	lags
	outputs []float64 // a ring of the undelayed outputs
	newest  int
	input   float64
}

// NewFollower starts a path at rest.
func NewFollower(p Path) *Follower {
	p.Delay = math.Round(p.Delay)
	return &Follower{lags: newLags(p, 1), outputs: make([]float64, int(p.Delay)+1)}
}

// Advance lets an input act for a tick. Inputs are taken from the one at which the plant rested.
func (f *Follower) Advance(u float64) {
	f.input = u
	f.newest = (f.newest + 1) % len(f.outputs)
	f.outputs[f.newest] = f.advance(u)
}

// Ahead returns the path's part of the sensor so many ticks from now, if the input stays as it is.
func (f *Follower) Ahead(ticks int) float64 {
	t := float64(ticks) - f.Delay
	if t <= 0 {
		return f.Gain * f.outputs[(f.newest+1+ticks)%len(f.outputs)]
	}
	return f.Gain * (f.input + f.mix((f.slow-f.input)*math.Exp(-t/f.Slow), (f.fast-f.input)*math.Exp(-t/f.Fast)))
}
