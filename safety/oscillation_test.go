package safety

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/coarseid/coarseid/plant"
)

// wave is a made-up swing of the oven about its target, with the inputs that would cause it.
type wave struct {
	size   float64 // from peak to peak
	period int
	gain   float64             // of the true plant, over the model's
	ripple float64             // that the readings have besides, to each side
	lead   int                 // the steps by which the inputs come early
	shape  func(k int) float64 // a factor on the size
	load   func(k int) float64 // the part of the input that only meets a load
	target func(k int) float64 // the target's own move
}

var plainWave = wave{size: 2, period: 20, gain: 1}

func orConstant(f func(int) float64, k int, otherwise float64) float64 {
	if f == nil {
		return otherwise
	}
	return f(k)
}

// at returns the error at a step. Its first crest is at a quarter of a period.
func (w wave) at(k int) float64 {
	return w.size / 2 * orConstant(w.shape, k, 1) * math.Sin(2*math.Pi*float64(k)/float64(w.period))
}

func (w wave) with(edit func(*wave)) wave {
	edit(&w)
	return w
}

// step shows a wave's step to the monitor alone.
func (r *rig) step(w wave, k int) {
	move := w.at(k+w.lead) - r.setup.pole*w.at(k+w.lead-1)
	r.watch.input[0] = r.send(5 + move/(w.gain*r.setup.gain) + orConstant(w.load, k, 0))
	r.target[0] = 50 + orConstant(w.target, k, 0)
	r.silence.tick++
	r.Latch(r.checkOscillation(reading{[]float64{r.target[0] + w.at(k) + w.ripple*alternate(k)}, 1}))
}

// toldIn returns the period of a wave, counted from 1, in which the monitor speaks.
func (r *rig) toldIn(w wave) int {
	const periods = 12
	at := r.tripTick(periods*w.period, func(k int) { r.step(w, k-1) })
	return (at + w.period - 1) / w.period
}

func sine(size float64, period int) func(int) float64 {
	return func(k int) float64 { return size / 2 * math.Sin(2*math.Pi*float64(k)/float64(period)) }
}

// The oven's band is 0.2% of its range and 3 sigmas, or 0.27 to each side.
func TestWhichSteadyWavesAreASwing(t *testing.T) {
	sized := func(size float64) wave { return plainWave.with(func(w *wave) { w.size = size }) }
	stepOf := func(d time.Duration) change {
		return withProblem(func(p *plant.Problem) { p.Period = plant.Duration(d) })
	}
	steps := func(step float64) change { return func(s *setup) { s.actuator.Step = step } }
	for name, c := range map[string]struct {
		change change
		wave   wave
		want   int
	}{
		"outside the band":              {asItIs, sized(0.56).with(func(w *wave) { w.gain = 0.5 }), 3},
		"inside it":                     {asItIs, sized(0.53).with(func(w *wave) { w.gain = 0.5 }), never},
		"outside twice the band":        {withCostRatio(100), sized(1.1), 3},
		"inside it at 4 times the cost": {withCostRatio(100), sized(1.07), never},
		"a plant that is far stronger":  {asItIs, sized(20).with(func(w *wave) { w.gain = 10 }), 3},
		"a dead time that is not known": {asItIs, plainWave.with(func(w *wave) { w.lead = 7 }), 3},
		"a slow one":                    {asItIs, wave{size: 20, period: 1000, gain: 1, lead: 300}, 3},
		"one that is too slow to keep":  {asItIs, wave{size: 20, period: 1400, gain: 1}, never},
		"a target that moves a little":  {asItIs, plainWave.with(func(w *wave) { w.target = sine(0.1, 20) }), 3},
		"one that leads the error":      {asItIs, plainWave.with(func(w *wave) { w.target = sine(1.1, 20) }), never},
		"an input that stands":          {asItIs, plainWave.with(func(w *wave) { w.gain = math.Inf(1) }), never},
		"one that follows a load":       {asItIs, plainWave.with(func(w *wave) { w.load = sine(7, 7) }), never},
		"one that is 0.77 alike":        {asItIs, plainWave.with(func(w *wave) { w.load = sine(5, 7) }), 6},
		"one that hunts by two steps":   {steps(1.3), plainWave, never},
		"one of over 2.5 steps":         {steps(0.5), plainWave, 3},
		"an input that shows":           {asItIs, sized(1).with(func(w *wave) { w.gain = 1 / 3.8 }), 3},
		"one that does far more":        {asItIs, sized(1).with(func(w *wave) { w.gain = 1 / 4.2 }), never},
		"one within its backlash":       {asItIs, wave{size: 1, period: 100, gain: 0.8}, never},
		"a small one that all shows":    {asItIs, wave{size: 1, period: 100, gain: 1.5}, 3},
		"a period of a day":             {stepOf(72 * time.Minute), plainWave, never},
		"of 20 hours":                   {stepOf(time.Hour), plainWave, never},
		"of 18":                         {stepOf(54 * time.Minute), plainWave, 3},
		"of 30":                         {stepOf(90 * time.Minute), plainWave, 3},
		"an unstable plant":             {withPole(1.02), plainWave, never},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(Regulating, forLoads, c.change)
			r.wantTripAt(t, r.toldIn(c.wave), c.want, Cost, "does not die out")
		})
	}
}

