package safety

import (
	"fmt"
	"math"
	"testing"

	"github.com/coarseid/coarseid/plant"
)

// lobe is half a period of a square wave. Its error and its input are about the target's, and it ends with some steps of rest.
type lobe struct {
	steps, rest   int
	error, input  float64
	targetMovesBy float64
}

var plainLobe = lobe{steps: 10, error: 1, input: 1}

// wave shows lobes of alternate signs to the monitor, and returns the one at whose first step it trips.
func (r *rig) wave(lobeAt func(n int) lobe) int {
	show := func(miss, u float64) {
		r.watch.input[0] = 5 + u
		r.Latch(r.checkOscillation(reading{[]float64{r.target[0] + miss}, 1}))
	}
	show(0, 0)
	return r.tripTick(12, func(n int) {
		l := lobeAt(n)
		r.target[0] += alternate(n) * l.targetMovesBy
		for range l.steps {
			show(alternate(n)*l.error, -alternate(n)*l.input)
		}
		for range l.rest {
			show(0, 0)
		}
	})
}

// The oven's band is 0.2% of its range and 3 sigmas, or 0.27. Two periods end as the fifth lobe begins.
func TestWhichSteadyWavesAreASwing(t *testing.T) {
	stepped := func(s *setup) { s.actuator.Step = 0.5 }
	for name, c := range map[string]struct {
		change change
		lobe   lobe
		want   int
	}{
		"outside the band":              {asItIs, lobe{steps: 10, error: 0.28, input: 1}, 5},
		"inside it":                     {asItIs, lobe{steps: 10, error: 0.26, input: 1}, never},
		"outside twice the band":        {withCostRatio(100), lobe{steps: 10, error: 0.55, input: 1}, 5},
		"inside it at 4 times the cost": {withCostRatio(100), lobe{steps: 10, error: 0.53, input: 1}, never},
		"half of the time at rest":      {asItIs, lobe{steps: 5, rest: 5, error: 1, input: 1}, 5},
		"most of it":                    {asItIs, lobe{steps: 5, rest: 6, error: 1, input: 1}, never},
		"a target that moves a little":  {asItIs, lobe{steps: 10, error: 1, input: 1, targetMovesBy: 0.49}, 5},
		"one that explains the error":   {asItIs, lobe{steps: 10, error: 1, input: 1, targetMovesBy: 0.5}, never},
		"an input that stands":          {asItIs, lobe{steps: 10, error: 1}, never},
		"one that hunts":                {stepped, lobe{steps: 10, error: 1, input: 0.62}, never},
		"one of over 2.5 steps":         {stepped, lobe{steps: 10, error: 1, input: 0.63}, 5},
		// An input of ±u moves the sensor by 0.4u·20/π, which may be 4 times the swing of 2.
		"an input that shows":     {asItIs, lobe{steps: 20, error: 1, input: 3.1}, 5},
		"one that fights a load":  {asItIs, lobe{steps: 20, error: 1, input: 3.2}, never},
		"more behind a dead time": {delayed(5), lobe{steps: 20, error: 1, input: 3.4}, 5},
		"but only by a tenth":     {delayed(5), lobe{steps: 20, error: 1, input: 3.5}, never},
		"an unstable plant":       {withPole(1.02), plainLobe, never},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(Regulating, forLoads, c.change)
			r.wantTripAt(t, r.wave(func(int) lobe { return c.lobe }), c.want, Cost, "does not die out")
		})
	}
}

func TestASwingThatHalvesInAPeriodDoesNotDieOut(t *testing.T) {
	for share, want := range map[float64]int{0.5: 5, 0.49: never} {
		r := newRig(Regulating, forLoads)
		at := r.wave(func(n int) lobe { return lobe{steps: 10, error: 32 * math.Pow(share, float64((n-1)/2)), input: 1} })
		r.wantTripAt(t, at, want, Cost, "temp swings by 32 every 20 ticks")
	}
}

