package safety_test

import (
	"testing"

	"github.com/coarseid/coarseid/safety"
)

func TestAStandstillBetweenReportsIsNotFrozen(t *testing.T) {
	const every = 150
	for _, duty := range []string{"with a model", "without"} {
		// play drives the plant up and down. Its sensor reports now and then, and sticks at a tick.
		play := func(expected, sticks int) (safety.Trip, int) {
			s := newBench(0.1, 25, 5)
			if duty == "without" {
				s.Use(nil, safety.Steering)
			} else if err := s.Watch(s.cert, safety.Relearning, []float64{25}, []float64{5}); err != nil {
				t.Fatal(err)
			}
			s.ExpectReports(0, expected)
			reading, k := s.x, 0
			for ; k < 10*every && s.Trip().Fault == safety.NoFault; k++ {
				u := 5 + 0.5*float64(k/70%2) + 0.01*float64(k%2)
				s.Clamp([]float64{u})
				s.x = 0.98*s.x + s.b*u
				if k%every == 0 && k < sticks {
					reading = s.x + 1e-3*float64(1+k%7)
				}
				s.Step(safety.Observation{X: []float64{reading}, Gap: 1, Driving: true})
			}
			return s.Trip(), k
		}
		trip, _ := play(1, 10*every)
		expect(t, trip, safety.Frozen, "")
		trip, _ = play(every, 10*every)
		expect(t, trip, safety.NoFault, "")
		trip, at := play(every, 2*every)
		if expect(t, trip, safety.Frozen, ""); at > 4*every {
			t.Errorf("%s, a stuck sensor tripped only at tick %d", duty, at)
		}
	}
}
