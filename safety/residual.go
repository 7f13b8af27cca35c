package safety

import (
	"fmt"
	"math"
)

const (
	gateSigmas = 8
	// motionShare of a predicted move may be wrong: real plants are not quite linear.
	motionShare = 0.25
	// loadShare of what the actuators can do may be taken by a steady disturbance.
	// Rejecting loads is the loop's job, so a mean error within that is no fault.
	loadShare = 0.3
	// Single errors count only past this many times what is allowed of their mean.
	grossFactor = 1.5
	// The error about its mean trips at three times its expected size. One sample
	// counts for at most five times, so a single knock cannot trip.
	scatterTrip, scatterCap = 9, 25
	meanTicks, scatterTicks = 10, 50

	// A sensor that was noisy may not repeat one value for this long.
	frozenTicks = 20
	// A quiet one may, until the model says that it should have moved this far.
	frozenSigmas, frozenQuanta = 25, 8
	referenceTicks             = 8
)

// residual watches one sensor's prediction error.
type residual struct {
	name                  string
	mean, motion, scatter float64
	gross                 int // misses in a row that no load explains

	// How the readings change: by which least step, and how much like noise.
	quantum, change      float64
	size, flips, repeats float64
	lively               bool
	same                 int
	// drift is how far the model would have moved the sensor since it stood still.
	pole, reference, drift float64
}

func (r *residual) add(w *watch, i int, x float64) (Fault, string) {
	f := &w.next
	e := x - f.x[i]
	if r.frozen(w, i, x-w.z[i], e) {
		return Frozen, fmt.Sprintf("%s has read exactly %.6g for %d ticks, while the model says that it should move; check the sensor, or raise the tolerance if it is the plant that sticks", r.name, x, r.same)
	}
	allowed := 3*f.sigma[i] + w.tolerance*(loadShare*w.reach[i]+motionShare*r.motion)
	scaled := (e - f.bias[i]) / (f.sigma[i] + w.tolerance*motionShare*f.motion[i])
	r.scatter += (min(scaled*scaled, scatterCap) - r.scatter) / scatterTicks
	r.mean += (min(max(e, -2*allowed), 2*allowed) - r.mean) / meanTicks
	r.motion += (f.motion[i] - r.motion) / meanTicks
	// A runaway outgrows any average. One knock upsets only as many predictions as the model has lags.
	if r.gross++; math.Abs(e) <= grossFactor*(allowed+w.tolerance*motionShare*f.motion[i]) {
		r.gross = 0
	}
	const advice = "check the sensor and the actuators, then identify again"
	switch {
	case math.Abs(r.mean) > allowed || r.gross > w.Lags+1:
		return Prediction, fmt.Sprintf("%s keeps missing the model's prediction by %.3g a tick, where %.3g is allowed; %s", r.name, e, allowed, advice)
	case r.scatter > scatterTrip:
		return Prediction, fmt.Sprintf("%s scatters about the model's prediction over 3 times as widely as the expected %.3g; %s", r.name, f.sigma[i], advice)
	}
	return NoFault, ""
}

func (r *residual) frozen(w *watch, i int, change, e float64) bool {
	const memory = 32
	average := func(mean *float64, v float64) { *mean += (v - *mean) / memory }
	if change != 0 {
		flip := 0.0
		if change*r.change < 0 {
			flip = 1
		}
		r.quantum, r.change = min(r.quantum, math.Abs(change)), change
		average(&r.size, math.Abs(change))
		average(&r.flips, flip)
		average(&r.repeats, 0)
		r.lively = w.duty == Regulating && r.flips > 0.3 && r.repeats < 0.3 && r.size > 1.5*r.quantum && r.size > 0.3*w.noise[i]
		r.same, r.reference, r.drift = 0, 0, 0
		return false
	}
	average(&r.repeats, 1)
	// Only changes of the error count, so a steady offset of the model does not.
	switch r.same++; {
	case r.same > w.Lags+referenceTicks:
		r.drift = r.pole*r.drift + e - r.reference
	case r.same > w.Lags:
		r.reference += e / referenceTicks
	}
	allowed := frozenSigmas * w.noise[i]
	if r.change != 0 && r.quantum < allowed {
		allowed = max(allowed, frozenQuanta*r.quantum)
	}
	return r.lively && float64(r.same) >= frozenTicks*w.tolerance || math.Abs(r.drift) > allowed*w.tolerance
}
