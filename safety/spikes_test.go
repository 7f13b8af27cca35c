package safety

import (
	"fmt"
	"math"
	"testing"

	"github.com/coarseid/coarseid/plant"
)

// judge gives a reading and then one just beside it. A usual one is believed at once, an odd one at the second, and an absurd one not yet.
func (r *rig) judge(x float64) oddity {
	for _, how := range []oddity{usual, odd} {
		r.idle(x + 1e-9*float64(how))
		if r.Accepted() {
			return how
		}
	}
	return absurd
}

func TestHowFarAReadingMayBeFromTheExpectedOne(t *testing.T) {
	wide, unstable := withLimits(-200, 300), all(withPole(1.02), from(0))
	for name, c := range map[string]struct {
		duty         Duty
		change       change
		edge         float64
		within, past oddity
	}{
		"8 sigmas and the largest load":           {Regulating, asItIs, 50 + 0.08 + 1.2, usual, odd},
		"the same downwards":                      {Regulating, asItIs, 50 - 0.08 - 1.2, usual, odd},
		"a load is at most all of the heater":     {Regulating, withLoad(3), 50 + 0.08 + 2, usual, odd},
		"and at most a tenth of the range":        {Regulating, withLimits(45, 55), 50 + 0.08 + 1, usual, odd},
		"an unstable plant has no ordinary load":  {Regulating, unstable, 0.08, usual, odd},
		"a quarter of the range":                  {Regulating, asItIs, 50 + 30, odd, absurd},
		"the largest load in the end":             {Regulating, wide, 50 + 60, odd, absurd},
		"a load of 1 is not held to the range":    {Regulating, all(withLimits(0, 200), withLoad(1)), 50 + 100, odd, absurd},
		"100 sigmas and 20 explored reaches":      {Regulating, all(unstable, withSigma(0.1)), 1 + 2.4, odd, absurd},
		"which the tolerance stretches":           {Regulating, all(unstable, withSigma(0.1), withTolerance(2)), 6.8, odd, absurd},
		"but not past a quarter of the range":     {Regulating, unstable, 30, odd, absurd},
		"the same holds beyond a limit":           {Regulating, all(withLimits(-20, 51), withSigma(0.1)), 53.4, odd, absurd},
		"a poor model knows a tick's reach":       {Relearning, asItIs, 50 + 0.4*12.5 + 2*2, usual, odd},
		"so does one with a stride":               {Regulating, withStride(4), 50 - 0.4*12.5 - 2*2, usual, odd},
		"without a model, a quarter of the range": {Exciting, asItIs, 50 + 30, usual, odd},
		"a leap past the max":                     {Exciting, asItIs, 100, odd, absurd},
		"a leap past the min":                     {Exciting, asItIs, -20, odd, absurd},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(c.duty, c.change)
			margin := math.Copysign(0.002, c.edge-r.x)
			equal(t, "the oddity within", r.judge(c.edge-margin), c.within)
			equal(t, "the oddity past", newRig(c.duty, c.change).judge(c.edge+margin), c.past)
		})
	}
}

func TestAReadingMayStayOrFollowTheSteadyLoadOrTheLastError(t *testing.T) {
	for x, want := range map[float64]oddity{47: odd, 50: usual, 53: usual, 56: odd, 59: usual} {
		r := newRig(Regulating)
		r.watch.residuals[0] = residual{mean: 3, last: 9}
		equal(t, fmt.Sprint("the oddity of ", x), r.judge(x), want)
	}
}

func TestWithoutAModelAStepMustDwarfTheRecentOnes(t *testing.T) {
	onlyMax := func(s *setup) { s.sensor.Min = nil }
	for name, c := range map[string]struct {
		change   change
		readings []float64 // after two of 50
		x        float64
		want     oddity
	}{
		"a quarter of the range":      {asItIs, nil, 80, usual},
		"8 times the last":            {asItIs, []float64{46}, 78, usual},
		"over 8 times":                {asItIs, []float64{46}, 78.1, odd},
		"100 times without a range":   {unranged, []float64{50, 50, 50, 51}, 151, usual},
		"over 100 times":              {unranged, []float64{50, 50, 50, 51}, 151.1, odd},
		"too few readings to tell":    {unranged, []float64{50, 50, 51}, 1000, usual},
		"a sensor that never moved":   {unranged, []float64{50, 50, 50, 50}, 1000, usual},
		"one limit makes none absurd": {onlyMax, []float64{50, 50, 50, 51}, 1000, odd},
	} {
		r := newRig(Exciting, c.change)
		for _, x := range c.readings {
			r.idle(x)
		}
		equal(t, name, r.judge(c.x), c.want)
	}
}

