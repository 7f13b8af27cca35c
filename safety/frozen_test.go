package safety

import (
	"fmt"
	"testing"
)

// The expected move leaks by 3% a tick. An error of 4% of what is allowed then adds up to it in 46 ticks, and one under 3% never does.
func TestAQuietSensorMayStandUntilItShouldHaveMovedFar(t *testing.T) {
	bothWays := func(s *setup) { s.actuator.Min = -10 }
	for name, c := range map[string]struct {
		change                     change
		quantum, allowed, friction float64
	}{
		"25 sigmas":                          {asItIs, 0, 0.25, 0},
		"times the tolerance":                {withTolerance(2), 0, 0.5, 0},
		"8 quanta":                           {asItIs, 0.125, 1, 0},
		"a step of 25 sigmas is no quantum":  {asItIs, 0.25, 0.25, 0},
		"for loads, a fifth of the headroom": {all(forLoads, withLimits(-20, 70)), 0.125, 4, 0},
		"to the nearer limit":                {all(forLoads, withLimits(40, 100)), 0.125, 2, 0},
		"but not for a fine sensor":          {forLoads, 1.0 / 128, 0.25, 0},
		"nor for one without limits":         {all(forLoads, unranged), 0.125, 1, 0},
		"a motor may stick":                  {bothWays, 0, 0.25, 2},
	} {
		t.Run(name, func(t *testing.T) {
			for share, want := range map[float64]int{0.04: 46, 0.029: never} {
				r := newRig(Relearning, c.change, withCostRatio(1e9))
				r.show(5, 50+c.quantum)
				r.stay(20, 5, 50)
				u := 5 + c.friction + share*c.allowed/0.2
				r.wantTripAt(t, r.stay(200, u, 50), want, Frozen, "the model says that it should move")
			}
		})
	}
}

func TestASteadyLoadDoesNotMakeAStandstillFrozen(t *testing.T) {
	equal(t, "the tick of a trip", newRig(Regulating).stay(200, 7, 50), never)
}

func TestAStandstillTakesItsReferenceAfterTheModelsLags(t *testing.T) {
	var st still
	quick := &scales{pole: 0.5, slope: 3, tickReach: 2}
	for _, miss := range []float64{100, 100, 1, 1, 1, 1, 3, 3, 3, 3} {
		st.add(miss, 2, quick)
	}
	equal(t, "the standstill", st, still{ticks: 10, reference: 2})
	st.add(6, 2, quick)
	st.add(3, 2, quick)
	equal(t, "the expected move", st.expected, 0.5*4+1)
	st.add(6, 2, &scales{slope: 1, tickReach: 8})
	equal(t, "the move under a model with filters", st.expected, 0.5)
}

// jitter shows a reading that moves like noise about 50, and goes to and fro by the size on average.
func (r *rig) jitter(ticks int, size float64) {
	for k := range ticks {
		r.show(5, 50+size*[]float64{1, -1, -0.9}[k%3])
	}
}

func TestANoisySensorMayRepeatItselfFor20Ticks(t *testing.T) {
	for name, c := range map[string]struct {
		duty   Duty
		change change
		ticks  int
		size   float64
		want   int
	}{
		"noisy":                        {Regulating, asItIs, 150, 0.0033, 20},
		"with twice the tolerance":     {Regulating, withTolerance(2), 150, 0.0033, 40},
		"far quieter than its model":   {Regulating, asItIs, 150, 0.0027, never},
		"moved by dither":              {Dithering, asItIs, 150, 0.01, never},
		"known for long enough":        {Regulating, asItIs, 34, 0.01, 20},
		"not known for long enough":    {Regulating, asItIs, 33, 0.01, never},
		"under a model with a stride":  {Regulating, withStride(2), 60, 0.01, 20},
		"under feedback with no model": {Steering, asItIs, 150, 0.01, never},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(c.duty, c.change)
			r.jitter(c.ticks, c.size)
			r.wantTripAt(t, r.stay(100, 5, r.x), c.want, Frozen, fmt.Sprintf("for %d ticks", c.want))
		})
	}
}

func TestWhatMakesASensorNoisy(t *testing.T) {
	for m, want := range map[movement]bool{
		{flips: 0.5, repeatsBefore: 0.29, undone: 1.55, quantum: 2}: true,
		{flips: 0.3, repeatsBefore: 0.29, undone: 1.55, quantum: 2}: false,
		{flips: 0.5, repeatsBefore: 0.3, undone: 1.55, quantum: 2}:  false,
		{flips: 0.5, repeatsBefore: 0.29, undone: 1.5, quantum: 2}:  false,
	} {
		equal(t, fmt.Sprintf("%+v", m), m.noisy(), want)
	}
}

func TestWithoutAModelASensorMayIgnoreABusyInputForAWhile(t *testing.T) {
	moving := func(k int) float64 { return 5 + alternate(k) }
	for name, c := range map[string]struct {
		change  change
		prepare func(*rig)
		input   func(k int) float64
		want    int
	}{
		"a moving input":        {asItIs, func(*rig) {}, moving, 60},
		"one at its limit":      {asItIs, func(*rig) {}, func(int) float64 { return 10 }, 60},
		"a steady one":          {asItIs, func(*rig) {}, func(int) float64 { return 5 }, never},
		"a noisy sensor":        {asItIs, func(r *rig) { r.jitter(100, 0.01) }, moving, 20},
		"a lag and a tolerance": {withTolerance(2), func(r *rig) { r.Expect(5) }, moving, 2 * (60 + 3*5)},
		// The rig has repeated its reading once already, so 8 more are excused.
		"a report in 10 ticks": {asItIs, func(r *rig) { r.ExpectReports(0, 10) }, moving, 68},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(Steering, c.change)
			c.prepare(r)
			at := r.tripTick(200, func(k int) { r.show(c.input(k), r.x) })
			r.wantTripAt(t, at, c.want, Frozen, "the input should have moved it")
		})
	}
}

func TestASensorIsFrozenOnlyOnceItsReportIsOverdue(t *testing.T) {
	r := newRig(Regulating)
	r.jitter(100, 0.01)
	r.ExpectReports(0, 30)
	r.wantTripAt(t, r.stay(100, 5, r.x), 30, Frozen, "for 30 ticks")
}
