package safety

import (
	"fmt"
	"math"
	"testing"
)

func TestTheInputIsHeldUntilTheLoopIsStaleAndResumesAfterEnoughGoodSamples(t *testing.T) {
	for _, c := range []struct{ staleTicks, trips, recovers int }{{0, 3, 3}, {1, 1, 3}, {5, 5, 5}} {
		r := newRig(Holding, func(s *setup) { s.rules.StaleTicks = c.staleTicks })
		equal(t, "the first tick that does not hold", firstTick(10, func(int) bool { return r.read(math.NaN()) != Hold }), c.trips)
		equal(t, "the verdict", r.Verdict(), SendSafe)
		wantTrip(t, r.Trip(), Stale, fmt.Sprintf("no usable sample for %d ticks", c.trips))
		equal(t, "the first tick that proceeds", firstTick(10, func(int) bool { return r.read(50) == Proceed }), c.recovers)
	}
}

func TestOnlySamplesInARowCount(t *testing.T) {
	r := newRig(Holding)
	gaps := []float64{50, math.NaN(), math.NaN()}
	equal(t, "the tick of a trip", r.tripTick(30, func(k int) { r.read(gaps[k%3]) }), never)

	r.stay(3, 5, math.NaN())
	returns := []float64{math.NaN(), 50, 50}
	equal(t, "the tick of a recovery", firstTick(30, func(k int) bool { return r.read(returns[k%3]) != SendSafe }), never)
}

func TestSilenceIsNoFaultWhileNothingDrives(t *testing.T) {
	r := newRig(Holding)
	equal(t, "the tick of a trip", r.tripTick(10, func(int) { r.idle(math.NaN()) }), never)
	equal(t, "the verdict", r.Verdict(), SendSafe)
}

func TestSilenceAndItsEndLeaveALatchedFault(t *testing.T) {
	r := newRig(Holding)
	r.Latch(Trip{Frozen, "stuck"})
	r.dropOut(10)
	equal(t, "the trip", r.Trip(), Trip{Frozen, "stuck"})
}

// dropOut loses three samples, and then gives good ones until so many ticks have passed in all.
func (r *rig) dropOut(ticks int) {
	for range 3 {
		r.read(math.NaN())
	}
	for range ticks - 3 {
		r.read(50)
	}
}

func TestFiveStaleTripsWithin500TicksLatch(t *testing.T) {
	for span, want := range map[int]Fault{40: Flapping, 499: Flapping, 500: NoFault} {
		r := newRig(Holding)
		for _, ticks := range []int{10, 10, 10, span - 30} {
			r.dropOut(ticks)
		}
		equal(t, "the fault after four", r.Trip().Fault, NoFault)
		r.dropOut(10)
		equal(t, fmt.Sprint("the fault after five in ", span), r.Trip().Fault, want)
	}
}

func TestAnAcknowledgementForgetsTheStaleTrips(t *testing.T) {
	r := newRig(Holding)
	for range 2 {
		equal(t, "the dropout that latches", r.tripTick(10, func(int) { r.dropOut(10) }), 5)
		r.Acknowledge()
	}
}
