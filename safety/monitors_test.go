package safety_test

import (
	"context"
	"math"
	"strings"
	"testing"

	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
)

// bench is a supervisor that watches x⁺ = 0.98x + b·u + w, with w of size 0.02. The test plays both the plant and the law.
type bench struct {
	*safety.Supervisor
	b, x, u float64
	cert    *safety.Certificate
}

func newBench(b, x, u float64) *bench {
	p := &plant.Problem{Model: plant.Model{A: plant.Matrix{{0.98}}, B: plant.Matrix{{b}}, W: plant.Matrix{{4e-4}}}, Q: plant.Matrix{{0.01}}, R: plant.Matrix{{0.04}}}
	cert := Must(safety.Certify(context.Background(), p, &plant.Law{K: plant.Matrix{{-0.001}}}))
	s := &bench{safety.NewSupervisor([]plant.Sensor{{Name: "x", Min: new(-20.0), Max: new(100.0)}}, []plant.Actuator{{Name: "u", Max: 10}}, safety.Rules{}), b, x, u, cert}
	s.Step(safety.Observation{X: []float64{x}})
	s.Clamp([]float64{u})
	s.Step(safety.Observation{X: []float64{x}})
	if err := s.Watch(cert, safety.Regulating, []float64{x}, []float64{u}); err != nil {
		panic(err)
	}
	return s
}

// run makes ticks until a trip. Each gives its input, and what is added to the model's next reading.
func (s *bench) run(ticks int, tick func(k int) (u, extra float64)) safety.Trip {
	rng := Rand(1)
	for k := 0; k < ticks && s.Trip().Fault == safety.NoFault; k++ {
		u, extra := tick(k)
		s.Clamp([]float64{u})
		s.x = 0.98*s.x + s.b*u + extra + 0.02*rng.NormFloat64()
		s.Step(safety.Observation{X: []float64{s.x}, Gap: 1, Driving: true})
	}
	return s.Trip()
}

func expect(t *testing.T, got safety.Trip, fault safety.Fault, text string) {
	t.Helper()
	if got.Fault != fault || !strings.Contains(got.Reason, text) {
		t.Errorf("got %+v, want %q with %q", got, fault, text)
	}
}

func TestALimitTripsHoweverSlowlyItIsCrossed(t *testing.T) {
	s := newBench(0.3, 90, 6)
	expect(t, s.run(100, func(int) (float64, float64) { return 7, 0 }), safety.Limit, "above its max")
	if s.x > 100.5 {
		t.Errorf("it tripped at %g", s.x)
	}
}

func TestASlowLimitCycleTrips(t *testing.T) {
	s := newBench(0.1, 25, 5)
	expect(t, s.run(5000, func(k int) (float64, float64) { return float64(k / 400 % 2 * 10), 0 }), safety.Cost, "from limit to limit")
}

func TestAFallThatIsTooDeepTripsAtOnce(t *testing.T) {
	s := newBench(0.1, 25, 5)
	s.run(5, func(int) (float64, float64) { return 5, 0 })
	expect(t, s.run(5, func(k int) (float64, float64) { return 5, -8 + 0.1*float64(k) }), safety.Runaway, "under the largest load")
}

// The heater is strong, so half of its power is within the load that is allowed.
func TestAFaultThatLooksLikeALoadTripsBeforeTheLimit(t *testing.T) {
	for name, fault := range map[string]float64{"less than the heater gives": -3.5, "more than the heater gives": -4.7} {
		t.Run(name, func(t *testing.T) {
			s, truth := newBench(1, 75, 1.5), 75.0
			trip := s.run(100, func(int) (float64, float64) {
				truth = 0.98*truth + 4
				return 4, fault
			})
			if expect(t, trip, safety.Runaway, "heading for"); truth > 100 {
				t.Errorf("the plant is at %g", truth)
			}
		})
	}
}

func TestAColdSensorThatNeverMovesTripsBeforeTheModelArrives(t *testing.T) {
	s, truth := newBench(1, 0, 0), 0.0
	s.Retarget([]float64{75}, []float64{1.5})
	trip := s.run(100, func(int) (float64, float64) {
		truth = 0.98*truth + 2
		return 2, -2
	})
	if expect(t, trip, safety.Runaway, "heading for"); truth > 60 {
		t.Errorf("the plant is at %g", truth)
	}
}

// A probe that is falling out also scatters, and drift could be answered by more driving.
func TestDriftWaitsWhileARunawayIsSuspected(t *testing.T) {
	s := newBench(0.1, 40, 8)
	s.run(5, func(int) (float64, float64) { return 8, 0 })
	expect(t, s.run(200, func(k int) (float64, float64) { return 8, -0.74 + 0.2*float64(k%2*2-1) }), safety.Runaway, "does not answer")
}

// Half of the inputs come late, which is too few to trip by itself, and the plant scatters.
func TestLateInputsAreNamedAsTheCauseOfAnotherFault(t *testing.T) {
	s := newBench(0.1, 25, 5)
	for k, before := 0, 5.0; k < 100 && s.Trip().Fault == safety.NoFault; k++ {
		u := 4 + float64(k%3)
		s.Clamp([]float64{u})
		acted := []float64{u, before}[k%2]
		s.x, before = 0.98*s.x+0.1*acted+0.1*float64(k%2*2-1), u
		s.Step(safety.Observation{X: []float64{s.x}, Echo: []float64{acted}, Gap: 1, Driving: true})
	}
	expect(t, s.Trip(), safety.Late, "tick(s) late")
}

func TestEachSignOfAPoorPrediction(t *testing.T) {
	for text, extra := range map[string]func(k int) float64{
		"on average": func(int) float64 { return 0.9 },
		"in a row":   func(k int) float64 { return 2 + 0.01*float64(k) },
		"scatters":   func(k int) float64 { return 0.1 * math.Cos(math.Pi*float64(k)) },
	} {
		s := newBench(0.1, 5, 1)
		expect(t, s.run(100, func(k int) (float64, float64) { return 1, extra(k) }), safety.Prediction, text)
	}
}

func TestANoisySensorMayNotRepeatItself(t *testing.T) {
	s := newBench(0.1, 25, 5)
	expect(t, s.run(200, func(int) (float64, float64) { return 5, 0 }), safety.NoFault, "")
	for range 25 {
		s.Step(safety.Observation{X: []float64{s.x}, Gap: 1, Driving: true})
	}
	expect(t, s.Trip(), safety.Frozen, "for 20 ticks")
}

func TestAnErrorCodeIsSkippedUnderASteadyInput(t *testing.T) {
	s := safety.NewSupervisor([]plant.Sensor{{Min: new(0.0), Max: new(95.0)}}, []plant.Actuator{{Max: 10}}, safety.Rules{})
	for k := range 40 {
		s.Step(safety.Observation{X: []float64{62 + 0.1*float64(k%3)}, Gap: 1})
	}
	if v := s.Step(safety.Observation{X: []float64{85}, Gap: 1}); v != safety.Hold {
		t.Errorf("the verdict is %v", v)
	}
}
