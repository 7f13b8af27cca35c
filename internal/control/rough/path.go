// Package rough is the model that steers an experiment before any can be certified:
// two lags, a dead time and perhaps an inverse response from each input to each sensor. It is good for a few samples,
// and for a plant whose time scale is not known within a factor of thousands.
package rough

import "math"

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
