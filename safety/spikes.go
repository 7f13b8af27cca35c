package safety

import (
	"fmt"
	"math"
)

const (
	// After spikeRun doubted readings in a row, the new level is a load or a fault, and no spike.
	spikeRun = 3

	// Without a model, a step is doubted if it dwarfs the recent ones. A sensor with a
	// range must also cross a good part of it, and so needs a smaller ratio.
	rangedRatio, rangeShare = 8, 0.25
	unrangedRatio           = 100
	unrangedReadings        = 5 // that must have shown what a usual step is

	// Under an input that has stood for calmTicks, which is longer than any dead time that a model holds, a plant has no cause to leap. There a
	// step need only dwarf the last few, be twice any recent one, and cross calmShare of the range.
	calmTicks, calmRatio, calmShare = 33, 2, 0.05

	// With a model, no disturbance moves a sensor in one tick by this many times
	// its noise, plus this many times what the actuators can do in a tick.
	absurdSigmas, absurdReaches = 100, 20
	// A load or the model's error is believed at once if it is under this share of the sensor's range in a tick.
	ordinaryShare = 0.1
)

// spikes tells error codes and glitches from real moves.
//
// A reading far from the expected one is held back for a tick. If the next is far
// off too, but alive and not absurd, the plant really moved.
type spikes struct {
	doubted []float64
	run     int  // doubted readings in a row
	waited  bool // for a second reading after a break
	moving  bool // a real move was accepted, and the model has not caught up
}

// oddity says how a reading compares with the expected one.
type oddity int

const (
	usual  oddity = iota
	odd           // far off, but a load can do that
	absurd        // further off than any load that is allowed
)

// needsSecondReading holds back the first reading after a start, a reboot or a silence
// if it is far off, since that is when sensors send error codes. The second is believed.
func (s *Supervisor) needsSecondReading(readings []float64) bool {
	if s.spikes.waited {
		return false
	}
	for i, x := range readings {
		if s.outside(i, x) || s.leaps(i, x) {
			s.spikes.waited = true
			return true
		}
	}
	return false
}

// screenSpikes reports whether a reading is to be believed. One that has been doubted
// for too long is, but may trip; o.Gap is then 0, since the new level is all there is to go on.
func (s *Supervisor) screenSpikes(o *Observation) bool {
	if i, how := s.firstDoubt(reading{o.X, o.Gap}); how != usual {
		s.spikes.run++
		copy(s.spikes.doubted, o.X)
		if s.spikes.run < spikeRun {
			return false
		}
		if how == odd && (s.watch.predictsTicks() || !s.leaps(i, o.X[i])) {
			s.spikes.moving = true // a quiet sensor repeats itself after a load too
		} else {
			s.tripOnJump(o, i)
			o.Gap = 0
			s.watch.dropForecast()
		}
	}
	s.spikes.run = 0
	s.spikes.waited = false
	return true
}

// firstDoubt finds a sensor whose reading is not to be believed yet.
func (s *Supervisor) firstDoubt(r reading) (sensor int, how oddity) {
	if r.gap == 0 || s.history.readings == 0 {
		return 0, usual
	}
	anyFar := false
	for i, x := range r.x {
		how := s.oddityOf(i, x)
		anyFar = anyFar || how != usual
		unconfirmed := s.spikes.run == 0 || x == s.spikes.doubted[i]
		if how == absurd || how == odd && unconfirmed && !s.spikes.moving {
			return i, how
		}
	}
	s.spikes.moving = anyFar
	return 0, usual
}

func (s *Supervisor) oddityOf(i int, x float64) oddity {
	if s.watch.predictsTicks() && s.duty != Relearning {
		return s.oddityByModel(i, x)
	}
	lo, hi := s.sensors[i].Limits()
	switch {
	case !s.leaps(i, x) && !s.leapsFromCalm(i, x) && !s.outrunsModel(i, x):
		return usual
	case s.outside(i, x) && !math.IsInf(hi-lo, 0):
		return absurd
	}
	return odd
}

