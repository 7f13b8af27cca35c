package safety

import (
	"fmt"
	"math"
	"testing"
)

// eitherWay runs a test for a heater and for a cooler. Its rigs are relearning and bear any cost, so the shadow alone judges the plant.
// The oven's sensor may part from its shadow by 12.5. Its progress is then 1.5625, and it is in doubt from 5.
func eitherWay(t *testing.T, test func(t *testing.T, start func(...change) *rig)) {
	for name, way := range map[string]change{"heater": asItIs, "cooler": mirrored} {
		t.Run(name, func(t *testing.T) {
			test(t, func(changes ...change) *rig { return newRig(Relearning, way, withCostRatio(1e9), all(changes...)) })
		})
	}
}

const (
	parted  = "where the model under the largest load gives"
	heading = "while by the model the plant is heading for"
)

func TestHowFarASensorMayPartFromItsShadow(t *testing.T) {
	wander := 1 / math.Sqrt(1-0.98*0.98)
	for name, c := range map[string]struct {
		change    change
		gap, jump float64
	}{
		"an eighth of the reach":           {asItIs, 12.5, 20},
		"a sixth of the range":             {withLimits(20, 80), 10, 10},
		"six times the wander":             {withNoise(1), 6 * wander, 6 * wander},
		"times the tolerance":              {withTolerance(2), 25, 40},
		"no limits":                        {unranged, 12.5, math.Inf(1)},
		"an integrator":                    {withPole(1), 20, 20},
		"an integrator without limits":     {all(withPole(1), unranged), 0, 0},
		"a sensor that is hardly driven":   {withNoise(2), 0, 0},
		"a load as large as the actuators": {withLoad(1), 0, 0},
	} {
		r := newRig(Regulating, c.change)
		about(t, name+": the gap", r.watch.scales[0].allowedGap, c.gap)
		about(t, name+": the jump", r.watch.scales[0].allowedJump, c.jump)
		equal(t, name+": shadowed", r.shadowed(0), c.gap > 0)
	}
}

// Under a load v, the gap after n ticks is 50·(v − 1.2)·(1 − 0.98ⁿ).
func TestALoadBeyondTheLargestPartsASensorFromItsShadow(t *testing.T) {
	eitherWay(t, func(t *testing.T, start func(...change) *rig) {
		for _, c := range []struct {
			change  change
			u, load float64
			want    int
		}{
			{asItIs, 5, -1.44, never},
			{asItIs, 5, -1.46, 162},
			{asItIs, 5, -2, 19},
			{withTolerance(2), 5, -2, 49},
			{withLoad(0.8), 5, -2, 49},
			{withLoad(1), 5, -2, never},
			{asItIs, 5, 2, never},  // The reading is ahead of the push.
			{asItIs, 0, -2, never}, // Nothing pushes.
			{asItIs, 5, -8, 5},     // A tick counts for at most 4.08, and the rest is a jump.
		} {
			r := start(withLimits(-200, 300), c.change)
			r.follow(5, 0)
			r.wantTripAt(t, r.tripTick(300, func(int) { r.follow(c.u, c.load) }), c.want, Runaway, parted)
		}
	})
}

// A jump is believed at its second reading, so the load of two ticks comes off it.
func TestAJumpOfASixthOfTheRangeTripsAtOnce(t *testing.T) {
	for fall, want := range map[float64]int{22.3: never, 22.5: 2} {
		r := newRig(Relearning)
		r.follow(5, 0)
		at := r.tripTick(2, func(k int) { r.show(5, 50-fall+1e-9*float64(k)) })
		r.wantTripAt(t, at, want, Runaway, "temp does not answer the actuators: it reads 27.5, "+parted+" 47.6")
		about(t, "the gap without the jump", r.shadows[0].slowGap, -(3*2 + 0.08 - 2*1.2))
	}
}

// The reading falls and sticks. Under an input of 9 the plant is at 90 − 40·0.98ⁿ, which passes 87.5 at tick 138.
func TestALooseProbeTripsATickBeforeThePlantIsThreeQuartersToItsLimit(t *testing.T) {
	eitherWay(t, func(t *testing.T, start func(...change) *rig) {
		for _, c := range []struct {
			u, reading float64
			want       int
		}{{9, 44.9, 137}, {8.7, 44.9, never}, {9, 45.1, never}} {
			r := start()
			r.follow(5, 0)
			r.wantTripAt(t, r.stay(400, c.u, c.reading), c.want, Runaway, heading)
		}
	})
}

func TestAFallThatAShortPauseOfTheActuatorsExplainsIsNoLooseProbe(t *testing.T) {
	eitherWay(t, func(t *testing.T, start func(...change) *rig) {
		// A dead heater loses 1 in a tick. The sensor is short from the second, and an eighth of the time constant is 6.25.
		for _, c := range []struct {
			firstLoss float64
			ticks     int
			want      Fault
		}{{1, 7, NoFault}, {1, 8, Runaway}, {1.75, 5, NoFault}, {1.8, 5, Runaway}} {
			r := start()
			r.follow(5, 0)
			r.follow(5, -c.firstLoss)
			r.tripTick(c.ticks-1, func(int) { r.follow(5, -1) })
			r.stay(300, 9.5, r.x)
			equal(t, fmt.Sprintf("the fault of %+v", c), r.Trip().Fault, c.want)
		}
	})
}

func TestAPauseMayBeLongerByThreeDeadTimes(t *testing.T) {
	lagging := &scales{decay: 1.0 / 32, deadTime: 2}
	for steps, want := range map[float64]bool{10: false, 11: true} {
		sh := shadow{answered: true, fellFor: steps}
		equal(t, fmt.Sprint("hot after a fall of ", steps), sh.mayBeHot(lagging), want)
	}
}

