package safety

import (
	"fmt"
	"math"
	"testing"
)

func TestAReadingNeedsAFiniteValueForEachSensor(t *testing.T) {
	for _, x := range [][]float64{nil, {50, 50}, {math.NaN()}, {math.Inf(1)}} {
		r := newRig(Regulating)
		equal(t, fmt.Sprint("the verdict on ", x), r.Step(Observation{X: x, Gap: 1, Driving: true}), Hold)
		equal(t, "accepted", r.Accepted(), false)
	}
}

func TestAReadingAfterALongGapIsNotComparedWithTheLast(t *testing.T) {
	// The default of three stale ticks and a run of three spikes make a gap of six.
	for gap, want := range map[int]Verdict{0: Proceed, 1: Hold, 6: Hold, 7: Proceed} {
		r := newRig(Regulating)
		equal(t, fmt.Sprint("the verdict after a gap of ", gap), r.Step(Observation{X: []float64{60}, Gap: gap}), want)
	}
}

func TestAReadingAfterASilenceIsNotComparedWithTheLast(t *testing.T) {
	for missing, want := range map[int]bool{2: false, 3: true} {
		r := newRig(Regulating)
		for range missing {
			r.idle(math.NaN())
		}
		r.idle(60)
		equal(t, fmt.Sprint("accepted after a silence of ", missing), r.Accepted(), want)
	}
}

func TestALatchKeepsItsFirstCauseAndSendsTheSafeInputAtOnce(t *testing.T) {
	r := newRig(Regulating, func(s *setup) { s.actuator.Safe = 1 })
	r.Latch(Trip{Stale, "passing"})
	equal(t, "the input after a fault that does not latch", r.send(5), 5)
	r.Latch(Trip{Frozen, "first"})
	r.Latch(Trip{Limit, "second"})
	equal(t, "the trip", r.Trip(), Trip{Frozen, "first"})
	equal(t, "the input", r.send(5), 1)
	equal(t, "the verdict on a good reading", r.follow(5, 0), SendSafe)
	equal(t, "accepted", r.Accepted(), true)
}

func TestOnlyDriftMayBeAnsweredBeforeTheNextReading(t *testing.T) {
	for fault, want := range map[Fault]Verdict{Cost: Proceed, Prediction: Proceed, Frozen: SendSafe, Limit: SendSafe} {
		r := newRig(Regulating)
		r.Latch(Trip{Fault: fault})
		r.Acknowledge()
		equal(t, "the trip", r.Trip(), Trip{})
		equal(t, "the verdict after "+string(fault), r.Verdict(), want)
		equal(t, "the next verdict", r.follow(5, 0), Proceed)
	}
}

func TestDriftIsNotAnsweredWithoutAReading(t *testing.T) {
	r := newRig(Exciting)
	r.Latch(Trip{Fault: Cost})
	r.read(math.NaN())
	r.Acknowledge()
	equal(t, "the verdict", r.Verdict(), SendSafe)
}

func TestOnlyTheSafeInputIsFreeOfTheRate(t *testing.T) {
	r := newRig(Holding, func(s *setup) { s.actuator.Rate = 2 })
	for _, want := range []float64{2, 4, 6} {
		equal(t, "the input", r.send(10), want)
		r.read(50)
	}
	equal(t, "a wish for the safe value", r.send(0), 4)
	u := []float64{7}
	r.Safe(u)
	equal(t, "the safe input", u[0], 0)
}

func TestTheRateCountsFromAnInterruption(t *testing.T) {
	r := newRig(Holding, func(s *setup) { s.actuator.Rate = 2 })
	r.stay(5, 10, 50)
	r.Interrupted(0, 0)
	r.read(50)
	equal(t, "the input", r.send(10), 2)
}

func TestARelayStartsItsCycleWithAStep(t *testing.T) {
	r := newRig(Holding, func(s *setup) { s.actuator.Cycle = 4 })
	r.stay(3, 0, 50)
	equal(t, "the input in mid-cycle", r.send(5), 0)
	r.BeginStep()
	equal(t, "the input as a step begins", r.send(5), 10)
	equal(t, "the level", r.Level(0), 5)
}

func TestATickDoesNotAllocate(t *testing.T) {
	for duty := range duties {
		r := newRig(duty, forLoads)
		u := make([]float64, 1)
		o := Observation{X: []float64{50}, Echo: u, Gap: 1, Driving: true}
		allocations := testing.AllocsPerRun(20, func() {
			u[0] = 5
			r.Clamp(u)
			r.Step(o)
		})
		equal(t, fmt.Sprint("allocations under duty ", duty), allocations, 0)
	}
}