func (s *Supervisor) oddityByModel(i int, x float64) oddity {
	next, scales := &s.watch.next[i], &s.watch.scales[i]
	// Where the model is far off, the last reading is the better forecast.
	miss := min(math.Abs(x-next.value-next.bias), math.Abs(x-next.value-next.trend), math.Abs(x-s.history.sensors[i].last))
	// Holding back the first tick of an ordinary load would only delay the answer to it.
	ordinaryLoad := 0.0
	if scales.driven {
		ordinaryLoad = min(min(s.rules.Load, 1)*scales.slope, scales.ordinary)
	}
	if miss <= next.gate+ordinaryLoad {
		return usual
	}
	lo, hi := s.sensors[i].Limits()
	largest := min(rangeShare*(hi-lo), s.rules.Tolerance*(absurdSigmas*scales.noise+absurdReaches*scales.exploredReach))
	if scales.driven && !s.outside(i, x) {
		largest = s.rules.Load * scales.reach
		if s.rules.SeesRunaway() {
			largest = min(largest, rangeShare*s.rangeOf(i))
		}
	}
	if miss > largest {
		return absurd
	}
	return odd
}

func (s *Supervisor) outside(i int, x float64) bool {
	lo, hi := s.sensors[i].Limits()
	return x < lo || x > hi
}

// leaps reports whether a reading is far from the last, judged without a model.
func (s *Supervisor) leaps(i int, x float64) bool {
	m := &s.history.sensors[i]
	step := math.Abs(x - m.last)
	lo, hi := s.sensors[i].Limits()
	if !math.IsInf(hi-lo, 0) {
		return s.history.readings > 0 && step > max(rangedRatio*m.longStep, rangeShare*(hi-lo))
	}
	return s.history.readings > unrangedReadings && m.longStep > 0 && step > unrangedRatio*m.longStep
}

// leapsFromCalm is leaps for a plant whose input has not changed of late.
func (s *Supervisor) leapsFromCalm(i int, x float64) bool {
	m := &s.history.sensors[i]
	least := calmShare * s.rangeOf(i)
	if math.IsInf(least, 0) {
		least = rangedRatio * m.quantum
	}
	step := math.Abs(x - m.last)
	return s.history.steadyInput >= calmTicks && step > max(rangedRatio*m.shortStep, calmRatio*m.longStep, least)
}

// outrunsModel is leaps for a model that has no forecast of this tick. It still knows what the plant can do in one.
func (s *Supervisor) outrunsModel(i int, x float64) bool {
	if !s.shadowed(i) {
		return false
	}
	scales := &s.watch.scales[i]
	return math.Abs(x-s.history.sensors[i].last) > doubtShare*scales.allowedGap+slopesInATick*scales.slope
}

// tripOnJump latches the fault of a sensor that has jumped, and stayed.
func (s *Supervisor) tripOnJump(o *Observation, i int) {
	if !o.Driving {
		return
	}
	s.Latch(s.checkLimits(reading{o.X, o.Gap}))
	if s.waits[i].side != 0 {
		return // A probe that is put back jumps too.
	}
	name, from, to := s.sensors[i].Name, s.history.sensors[i].last, o.X[i]
	if s.fallsBack(i, to-from) {
		s.Latch(s.runaway(i, to, sign(from-to), fmt.Sprintf("%s went from %.4g to %.4g against the actuators' push, and stayed there", name, from, to)))
		return
	}
	s.Latch(Trip{Spikes, fmt.Sprintf("%s jumped from %.4g to %.4g, and stayed there for %d samples; check the sensor and its units, or raise safety.load if a load can do that",
		name, from, to, spikeRun)})
}

// fallsBack reports whether a jump undoes what the actuators have done, as when a probe falls out.
func (s *Supervisor) fallsBack(i int, jump float64) bool {
	if !s.shadowed(i) {
		return false
	}
	return jump*s.pushOn(i) < 0 && math.Abs(jump) < s.watch.scales[i].reach
}
