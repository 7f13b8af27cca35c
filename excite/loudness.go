package excite

import (
	"math"
	"slices"
)

const (
	// The dither grows or shrinks by this factor at a time.
	loudnessStep = 1.5
	// It shrinks by this many steps where a linear model does not fit.
	misfitSteps = 2
	// It stays within this factor of what the rough model asks for.
	loudnessRange = 6
	// The dither is judged by what the sensors do in this many of its slowest holds.
	judgedHolds = 3
	// Sensors that then span less than this share of their swing, or only their noise, have not moved.
	stillSwings = 0.05
)

// loudness corrects the dither's size by what the sensors really do, since the rough model knows neither friction nor curves.
type loudness struct {
	scale, least float64   // factors on its effect
	reach        float64   // a factor on its share of the actuators' ranges
	near         int       // the tick since which the plant has been held, under this dither or a smaller one
	judgedAt     int       // the tick from which low and high count
	low, high    []float64 // of each sensor
	outside      bool      // a sensor has left its swing, and is not back yet
}

func (e *Steered) beginLoudness() {
	e.loudness = loudness{scale: 1, least: 1.0 / loudnessRange, reach: 1, near: e.ticks}
	e.beginJudging()
}

func (e *Steered) beginJudging() {
	e.loudness.judgedAt = e.ticks
	e.loudness.low = slices.Clone(e.last)
	e.loudness.high = slices.Clone(e.last)
}

// judgeLoudness shrinks the dither if a sensor leaves its swing, and grows it if none moves.
func (e *Steered) judgeLoudness() {
	l, p := &e.loudness, &e.pilot
	furthest, moved := 0.0, false
	for i, x := range e.last {
		l.low[i] = min(l.low[i], x)
		l.high[i] = max(l.high[i], x)
		moved = moved || l.high[i]-l.low[i] > min(stillSwings*e.swing[i], answerSigmas*e.noise[i])
		if !math.IsNaN(p.centre[i]) {
			furthest = max(furthest, math.Abs(x-p.centre[i])/e.swing[i])
		}
	}
	l.outside = l.outside && furthest > farOutShare
	switch {
	case furthest > 1+centreShare && !l.outside:
		l.outside = true
		e.rescale(1/loudnessStep, 1)
	case moved:
		e.beginJudging()
	case e.ticks-l.judgedAt >= judgedHolds*slices.Max(e.holds()) && l.scale < loudnessRange:
		// Friction holds the plant, and would do so under any smaller dither. The data count from here.
		l.least = min(l.scale*loudnessStep, loudnessRange)
		l.near = e.ticks
		e.rescale(loudnessStep, loudnessStep)
		if !e.extended {
			e.planFirstCheckpoint()
		}
	}
}

// rescale changes the dither's effect and its reach.
func (e *Steered) rescale(effect, reach float64) {
	l := &e.loudness
	l.scale = min(max(l.scale*effect, l.least), loudnessRange)
	l.reach = min(l.reach*reach, loudnessRange)
	e.sizeDither()
	e.beginJudging()
}

// Quieten shrinks the dither, since no linear model fits what it has made the plant do. Only the data from now on count as near.
func (e *Steered) Quieten() {
	factor := math.Pow(loudnessStep, -misfitSteps)
	e.rescale(factor, factor)
	e.loudness.near = e.ticks
}

// Louden grows the dither, since a linear model fits but is still too uncertain.
func (e *Steered) Louden() { e.rescale(loudnessStep, loudnessStep) }

// Sticks reports whether friction has held the plant still under the dither.
func (e *Steered) Sticks() bool { return e.loudness.least > 1.0/loudnessRange }

// Heard returns each sensor's noise, and for how many of the latest ticks the plant has been held near its operating point.
func (e *Steered) Heard() (noise []float64, heldTicks int) {
	return slices.Clone(e.noise), e.ticks - e.loudness.near
}
