package safety

import (
	"cmp"
	"fmt"
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/plant"
)

const (
	// Shadow and reading may part by this share of the sensor's range, or this share of what the actuators can do.
	partShare, partReachShare = 1.0 / 6, 1.0 / 8
	// They may always part by this many times the sensor's own wander.
	partSigmas = 6
	// In one tick, a reversed actuator makes an error of twice its slope. Any more is a jump.
	slopesInATick = 2

	// A sensor is short of its target, or has gained on it, by this share of how far it may part.
	progressShare = 1.0 / 8
	// From this share of it on, the reading is in doubt.
	doubtShare = 0.4
	// The steady load is an average over this share of the plant's time constant, and at least over loadTicks.
	loadMemoryShare, loadTicks = 0.5, 10
	// A doubted plant must stay this share of its headroom away from the limit.
	headroomKept = 0.25
	// A lag delays what a sensor shows by up to this many times the dead time that its step response suggests.
	lagRatio = 1.5
	// A reading is close to its target within this share of the rise. A loose probe has lost all of that.
	closeShare = 0.2
	// The actuators may pause for this share of the time constant. A reading that falls for longer may be a probe that is working loose.
	pauseShare = 0.125
)

const runawayAdvice = "check that the sensor is in its place and that the actuators work, or raise safety.load if a load can do that"

// shadow watches one sensor for a runaway. The shadow is the model, driven by the inputs
// that acted, and drawn towards the readings only by a load within Rules.Load.
//
// Let v be the load that would explain this tick's reading, as a move per tick; L the largest
// that is allowed; and p the plant's pole. The reading less the shadow is then
//
//	gap⁺ = shrink(p·gap + v, L).
//
// A strong heater can pass the limit on less than L. So there is a second test: if all that
// the steady load does not explain is the sensor's error, the plant must still be within its limit.
type shadow struct {
	gap     float64
	slowGap float64 // the same without jumps, which are loads if the plant then answers as before

	load        float64 // the mean of v while the sensor was last in order
	recentLoad  float64 // and its mean of late
	unexplained float64 // the sum of v − load since then, which leaks like the plant
	ahead       float64 // how far the inputs beyond the target's have moved the plant
	committed   float64 // the part of that which the sensor cannot show yet
	worst       float64 // the reading furthest from the target since then
	shortFor    float64 // steps since then
	fellFor     float64 // and until that reading
	best        float64 // the reading nearest to the target since the driving began
	started     bool    // the inputs have pushed
	short       bool    // the sensor is short of its target
	answered    bool    // it has been at its target, or gained on it, since the driving began
	doubted     bool

	shownPush float64 // the push that a sensor behind its lag should be showing by now
	pastDead  float64 // the part of unexplained that even dead actuators would leave
	loose     bool    // that part has been large: the reading has fallen faster than the plant can
}

// shadowed reports whether a shadow watches the sensor.
func (s *Supervisor) shadowed(i int) bool {
	return s.watch != nil && s.watch.scales[i].allowedGap > 0
}

// allowGaps says how far each sensor may part from its shadow. One that the actuators hardly
// move has no shadow, and nor has one for which nothing says what far is.
func (w *Watch) allowGaps(sensors []plant.Sensor, r Rules) {
	for i := range w.scales {
		scales, size := &w.scales[i], rangeOf(&sensors[i])
		gap := max(min(partShare*size, partReachShare*scales.reach), partSigmas*scales.wander)
		if r.SeesRunaway() && scales.reach > drivenRatio*scales.wander && la.Finite(gap) {
			scales.allowedGap = r.Tolerance * gap
			scales.allowedJump = r.Tolerance * max(partShare*size, gap)
			w.hasShadows = true
		}
	}
}

// pushOf returns how fast some inputs move a sensor away from where the safe ones leave it.
func (s *Supervisor) pushOf(i int, inputs []float64) float64 {
	push := 0.0
	for j, u := range inputs {
		push += s.watch.scales[i].slopes[j] * (u - s.actuators[j].Safe)
	}
	return push
}

// pushOn is the push of the inputs that acted.
func (s *Supervisor) pushOn(i int) float64 { return s.pushOf(i, s.watch.input) }

