package safety

import (
	"fmt"
	"testing"
)

// linger shows a live reading that stays where it is, and returns the tick of a trip.
func (r *rig) linger(u, x float64) int {
	return r.tripTick(100, func(k int) { r.show(u, x-1e-6*float64(k)) })
}

const noGain = "does not gain on its setpoint"

func TestAColdSensorMustGainOnItsSetpointUnderAHardPush(t *testing.T) {
	for name, c := range map[string]struct {
		duty      Duty
		change    change
		lag, u, x float64
		want      int
	}{
		"at the limit":                     {Steering, asItIs, 0, 10, 0, 22},
		"under a gain":                     {Carrying, asItIs, 0, 10, 0, 22},
		"over half of the range":           {Steering, asItIs, 0, 5.1, 0, 22},
		"half of it":                       {Steering, asItIs, 0, 5, 0, never},
		"a short lag":                      {Steering, asItIs, 5, 10, 0, 22},
		"a long lag":                       {Steering, asItIs, 10, 10, 0, 4 + 3*10},
		"twice the tolerance":              {Steering, withTolerance(2), 0, 10, 0, 44},
		"over a sixth of the range away":   {Steering, asItIs, 0, 10, 29.9, 22},
		"nearer":                           {Steering, asItIs, 0, 10, 30.1, never},
		"no setpoint":                      {Steering, unranged, 0, 10, 0, never},
		"a load as large as the actuators": {Steering, withLoad(1), 0, 10, 0, never},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(c.duty, c.change, from(c.x))
			r.Expect(c.lag)
			r.wantTripAt(t, r.linger(c.u, c.x), c.want, Runaway, noGain)
		})
	}
}

func TestASensorThatHasNotMovedAtAllUnderThePushIsFrozen(t *testing.T) {
	for lastMove, want := range map[int]Fault{1: Frozen, 2: Runaway} {
		r := newRig(Steering, from(0))
		at := r.tripTick(100, func(k int) { r.show(10, -0.1*float64(min(k, lastMove))) })
		r.wantTripAt(t, at, 22, want, "push")
	}
}

func TestASensorThatGainsMoreThanItsStepsRestartsTheCount(t *testing.T) {
	// The sensor falls by two steps of 1/8, and regains some from tick 10 on.
	for steps, want := range map[int]int{1: 22, 2: 11 + 22} {
		r := newRig(Steering, from(0))
		at := r.tripTick(100, func(k int) { r.show(10, float64(min(max(k-9, 0), steps)-min(k-1, 2))/8) })
		equal(t, fmt.Sprint("the tick of the trip after a gain of ", steps), at, want)
	}
}

func TestAPauseOfTheSteeringKeepsTheCountOnlyWhileThePlantIsCold(t *testing.T) {
	for risen, want := range map[float64]int{12: 43, 12.1: never} {
		r := newRig(Steering, from(5))
		r.show(0, 5)
		at := r.tripTick(100, func(k int) { r.show(5+5*alternate(k), 5+risen-1e-6*float64(k-1)) })
		r.wantTripAt(t, at, want, Runaway, noGain)
	}
}

func TestAPlantThatHasWarmedMustGainOnlyAtTheLimitAndHasLonger(t *testing.T) {
	for u, want := range map[float64]int{10: 22 + 3*5, 9: never} {
		r := newRig(Steering, from(0))
		r.Expect(5)
		r.show(0, 0)
		r.show(0, 15)
		r.wantTripAt(t, r.linger(u, 15), want, Runaway, noGain)
	}
}

func TestASensorThatFallsAwayFromItsSetpointMustSoonTurnRound(t *testing.T) {
	// Twenty ticks at half of the range make a mean push of 0.235.
	for name, c := range map[string]struct {
		lag, laterLag, u float64
		want             int
	}{
		"at the limit":               {0, 0, 10, 4},
		"pushed half as hard again":  {0, 0, 3.6, 4},
		"pushed less":                {0, 0, 3.5, never},
		"a short lag":                {5, 5, 10, 4 + 5},
		"a long lag":                 {10, 10, 10, 3 * (10 - 4)},
		"a lag fitted after it fell": {5, 20, 10, 4 + 5},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(Steering)
			r.Expect(c.lag)
			r.stay(20, 5, 50)
			r.Expect(c.laterLag)
			r.wantTripAt(t, r.linger(c.u, 25), c.want, Runaway, noGain)
		})
	}
}

func TestAColdSensorThatLosesATenthOfItsRangeShowsAReversedActuator(t *testing.T) {
	for _, c := range []struct {
		x      float64
		want   int
		reason string
	}{{-2.1, 4 + 3*2, "temp has moved away from its setpoint, from 10 to -2.1"}, {-1.9, 22, noGain}} {
		r := newRig(Steering, from(10))
		r.Expect(2)
		r.show(0, 10)
		r.wantTripAt(t, r.linger(10, c.x), c.want, Runaway, c.reason)
	}
}

func TestASetpointThatMovesAwayIsNoFall(t *testing.T) {
	r := newRig(Steering)
	r.stay(5, 5, 50)
	r.Retarget([]float64{90}, nil)
	r.wantTripAt(t, r.linger(10, 50), 22, Runaway, noGain)
}
