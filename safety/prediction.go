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

	misfit       misfit
	size, allows float64 // the figure that shows the misfit, and what is allowed of it
}

// misfit is a way in which the model fails to predict a sensor.
type misfit int

const (
	noMisfit misfit = iota
	onAverage
	inARow
	byScatter
)

func (s *Supervisor) checkPrediction(r reading) Trip {
	if !s.watch.predicts() {
		return Trip{}
	}
	for i, x := range r.x {
		s.followResidual(i, x-s.watch.next[i].value)
	}
	if s.ridesMisfit() {
		return Trip{}
	}
	for i := range r.x {
		if reason := s.describeMisfit(i); reason != "" {
			return Trip{Prediction, reason}
		}
	}
	return Trip{}
}

// ridesMisfit reports whether a wrong model is borne for as long as the feedback does no harm.
func (s *Supervisor) ridesMisfit() bool { return s.rules.Soften && s.watch.swingsTell }

func (s *Supervisor) predictionWarning() string {
	if s.watch == nil {
		return ""
	}
	for i, r := range s.watch.residuals {
		if r.misfit != noMisfit {
			return fmt.Sprintf("%s does not behave as the model says, and the controller goes on; if that lasts, %s", s.sensors[i].Name, predictionAdvice)
		}
	}
	return ""
}

// followResidual takes one sensor's error.
func (s *Supervisor) followResidual(i int, miss float64) {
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

	switch {
	case math.Abs(r.mean) > allowed && !s.leftToShadow(i, r.mean):
		r.misfit, r.size, r.allows = onAverage, math.Abs(r.mean), allowed
	case r.gross > s.watch.sensorHistory+1:
		r.misfit, r.size, r.allows = inARow, math.Abs(miss), allowedOnce
	case r.scatter > scatterLimit*scatterLimit:
		r.misfit, r.size, r.allows = byScatter, math.Sqrt(r.scatter), scatterLimit
	default:
		r.misfit = noMisfit
	}
}

// describeMisfit says what is wrong with a sensor's errors, or returns "".
func (s *Supervisor) describeMisfit(i int) string {
	const loadAdvice = predictionAdvice + ", or raise safety.load if a load can do that"
	r, name := &s.watch.residuals[i], s.sensors[i].Name
	switch r.misfit {
	case onAverage:
		return fmt.Sprintf("%s misses the model's prediction by %.3g a tick on average, where %.3g is allowed; %s", name, r.size, r.allows, loadAdvice)
	case inARow:
		return fmt.Sprintf("%s has missed the model's prediction %d times in a row, now by %.3g, where %.3g is allowed; %s", name, r.gross, r.size, r.allows, loadAdvice)
	case byScatter:
		return fmt.Sprintf("%s scatters about the model's prediction %.3g times as widely as expected, where %g is allowed; %s, or raise safety.tolerance", name, r.size, r.allows, predictionAdvice)
	}
	return ""
}

// leftToShadow reports whether an error is against the actuators' push, on a sensor with a
// shadow. That has the memory to tell a door that is open for a while from a dead heater.
func (s *Supervisor) leftToShadow(i int, miss float64) bool {
	return s.shadowed(i) && s.watch.scales[i].driven && miss*s.pushOn(i) < 0
}
