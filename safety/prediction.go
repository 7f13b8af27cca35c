package safety

import (
	"fmt"
	"math"
)

const (
	// The mean error may be this many standard deviations, besides a load.
	meanSigmas = 3
	// One tick counts for at most this many times what is allowed of the mean.
	meanCap = 2
	// Single errors count only past this many times what is allowed of their mean.
	grossFactor = 1.5
	// The error's scatter trips at three times its expected size. One sample counts
	// for at most five times, so a single knock cannot trip.
	scatterLimit, scatterCap = 3, 5
	meanTicks, scatterTicks  = 10, 50
)

const predictionAdvice = "check the sensor and the actuators, then identify again"

// residual watches one sensor's one-step prediction error.
type residual struct {
	last    float64
	mean    float64
	motion  float64 // the mean move that was predicted
	scatter float64 // the mean square about a load, over the expected one
	gross   int     // misses in a row that no load explains
}

func (s *Supervisor) checkPrediction(r reading) Trip {
	if !s.watch.predicts() {
		return Trip{}
	}
	var trip Trip
	for i, x := range r.x {
		if reason := s.followResidual(i, x-s.watch.next[i].value); reason != "" {
			trip = Trip{Prediction, reason}
		}
	}
	return trip
}

// followResidual takes one sensor's error, and returns what is wrong with it.
func (s *Supervisor) followResidual(i int, miss float64) string {
	r, next, scales := &s.watch.residuals[i], &s.watch.next[i], &s.watch.scales[i]
	tolerance := s.rules.Tolerance
	// An unstable plant is known only as far as the experiment went.
	reach := scales.exploredReach
	if scales.driven {
		reach = scales.tickReach
	}
	allowed := meanSigmas*next.sigma + tolerance*(s.rules.Load*reach+motionShare*r.motion)
	wrongMotion := tolerance * motionShare * next.motion

	// A load changes the error smoothly, so the scatter is taken from one tick to the next.
	scatter := (miss - r.last) / math.Sqrt2 / (next.sigma + wrongMotion)
	r.last = miss
	average(&r.scatter, min(scatter*scatter, scatterCap*scatterCap), scatterTicks)
	average(&r.mean, clip(miss, meanCap*allowed), meanTicks)
	average(&r.motion, next.motion, meanTicks)

	// A changed plant outgrows any average. One knock upsets only as many predictions as the model has lags.
	allowedOnce := grossFactor * (allowed + wrongMotion)
	r.gross++
	if math.Abs(miss) <= allowedOnce || s.leftToShadow(i, miss) {
		r.gross = 0
	}

	name := s.sensors[i].Name
	const loadAdvice = predictionAdvice + ", or raise safety.load if a load can do that"
	switch {
	case math.Abs(r.mean) > allowed && !s.leftToShadow(i, r.mean):
		return fmt.Sprintf("%s misses the model's prediction by %.3g a tick on average, where %.3g is allowed; %s", name, math.Abs(r.mean), allowed, loadAdvice)
	case r.gross > s.watch.sensorHistory+1:
		return fmt.Sprintf("%s has missed the model's prediction %d times in a row, now by %.3g, where %.3g is allowed; %s", name, r.gross, math.Abs(miss), allowedOnce, loadAdvice)
	case r.scatter > scatterLimit*scatterLimit:
		return fmt.Sprintf("%s scatters about the model's prediction %.3g times as widely as expected, where %d is allowed; %s", name, math.Sqrt(r.scatter), scatterLimit, predictionAdvice)
	}
	return ""
}

// leftToShadow reports whether an error is against the actuators' push, on a sensor with a
// shadow. That has the memory to tell a door that is open for a while from a dead heater.
func (s *Supervisor) leftToShadow(i int, miss float64) bool {
	return s.shadowed(i) && s.watch.scales[i].driven && miss*s.pushOn(i) < 0
}
