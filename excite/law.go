package excite

import (
	"math"

	"github.com/coarseid/coarseid/internal/control/rough"
)

// The estimate of the holding input is averaged over at most this many horizons.
const holdHorizons = 2

// law is a PI controller for one path, by the SIMC rule (Skogestad, 2003). It takes only three numbers from the rough model,
// so a poor fit can make it too brisk or too slow, but cannot make it push the wrong way. With H the horizon,
//
//	u = hold + (1 − b/2)·error/(slope·H),   hold = (u − b·ẏ/slope)/(1 + F·s),   F = min(slow, 2H),   b = 1 − F/slow.
//
// On a first-order plant, hold is the input that would keep the present reading. So no limit can wind it up.
type law struct {
	sensor, input int

	slope     float64 // of the sensor for a unit of the input, in a tick, with its sign
	lag, slow float64 // the ticks that it takes to get going, and then to make 63% of its way

	sureness float64 // the significance of the fit that they are from

	reviewedSlope, reviewedLag, reviewedSureness float64

	hold, reading float64
	nudgedAt      int // the tick
}

// adopt takes the numbers of a new fit. One review may make the law at most twice as brisk, unless the fit is twice as sure too.
func (l *law) adopt(path rough.Path, mostLag float64) {
	l.sureness = path.Significance
	leastSlope, leastLag := l.reviewedSlope/trustGrowth, l.reviewedLag/trustGrowth
	if l.sureness > trustGrowth*l.reviewedSureness {
		leastLag = 0
		leastSlope = 0
	}
	l.lag = max(min(path.Lag(), mostLag)-min(path.Fast, mostLag)/2, leastLag) // By the half rule.
	l.slow = path.Slow + (path.Fast+l.lag+1)/3
	l.slope = math.Copysign(max(math.Abs(path.Gain)/l.slow, leastSlope), path.Gain)
}

// shape returns F and b.
func (l *law) shape(horizon float64) (filter, b float64) {
	filter = min(l.slow, holdHorizons*horizon)
	return filter, 1 - filter/l.slow
}

// follow takes the mean reading of some ticks, and the input that they had.
func (l *law) follow(reading, u, ticks, horizon float64) {
	filter, b := l.shape(horizon)
	holding := u - b*(reading-l.reading)/ticks/l.slope
	l.hold += (holding - l.hold) * -math.Expm1(-ticks/filter)
	l.reading = reading
}

// towards returns the input that takes the sensor to a target.
func (l *law) towards(target, horizon float64) float64 {
	_, b := l.shape(horizon)
	return l.hold + (1-b/holdHorizons)*(target-l.reading)/(l.slope*horizon)
}