func TestASwingsPeriodIsSteadyWithinAFactorOfTwo(t *testing.T) {
	for steps, want := range map[[2]int]int{{5, 10}: 5, {10, 5}: 5, {5, 11}: never, {11, 5}: never} {
		r := newRig(Regulating, forLoads)
		at := r.wave(func(n int) lobe { return lobe{steps: steps[(n-1)/2%2], error: 1, input: 1} })
		r.wantTripAt(t, at, want, Cost, "")
	}
}

func TestASwingIsDescribedUntilItIsAcknowledgedAndTripsAgainAfterAPeriod(t *testing.T) {
	r := newRig(Regulating, forLoads, withStride(2), func(s *setup) { s.rules.Soften = true })
	ticks := 0
	play := func(int) {
		side := alternate(ticks/10 + 1)
		r.show(5-side, 50+0.5*side)
		ticks++
	}
	r.stay(2, 5, 50)
	r.wantTripAt(t, r.tripTick(100, play), 42, Cost, "temp swings by 1 every 20 ticks")
	equal(t, "the oscillation", r.Oscillation(), Oscillation{Size: 1, Ticks: 20})
	r.Acknowledge()
	equal(t, "the oscillation after that", r.Oscillation(), Oscillation{})
	r.wantTripAt(t, r.tripTick(100, play), 20, Cost, "swings")
}

func TestTheBandOfASensor(t *testing.T) {
	relay := func(minOn, minOff int) change {
		return func(s *setup) {
			s.actuator = plant.Actuator{Min: 2, Max: 12, Safe: 2, Cycle: 10, MinOn: minOn, MinOff: minOff}
		}
	}
	for name, c := range map[string]struct {
		change change
		want   float64
	}{
		"0.2% of the range":           {asItIs, 0.24},
		"a quarter of a tick's reach": {unranged, 0.5},
		"or of a dead time's":         {all(unranged, delayed(5)), 0.5 * 6 / 1.1},
		"half of a relay's pulse":     {relay(0, 0), 1},
		"of its longer least time":    {relay(2, 3), 3},
		"in steps of the model":       {all(relay(4, 3), withStride(10)), 0.4},
	} {
		about(t, name, scalesOf(c.change).band, c.want)
	}
}

func TestASensorThatIsQuieterThanItsModelIsHeardAsItIs(t *testing.T) {
	r := newRig(Relearning, withNoise(1))
	about(t, "the noise at first", r.heardNoise(0), 1)
	r.stay(70, 5, 50.25)
	about(t, "half of its quantum", r.heardNoise(0), 0.125)
}

func TestAnInputSwingsWidelyIfItsMeansCrossNineTenthsOfItsRange(t *testing.T) {
	for name, c := range map[string]struct {
		stride, ticks int
		inputs        []float64 // oldest first
		want          bool
	}{
		"nine tenths":            {1, 2, []float64{2, 11}, true},
		"less":                   {1, 2, []float64{2.1, 11}, false},
		"before the period":      {1, 2, []float64{2, 12, 7}, false},
		"pulses within a step":   {2, 4, []float64{2, 12, 2, 12}, false},
		"whole steps":            {2, 4, []float64{2, 2, 12, 12}, true},
		"half of the range":      {2, 4, []float64{2, 2, 7, 7}, false},
		"a period past the data": {1, 1000, []float64{12, 2}, true},
	} {
		r := newRig(Regulating, withStride(c.stride), func(s *setup) { s.actuator = plant.Actuator{Min: 2, Max: 12, Safe: 2} })
		for _, u := range c.inputs {
			r.history.acted.Push([]float64{u})
		}
		equal(t, name, r.swingsWidely(c.ticks), c.want)
	}
}

func TestALoopIsCalmWhileItRegulatesWithinTheBand(t *testing.T) {
	r := newRig(Regulating, forLoads)
	for x, want := range map[float64]bool{50.26: true, 50.28: false, 49.74: true, 49.72: false} {
		r.show(5, x)
		equal(t, fmt.Sprint("calm at ", x), r.Calm(), want)
	}
	equal(t, "calm under dither", newRig(Dithering).Calm(), false)
	equal(t, "calm without a model", newRig(Holding).Calm(), false)
}