// holdingPush is the push of the target's inputs.
func (s *Supervisor) holdingPush(i int) float64 { return s.pushOf(i, s.target[len(s.sensors):]) }

// rise is how far the model has the target from where the safe inputs leave the sensor.
func (s *Supervisor) rise(i int) float64 { return math.Abs(s.holdingPush(i)) / s.watch.scales[i].decay }

// progress is the least move towards the target that counts.
func (s *Supervisor) progress(i int) float64 {
	return max(progressShare*s.watch.scales[i].allowedGap, partSigmas*s.heardNoise(i))
}

// runawaySuspected reports whether a sensor of a stable plant is well on its way to a runaway.
func (s *Supervisor) runawaySuspected() bool {
	for i := range s.shadows {
		if s.shadows[i].doubted && s.watch.scales[i].driven {
			return true
		}
	}
	return false
}

func (s *Supervisor) checkShadows(r reading) Trip {
	w := s.watch
	if !w.forecasted || !w.hasShadows {
		return Trip{}
	}
	w.runFree(r)
	var trip Trip
	for i, x := range r.x {
		switch {
		case !s.shadowed(i):
		case s.waits[i].side != 0:
			s.followWait(i, x)
		default:
			trip = cmp.Or(s.followShadow(i, x, w.loads[i], float64(r.gap)), trip)
		}
	}
	return trip
}

// followShadow takes a reading x that needed the given load over some ticks.
func (s *Supervisor) followShadow(i int, x, load, ticks float64) Trip {
	sh, scales := &s.shadows[i], &s.watch.scales[i]
	// Only a reading that lags behind the push is a hazard, since the law answers it by pushing harder.
	side := sign(s.pushOn(i))
	standing := s.standsClose(i, x, side)
	largestLoad := ticks * (s.rules.Load*scales.slope + s.idlePull(i, side))
	largestStep := (ticks-1+slopesInATick)*scales.slope + gateSigmas*scales.noise
	sh.gap = shrink(scales.leak()*sh.gap+load, largestLoad)
	sh.slowGap = shrink(scales.leak()*sh.slowGap+clip(load, largestStep), largestLoad)
	// The first step still shows what happened while nothing drove.
	if standing || !sh.started {
		sh.gap = 0
		sh.slowGap = 0
	}
	gap, slowGap := -side*sh.gap, -side*sh.slowGap
	suspected := s.followShortfall(i, x, load, side, standing)
	sh.doubted = sh.doubted || gap > doubtShare*scales.allowedGap

	const symptom = "%s does not answer the actuators: it reads %.4g, "
	name := s.sensors[i].Name
	overheats := sh.mayBeHot(scales) && s.nearLimit(i, suspected, side)
	switch {
	case gap > scales.allowedJump || slowGap > scales.allowedGap:
		return s.runaway(i, x, side, fmt.Sprintf(symptom+"where the model under the largest load gives %.4g", name, x, x-sh.gap))
	case scales.onlyLimited: // Nothing pushes it to a target, so a load may leave it short of one for good.
	case sh.doubted && (overheats || s.neverLeft(i, x, side)):
		return s.runaway(i, x, side, fmt.Sprintf(symptom+"while by the model the plant is heading for %.4g", name, x, suspected))
	}
	return Trip{}
}

// idlePull returns how fast the model would move a sensor on from its best reading, towards a side, under the safe inputs.
// A short experiment can put the plant's rest far too near the target. That pull is then missing, and the actuators are not to blame.
func (s *Supervisor) idlePull(i int, side float64) float64 {
	w := s.watch
	pull := (1-w.scales[i].leak())*(w.origin[i]-s.shadows[i].best) - s.pushOf(i, w.origin[w.states:])
	return max(side*pull, 0)
}

// standsClose reports whether a reading is close to its target and has not fallen, as in a boil. That is no loose probe.
func (s *Supervisor) standsClose(i int, x, side float64) bool {
	sh := &s.shadows[i]
	if !sh.started || math.Abs(x-s.target[i]) < math.Abs(sh.best-s.target[i]) {
		sh.best = x
	}
	shortfall, fall := side*(s.target[i]-x), math.Abs(x-s.target[i])-math.Abs(sh.best-s.target[i])
	return side != 0 && fall <= s.progress(i)/2 && shortfall <= min(closeShare*s.rise(i), s.watch.scales[i].allowedGap)
}

