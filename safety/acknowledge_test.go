package safety_test

import (
	"testing"

	"github.com/coarseid/coarseid/safety"
)

func TestALimitCycleThatHasEndedDoesNotTripAgain(t *testing.T) {
	s := newBench(0.1, 25, 5)
	expect(t, s.run(5000, func(k int) (float64, float64) { return float64(k / 400 % 2 * 10), 0 }), safety.Cost, "from limit to limit")
	s.Acknowledge()
	expect(t, s.run(100, func(int) (float64, float64) { return 5, 0 }), safety.NoFault, "")
}

func TestLateInputsTripAgainOnlyIfTheyAreStillLate(t *testing.T) {
	s := newBench(0.1, 25, 5)
	inForce := 5.0
	play := func(late bool) safety.Trip {
		for k := 0; k < 50 && s.Trip().Fault == safety.NoFault; k++ {
			u := []float64{4 + float64(k%3)}
			s.Clamp(u)
			acted := u[0]
			if late {
				acted = inForce
			}
			inForce = u[0]
			s.x = 0.98*s.x + s.b*acted
			s.Step(safety.Observation{X: []float64{s.x}, Echo: []float64{acted}, Gap: 1, Driving: true})
		}
		return s.Trip()
	}
	rest := func() {
		for range 10 {
			s.Safe([]float64{0})
			s.x = 0.98*s.x + s.b*inForce
			s.Step(safety.Observation{X: []float64{s.x}, Echo: []float64{inForce}, Gap: 1})
			inForce = 0
		}
		s.Acknowledge()
	}
	expect(t, play(true), safety.Late, "")
	rest()
	expect(t, play(true), safety.Late, "")
	rest()
	expect(t, play(false), safety.NoFault, "")
}

func TestAStandstillThatHasEndedDoesNotCountAgainstTheNext(t *testing.T) {
	s := newBench(0.1, 25, 5)
	s.Use(nil, safety.Steering)
	steer := func(ticks int, reading float64) safety.Trip {
		for k := 0; k < ticks && s.Trip().Fault == safety.NoFault; k++ {
			s.Clamp([]float64{4 + float64(k%2)})
			s.Step(safety.Observation{X: []float64{reading}, Gap: 1, Driving: true})
		}
		return s.Trip()
	}
	expect(t, steer(100, 25), safety.Frozen, "should have moved it")

	// The sensor is mended, and comes to rest at another value.
	s.Safe([]float64{0})
	for _, reading := range []float64{24.5, 24, 24} {
		s.Step(safety.Observation{X: []float64{reading}, Gap: 1})
	}
	s.Acknowledge()
	expect(t, steer(10, 24), safety.NoFault, "")
	expect(t, steer(100, 24), safety.Frozen, "should have moved it")
}
