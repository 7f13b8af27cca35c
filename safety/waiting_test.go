package safety

import (
	"fmt"
	"math"
	"testing"
)

func waits(s *setup) { s.rules.Wait = true }

// loseHeat drives against a reading that has fallen to 44, and returns the tick at which the wait begins.
func (r *rig) loseHeat() int {
	r.follow(5, 0)
	return firstTick(200, func(int) bool {
		r.show(9, 44)
		return r.Waiting()
	})
}

func TestAWaitTakesThePlaceOfARunaway(t *testing.T) {
	eitherWay(t, func(t *testing.T, start func(...change) *rig) {
		r := start(waits)
		equal(t, "the tick of the wait", r.loseHeat(), 137)
		says(t, r.Warning(), "temp does not answer the actuators, so they are capped")
		// An input of 7.5 holds the oven at 75, halfway from its target to its limit.
		for wish, want := range map[float64]float64{-1: 0, 0: 0, 7: 7, 8: 7.5, 1000: 7.5} {
			about(t, fmt.Sprint("the input for a wish of ", wish), r.send(wish), want)
		}
		equal(t, "the input for a broken wish", r.send(math.NaN()), 0)
		equal(t, "the tick of a trip", r.stay(300, 10, 43), never)
	})
}

func TestTheCapHoldsThePlantHalfwayToItsLimit(t *testing.T) {
	small := func(s *setup) { s.actuator.Max = 8 }
	for name, c := range map[string]struct {
		change       change
		target, load float64
		want         float64
	}{
		"under a steady load":          {asItIs, 50, -0.3, 7.5 + 1.5},
		"under one that does the work": {asItIs, 50, 3, 2.5},
		"with another safe value":      {func(s *setup) { s.actuator.Safe = 1 }, 50, 0, 7.5},
		"with a limit out of reach":    {all(small, withLimits(-20, 1000)), 20, 0, 2 + 4},
	} {
		r := newRig(Regulating, waits, c.change)
		r.Retarget([]float64{c.target}, []float64{c.target / 10})
		r.shadows[0].load = c.load
		r.runaway(0, 10, 1, "")
		about(t, name, r.send(10), c.want)
	}
}

func TestOnlyTheActuatorsThatPushTheSensorAreCapped(t *testing.T) {
	s := twoOvens(Rules{Wait: true})
	s.runaway(1, 30, 1, "")
	u := []float64{10, 10}
	s.Clamp(u)
	about(t, "the other oven's input", u[0], 10)
	about(t, "its own", u[1], 7.5)
	says(t, s.Warning(), "right does not answer")
}

func TestAWaitEndsOnceTheSensorHasRegainedHalfOfItsWay(t *testing.T) {
	eitherWay(t, func(t *testing.T, start func(...change) *rig) {
		r := start(waits)
		r.loseHeat()
		for _, x := range []float64{38, 42, 44} {
			r.show(10, x)
			equal(t, fmt.Sprint("waiting at ", x), r.Waiting(), true)
		}
		r.show(10, 44.1)
		equal(t, "the warning", r.Warning(), "")
		equal(t, "the input", r.send(10), 10)
		readings, _ := r.Past()
		equal(t, "the readings that the model starts from", len(readings), 1)
	})
}

func TestAWaitEndsAtASensorThatIsAsGoodAsAtItsTarget(t *testing.T) {
	for x, want := range map[float64]bool{48.4: true, 48.5: false} {
		r := newRig(Relearning, waits)
		r.runaway(0, 48, 1, "")
		r.show(5, x)
		equal(t, fmt.Sprint("waiting at ", x), r.Waiting(), want)
	}
}

func TestAProbeMayJumpOutAndBackUnderAWait(t *testing.T) {
	r := newRig(Regulating, waits)
	equal(t, "the tick of a trip as it falls out", r.stay(5, 5, 10), never)
	about(t, "the input", r.send(10), 7.5)
	equal(t, "the tick of a trip as it is put back", r.stay(5, 5, 50), never)
	equal(t, "waiting", r.Waiting(), false)
}

func TestAWaitEndsWithItsController(t *testing.T) {
	r := newRig(Relearning, waits)
	r.loseHeat()
	r.Use(nil, Holding)
	equal(t, "the input", r.send(10), 10)
	r.Use(newRig(Regulating).watch, Regulating)
	equal(t, "waiting under the next", r.Waiting(), false)
}
