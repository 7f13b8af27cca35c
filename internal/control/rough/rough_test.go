package rough

import (
	"math"
	"testing"

	. "github.com/coarseid/coarseid/internal/testkit"
)

func TestStepResponsesHaveTheirClosedForms(t *testing.T) {
	for _, ticks := range []float64{0.5, 3, 20, 400} {
		slow, fast := math.Exp(-ticks/10), math.Exp(-ticks/2)
		Near(t, "one lag", Path{Gain: 3, Slow: 10, Fast: 1e-9, Delay: 4}.Step(4+ticks), 3*(1-slow), 1e-8)
		Near(t, "two lags", Path{Gain: 3, Slow: 10, Fast: 2}.Step(ticks), 3*(1-(10*slow-2*fast)/8), 1e-12)
		Near(t, "an inverse response", Path{Gain: 3, Slow: 10, Fast: 2, Inverse: 5}.Step(ticks), 3*(1-(15*slow-7*fast)/8), 1e-12)
	}
	if early := (Path{Gain: 3, Slow: 10, Fast: 2, Delay: 4}).Step(4); early != 0 {
		t.Errorf("the sensor moved by %g within the dead time", early)
	}
}

// answer is a path's output at each tick, as a sum of step responses.
func answer(p Path, inputs []float64) []float64 {
	outputs, before := make([]float64, len(inputs)), 0.0
	for from, u := range inputs {
		for t := from; t < len(outputs) && u != before; t++ {
			outputs[t] += (u - before) * p.Step(float64(t-from))
		}
		before = u
	}
	return outputs
}

// draws returns inputs that rest for one hold, and then change after each.
func draws(seed, ticks, hold int) []float64 {
	rng, inputs := Rand(seed), make([]float64, ticks)
	for t := hold; t < ticks; t++ {
		inputs[t] = inputs[t-1]
		if t%hold == 0 {
			inputs[t] = rng.NormFloat64()
		}
	}
	return inputs
}

// measure returns the data of a sensor at 20 that each path moves.
func measure(ticks int, paths ...Path) Data {
	data, rng := Data{Noise: 0.01}, Rand(9)
	for range ticks {
		data.Readings = append(data.Readings, 20+data.Noise*rng.NormFloat64())
	}
	for j, p := range paths {
		data.Inputs = append(data.Inputs, draws(j+1, ticks, ticks/10))
		for t, y := range answer(p, data.Inputs[j]) {
			data.Readings[t] += y
		}
	}
	return data
}

func TestFitRecoversKnownPaths(t *testing.T) {
	for name, c := range map[string]struct {
		ticks int
		paths []Path
	}{
		"two lags":    {200, []Path{{Gain: 3, Slow: 30, Fast: 5, Delay: 4}}},
		"binned data": {4000, []Path{{Gain: -3, Slow: 600, Fast: 100, Delay: 80}}},
		"inverse":     {200, []Path{{Gain: 3, Slow: 12, Fast: 6, Third: 3, Inverse: 10}}},
		"two inputs":  {200, []Path{{Gain: 3, Slow: 20, Fast: 3, Delay: 2}, {Gain: -2, Slow: 10, Fast: 1, Delay: 6}}},
	} {
		data := measure(c.ticks, c.paths...)
		var model *Model
		for range 4 {
			model = Fit(data, model)
		}
		for j, want := range c.paths {
			got := model.Paths[j]
			Near(t, name+": the gain", got.Gain, want.Gain, 0.05)
			Near(t, name+": the rise", got.Rise(), want.Rise(), 0.07)
			Near(t, name+": the lag", got.Lag(), want.Lag(), 0.15)
			if got.Significance < 20 || (got.Inverse > 0) != (want.Inverse > 0) {
				t.Errorf("%s: got %+v", name, got)
			}
		}
	}
}

func TestNoiseAloneShowsNoPath(t *testing.T) {
	if p := Fit(measure(200, Path{Slow: 10, Fast: 1}), nil).Paths[0]; p.Significance > 4 {
		t.Errorf("got %+v", p)
	}
}

func TestAKnownSignIsKept(t *testing.T) {
	data := measure(200, Path{Gain: 3, Slow: 30, Fast: 5})
	data.Signs = []float64{1}
	Near(t, "the gain", Fit(data, nil).Paths[0].Gain, 3, 0.05)
	data.Signs = []float64{-1}
	if p := Fit(data, nil).Paths[0]; p.Gain > 0 {
		t.Errorf("got %+v", p)
	}
}