// followShortfall returns where the plant is about to be if the sensor is at fault, and sets doubted.
func (s *Supervisor) followShortfall(i int, x, load, side float64, standing bool) (suspected float64) {
	sh, scales := &s.shadows[i], &s.watch.scales[i]
	// The inputs move the plant at once, and the sensor follows with a lag.
	extra, lag := s.pushOn(i)-s.holdingPush(i), lagRatio*scales.deadTime
	rate := extra - (1-scales.leak())*sh.ahead
	sh.ahead = scalar.FlushTiny(sh.ahead + rate)
	sh.committed = scalar.FlushTiny((sh.committed + rate) * lag / (lag + 1))
	average(&sh.recentLoad, load, max(loadMemoryShare/scales.decay, loadTicks))

	progress, shortfall := s.progress(i), side*(s.target[i]-x)
	if !sh.started {
		// A plant with a dead zone rests nearer to the target than its model does. It has that much more to go before it answers.
		sh.unexplained = side * max(s.rise(i)-shortfall, 0)
		sh.started = side != 0
	}
	gained := sh.short && side*(x-sh.worst) > progress
	inOrder := shortfall <= progress || standing || gained
	if inOrder {
		sh.trust(side, s.pushOn(i))
	} else {
		sh.unexplained = scales.leak()*sh.unexplained + load - sh.load
		sh.shownPush += (s.pushOn(i) - sh.shownPush) / (1 + scales.deadTime)
		sh.pastDead = scales.leak()*sh.pastDead + load - sh.load + sh.shownPush
		sh.loose = sh.loose || -side*sh.pastDead > progress/2
		sh.shortFor++
	}
	if inOrder || !sh.short || side*(x-sh.worst) < 0 {
		sh.worst = x
		sh.fellFor = sh.shortFor
	}
	sh.short = shortfall > progress

	// A small shortfall may be all that a load leaves under a law without an integrator.
	doubt := doubtShare * scales.allowedGap
	farShort := shortfall > doubt || !sh.answered
	sh.doubted = farShort && -side*sh.unexplained > doubt
	now := x - sh.unexplained + sh.committed - s.target[i]
	return s.target[i] + scales.leak()*now + extra
}

// trust takes the reading as true, and the recent load as a steady one.
func (sh *shadow) trust(side, push float64) {
	sh.answered = sh.answered || side != 0
	sh.load = sh.recentLoad
	sh.unexplained = 0
	sh.pastDead = 0
	sh.shownPush = push
	sh.loose = false
	sh.shortFor = 0
}

// mayBeHot is false where a short pause of the actuators explains the reading. The plant is then no hotter than it reads.
func (sh *shadow) mayBeHot(scales *scales) bool {
	longestPause := pauseShare/scales.decay + lagsOfPatience*scales.deadTime
	return sh.loose || !sh.answered || sh.fellFor > longestPause
}

// neverLeft reports whether a sensor has made no headway since the start, while the model has gone half of the way to the limit,
// or half of a dead zone. A cold plant is far from the model's data, so that may be wrong by a factor of 2.
func (s *Supervisor) neverLeft(i int, x, side float64) bool {
	sh, allowed := &s.shadows[i], s.watch.scales[i].allowedGap
	shortfall := side * (s.target[i] - x)
	way := min(side*(s.limitOn(i, side)-x), 2*shortfall)
	return !sh.answered && shortfall > allowed && -side*sh.unexplained > max(allowed, way/2, (s.rise(i)-shortfall)/2)
}

// nearLimit reports whether a value has used up the room between a sensor's target and its limit on one side.
func (s *Supervisor) nearLimit(i int, value, side float64) bool {
	return side*(value-s.target[i]) > (1-headroomKept)*math.Abs(s.limitOn(i, side)-s.target[i])
}

// clip returns the value nearest to v whose size is at most bound.
func clip(v, bound float64) float64 { return min(max(v, -bound), bound) }

// shrink returns what is left of v after up to bound of it is taken away.
func shrink(v, bound float64) float64 { return v - clip(v, bound) }

func sign(v float64) float64 {
	if v == 0 {
		return 0
	}
	return math.Copysign(1, v)
}
