package safety

import (
	"fmt"
	"testing"

	"github.com/coarseid/coarseid/plant"
)

// The first tick only notes the readings. The pushes of the later ones may sum to 22.
func TestAPushMustGetAnAnswer(t *testing.T) {
	onlySetpoint := func(s *setup) { s.sensor = plant.Sensor{Name: "temp", Setpoint: new(50.0)} }
	for name, c := range map[string]struct {
		duty   Duty
		change change
		u, x   float64
		want   int
	}{
		"in open loop a tick counts for half": {Exciting, asItIs, 10, 20, 46},
		"a quarter of the range":              {Exciting, asItIs, 2.5, 20, 90},
		"under a gain it counts in full":      {Carrying, asItIs, 8, 20, 29},
		"a probe counts by its cube":          {Probing, asItIs, 5, 20, 178},
		"twice the tolerance":                 {Exciting, withTolerance(2), 10, 20, 90},
		"the safe input":                      {Exciting, asItIs, 0, 20, never},
		"a load as large as the actuators":    {Exciting, withLoad(1), 10, 20, never},
		"waiting needs a model":               {Exciting, waits, 10, 20, 46},
		"within 5% of the range of its goal":  {Exciting, asItIs, 10, 44, never},
		"further from it":                     {Exciting, asItIs, 10, 43.9, 46},
		"without a range, 5% of the setpoint": {Exciting, onlySetpoint, 10, 52.5, never},
		"further from that":                   {Exciting, onlySetpoint, 10, 52.6, 46},
		"without a setpoint":                  {Exciting, unranged, 10, 50, 46},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(c.duty, c.change, from(c.x))
			reason := fmt.Sprintf("no sensor has answered the actuators in %d ticks: temp still reads %g", c.want-1, c.x)
			r.wantTripAt(t, r.stay(200, c.u, c.x), c.want, Runaway, reason)
		})
	}
}

// A sensor with steps of 1/8 answers with every second one, and has moved clearly after 7.5 of them.
func TestAnAnswerRestartsTheCountAndAClearOneEndsIt(t *testing.T) {
	for steps, want := range map[int]int{1: 46, 2: 3 + 45, 6: 7 + 45, 8: never} {
		r := newRig(Exciting, from(20))
		at := r.tripTick(200, func(k int) { r.show(10, 20+float64(min(k-1, steps))/8) })
		r.wantTripAt(t, at, want, Runaway, "no sensor has answered")
	}
}

func TestAMoveOfATwentiethOfTheRangeIsClearEvenOnACoarseSensor(t *testing.T) {
	for step, want := range map[float64]int{3: 3 + 45, 3.1: never} {
		r := newRig(Exciting, from(20))
		at := r.tripTick(200, func(k int) { r.show(10, 20+step*float64(min(k-1, 2))) })
		r.wantTripAt(t, at, want, Runaway, "no sensor has answered")
	}
}

// A reading that alternates by ±0.1 is heard as a noise of 0.2, so an answer is over 1.2.
func TestNoiseIsNoAnswer(t *testing.T) {
	for shift, want := range map[float64]bool{0.8: true, 1.8: false} {
		r := newRig(Exciting, from(20))
		r.tripTick(100, func(k int) { r.idle(20 + 0.1*alternate(k)) })
		at := r.tripTick(46, func(k int) { r.show(10, 20+0.1*alternate(k)+shift*float64(k/30)) })
		equal(t, fmt.Sprint("a trip in spite of a shift of ", shift), at != never, want)
	}
}

func TestASensorThatLosesThreeQuartersOfItsWarmUpHasFallenBack(t *testing.T) {
	for name, c := range map[string]struct {
		change       change
		peak, end    int
		inputChanges int
		want         Fault
	}{
		"to under a quarter":               {asItIs, 24, 5, never, Runaway},
		"to a quarter":                     {asItIs, 24, 6, never, NoFault},
		"from over a sixth of the range":   {asItIs, 21, 0, never, Runaway},
		"from a sixth":                     {asItIs, 20, 0, never, NoFault},
		"a rise under later inputs":        {asItIs, 24, 0, 10, NoFault},
		"a warm-up before the later ones":  {asItIs, 24, 0, 22, Runaway},
		"without a range, from 20 answers": {unranged, 32, 0, never, Runaway},
		"from far fewer":                   {unranged, 12, 0, never, NoFault},
	} {
		t.Run(name, func(t *testing.T) {
			r, u := newRig(Exciting, c.change, from(10)), 10.0
			r.tripTick(120, func(k int) {
				if k == c.inputChanges {
					u = 9
				}
				r.show(u, float64(10+min(k-1, max(2*c.peak-k+1, c.end))))
			})
			equal(t, "the fault", r.Trip().Fault, c.want)
			if c.want != NoFault {
				says(t, r.Trip().Reason, fmt.Sprintf("temp has fallen back to %d", 10+c.end))
			}
		})
	}
}

func TestTheCountOfAPushRestartsOnceNothingHasDriven(t *testing.T) {
	r := newRig(Exciting, from(20))
	r.stay(40, 10, 20)
	r.idle(20)
	equal(t, "the tick of the trip", r.stay(100, 10, 20), 46)
}

func TestTheAnswerOfAnySensorWillDo(t *testing.T) {
	for pace, want := range map[float64]Fault{0: Runaway, 0.125: NoFault} {
		s := NewSupervisor(make([]plant.Sensor, 2), []plant.Actuator{{Max: 1}}, Rules{})
		for k := range 100 {
			s.Step(Observation{X: []float64{20, 20 + pace*float64(k)}, Gap: 1, Driving: true})
			s.Clamp([]float64{1})
		}
		equal(t, fmt.Sprint("the fault at a pace of ", pace), s.Trip().Fault, want)
	}
}