// The model starts at 0 wherever the sensor rests, since a dead zone may hold it there. It is then at 10u·(1 − 0.98ⁿ).
func TestASensorThatNeverLeavesItsStart(t *testing.T) {
	eitherWay(t, func(t *testing.T, start func(...change) *rig) {
		for _, c := range []struct {
			u, reading float64
			want       int
		}{
			{7, 0, 63},    // The model has gone half of the way to the limit.
			{5, 0, never}, // It only nears the target.
			{7, 30, 63},   // It has reached the target, which is nearer than that.
			{7, 37.4, 81}, // The reading is just over that gap from the target.
			{7, 37.6, never},
			{10, 39.9, 102},   // The model is about to pass 87.5.
			{10, 40.1, never}, // A boil is within a fifth of the rise.
		} {
			r := start(from(c.reading))
			r.wantTripAt(t, r.stay(300, c.u, c.reading), c.want, Runaway, heading)
		}
	})
}

func TestABoilMayNotFallByHalfOfTheProgressThatCounts(t *testing.T) {
	eitherWay(t, func(t *testing.T, start func(...change) *rig) {
		for fall, want := range map[float64]bool{0.77: true, 0.79: false} {
			r := start(from(42))
			r.show(10, 42)
			r.show(10, 44)
			side := r.setup.side()
			equal(t, fmt.Sprint("a boil after a fall of ", fall), r.standsClose(0, side*(44-fall), side), want)
		}
	})
}

func TestASensorThatKeepsGainingIsTrusted(t *testing.T) {
	eitherWay(t, func(t *testing.T, start func(...change) *rig) {
		r := start(from(0))
		equal(t, "the tick of a trip", r.tripTick(300, func(int) { r.follow(10, -1.1) }), never)

		for gain, want := range map[float64]bool{1.55: false, 1.57: true} {
			r = start(from(10))
			r.show(5, 10)
			r.show(5, 9)
			r.show(5, 9+gain)
			equal(t, fmt.Sprint("answered by a gain of ", gain), r.shadows[0].answered, want)
		}
	})
}

func TestANoisySensorMustGainSixSigmas(t *testing.T) {
	about(t, "the progress that counts", newRig(Regulating, withNoise(0.3)).progress(0), 1.8)
}

func TestALoadThatWasBorneAtTheTargetIsNotHeldAgainstTheSensor(t *testing.T) {
	eitherWay(t, func(t *testing.T, start func(...change) *rig) {
		r := start()
		r.stay(100, 9, 50)
		about(t, "the load", r.shadows[0].load, -0.8*r.setup.side()*(1-math.Pow(24.0/25, 100)))
		equal(t, "the tick of a trip", r.stay(300, 9, 44), never)
	})
}

func TestBehindADeadTimeTheSuspectedPlantIsAheadOfItsSensor(t *testing.T) {
	r := newRig(Regulating, delayed(2))
	r.watch.input[0] = 10
	// The input adds 1 in a tick to what holds the target, and three quarters of that stay unseen each tick.
	about(t, "the plant after a tick", r.followShortfall(0, 50, 0, 1, false), 50+0.98*0.75+1)
	about(t, "after two", r.followShortfall(0, 50, 0, 1, false), 50+0.98*(0.75+0.98)*0.75+1)

	r.watch.input[0] = 2.5
	r.shadows[0].load = -0.25
	r.followShortfall(0, 45, -1, 1, false)
	about(t, "the push that shows", r.shadows[0].shownPush, 2-1.5/3)
	r.followShortfall(0, 45, -1, 1, false)
	about(t, "what dead actuators would leave", r.shadows[0].pastDead, 0.98*(1.5-0.75)+(1.5-1.0/3)-0.75)
}

func TestAGapOfTwoFifthsOfWhatIsAllowedRaisesASuspicion(t *testing.T) {
	for load, want := range map[float64]bool{-6.1: false, -6.3: true} {
		r := newRig(Regulating)
		r.follow(5, 0)
		r.followShadow(0, 48, load, 1)
		equal(t, fmt.Sprint("suspected after a load of ", load), r.runawaySuspected(), want)
	}
}

func TestASuspicionOutlastsDriftButNotAnotherAcknowledgement(t *testing.T) {
	for fault, want := range map[Fault]bool{Cost: true, Runaway: false} {
		r := newRig(Relearning)
		r.follow(5, 0)
		r.stay(5, 9, 44)
		r.Latch(Trip{Fault: fault})
		r.Acknowledge()
		equal(t, "suspected after "+string(fault), r.runawaySuspected(), want)
	}
}

func TestARunawayNamesItsSensorAndTheWayToWait(t *testing.T) {
	s := twoOvens(Rules{})
	for k := 0; k < 100 && s.Trip().Fault == NoFault; k++ {
		s.Clamp([]float64{5, 10})
		s.Step(Observation{X: []float64{50, 50 - float64(k)}, Gap: 1, Driving: true})
	}
	wantTrip(t, s.Trip(), Runaway, "right does not answer")
	says(t, s.Trip().Reason, "set safety.on_runaway to wait")
}

func TestASensorThatIsOnlyLimitedNeedNotReachItsTarget(t *testing.T) {
	r := newRig(Regulating, from(30))
	r.watch.scales[0].onlyLimited = true
	r.wantTripAt(t, r.stay(300, 7, 30), never, Runaway, "")
}