func TestASwingThatHalvesInAPeriodAndAHalfDiesOut(t *testing.T) {
	for share, want := range map[float64]int{0.53: 3, 0.47: never} {
		r := newRig(Regulating, forLoads)
		fading := wave{size: 30, period: 20, gain: 10, shape: func(k int) float64 { return math.Pow(share, float64(k)/30) }}
		r.wantTripAt(t, min(r.toldIn(fading), 3), want, Cost, "every 20 ticks")
	}
}

func TestARoughLikenessMustLastLonger(t *testing.T) {
	told := func(load float64) int {
		return newRig(Regulating, forLoads).toldIn(plainWave.with(func(w *wave) { w.load = sine(load, 7) }))
	}
	if clean, rough, unlike := told(0), told(3), told(20); rough <= clean || unlike != never {
		t.Errorf("told in the periods %d, %d and %d", clean, rough, unlike)
	}
}

func TestRippleDoesNotHideALargeSwing(t *testing.T) {
	r := newRig(Regulating, forLoads)
	rippled := wave{size: 30, period: 192, gain: 5, ripple: 0.6}
	r.wantTripAt(t, r.toldIn(rippled), 3, Cost, "swings by 31")
}

func TestASwingIsDescribedUntilItIsAcknowledgedAndIsToldAgainAfterAPeriod(t *testing.T) {
	r := newRig(Regulating, forLoads, withStride(2), func(s *setup) { s.rules.Soften = true })
	steps := 0
	play := func(int) {
		r.step(plainWave, steps)
		steps++
	}
	r.tripTick(100, play)
	wantTrip(t, r.Trip(), Cost, "temp swings by 2 every 40 ticks")
	equal(t, "the oscillation", r.Oscillation(), Oscillation{Size: 2, Ticks: 40})
	r.Acknowledge()
	equal(t, "the oscillation after that", r.Oscillation(), Oscillation{})
	r.wantTripAt(t, r.tripTick(100, play), 20, Cost, "swings")
}

func TestASwingIsWideIfAnInputComesNearBothLimits(t *testing.T) {
	const inputOverError = 1.55 // at this period
	for name, c := range map[string]struct {
		reach, shift float64
		want         bool
	}{"both": {4.6, 0, true}, "neither": {4.4, 0, false}, "the upper": {4.4, 0.3, false}, "the lower": {4.4, -0.3, false}} {
		r := newRig(Regulating, forLoads)
		r.toldIn(wave{size: 2 * c.reach / inputOverError, period: 20, gain: 1, load: func(int) float64 { return c.shift }})
		wantTrip(t, r.Trip(), Cost, "swings")
		equal(t, name, r.Oscillation().Wide, c.want)
	}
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

func TestALoopIsCalmWhileItRegulatesWithinTheBand(t *testing.T) {
	r := newRig(Regulating, forLoads)
	for x, want := range map[float64]bool{50.26: true, 50.28: false, 49.74: true, 49.72: false} {
		r.show(5, x)
		equal(t, fmt.Sprint("calm at ", x), r.Calm(), want)
	}
	equal(t, "calm under dither", newRig(Dithering).Calm(), false)
	equal(t, "calm without a model", newRig(Holding).Calm(), false)
}