func TestUnderASteadyInputASmallerStepIsDoubted(t *testing.T) {
	// The sensor steps from 50 as the input changes, and then both stand for some ticks.
	for name, c := range map[string]struct {
		change      change
		step        float64
		ticks       int
		usual, past float64
	}{
		"a twentieth of the range":     {asItIs, 0, 33, 6, 6.01},
		"not yet calm":                 {asItIs, 0, 32, 30, 30.01},
		"twice the largest recent one": {asItIs, 10, 33, 16.9, 17},
		"8 quanta without a range":     {unranged, 0.5, 33, 4, 4.01},
	} {
		for jump, want := range map[float64]oddity{c.usual: usual, c.past: odd} {
			r := newRig(Holding, c.change)
			r.stay(1+c.ticks, 5, 50+c.step)
			equal(t, fmt.Sprint(name, ": the oddity of ", jump), r.judge(r.x+jump), want)
		}
	}
	for jump, want := range map[float64]oddity{8: usual, 8.01: odd} {
		r := newRig(Holding)
		r.stay(40, 5, 50)
		r.read(51)
		equal(t, fmt.Sprint("after a step of 1, the oddity of ", jump), r.judge(51+jump), want)
	}
}

func TestTwoErrorCodesAreSkippedEachTime(t *testing.T) {
	r := newRig(Regulating)
	for range 3 {
		equal(t, "the verdicts", [3]Verdict{r.read(-127), r.read(-127), r.read(50)}, [3]Verdict{Hold, Hold, Proceed})
	}
}

func TestAJumpThatStaysForThreeReadings(t *testing.T) {
	wide := withLimits(-200, 300)
	for name, c := range map[string]struct {
		duty   Duty
		change change
		u, to  float64
		fault  Fault
		reason string
	}{
		"a load on a quiet sensor":      {Regulating, asItIs, 5, 55, NoFault, ""},
		"a load under a poor model":     {Relearning, asItIs, 5, 65, NoFault, ""},
		"with the push":                 {Regulating, asItIs, 5, 85, Spikes, "temp jumped from 50 to 85, and stayed there for 3 samples"},
		"without a model":               {Exciting, asItIs, 5, 15, Spikes, "from 50 to 15"},
		"past a limit":                  {Regulating, asItIs, 5, 850, Limit, "temp is 850"},
		"against the push":              {Regulating, asItIs, 5, 15, Runaway, "temp went from 50 to 15 against the actuators' push"},
		"against a cooler's push":       {Regulating, mirrored, 5, 15, Runaway, "from -50 to -15"},
		"without a push":                {Regulating, asItIs, 0, 10, Spikes, "from 50 to 10"},
		"within what the heater did":    {Regulating, wide, 5, -49, Runaway, "from 50 to -49"},
		"more than the heater can undo": {Regulating, wide, 5, -51, Spikes, "from 50 to -51"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(c.duty, c.change)
			equal(t, "the first verdict", r.show(c.u, c.to), Hold)
			equal(t, "the second verdict", r.show(c.u, c.to), Hold)
			r.show(c.u, c.to)
			equal(t, "accepted", r.Accepted(), true)
			wantTrip(t, r.Trip(), c.fault, c.reason)
		})
	}
}

func TestAJumpWhileNothingDrivesIsANewLevel(t *testing.T) {
	r := newRig(Regulating)
	equal(t, "the verdicts", [3]Verdict{r.idle(10), r.idle(10), r.idle(10)}, [3]Verdict{Hold, Hold, Proceed})
	equal(t, "the verdict at the new level", r.follow(5, 0), Proceed)
}

func TestARealMoveIsHeldBackOnlyAtItsStart(t *testing.T) {
	r := newRig(Relearning)
	equal(t, "the first move", [3]Verdict{r.idle(60), r.idle(70), r.idle(80)}, [3]Verdict{Hold, Proceed, Proceed})
	equal(t, "a rest and a second move", [2]Verdict{r.idle(80), r.idle(90)}, [2]Verdict{Proceed, Hold})
}

func TestAFirstReadingThatIsFarOffNeedsASecond(t *testing.T) {
	sensors := []plant.Sensor{oven(Exciting).sensor}
	for x, want := range map[float64]Verdict{-20.1: Hold, -20: Proceed, 100: Proceed, 100.1: Hold} {
		s := NewSupervisor(sensors, []plant.Actuator{{Max: 1}}, Rules{})
		equal(t, fmt.Sprint("the first verdict on ", x), s.Step(Observation{X: []float64{x}}), want)
		equal(t, "the second", s.Step(Observation{X: []float64{x}}), Proceed)
	}

	r := newRig(Exciting)
	for _, x := range []float64{85, 10} {
		equal(t, "the first verdict after a reboot", r.Step(Observation{X: []float64{x}}), Hold)
		equal(t, "the second", r.Step(Observation{X: []float64{x}}), Proceed)
	}
}
