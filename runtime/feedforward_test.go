package runtime_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

// windy is the design delayed with a measured wind. A unit of it takes away two of the input, and acts a tick sooner.
func windy() *design {
	d := delayed()
	d.Disturbances = &plant.Disturbances{Names: []string{"wind"}, D0: []float64{0}, Min: []float64{-99}, Max: []float64{99},
		Noise: []float64{0}, Taps: []plant.Matrix{{{-0.2}}}}
	return d
}

// outdoors is a bench in the wind.
type outdoors struct {
	*bench
	winds [][]float64 // newest first
}

func (o *outdoors) measure(wind float64) {
	o.winds = slices.Insert(o.winds, 0, []float64{wind})
	o.Measure(o.winds)
}

// blow runs the loop for some ticks under a steady wind.
func (o *outdoors) blow(wind float64, ticks int) (inputs []float64) {
	for range ticks {
		o.measure(wind)
		u, _ := o.run(1)
		o.state[0] -= 0.2 * wind
		o.readings[0][0] -= 0.2 * wind
		inputs = append(inputs, u[0])
	}
	return inputs
}

func calm(d *design) *outdoors {
	o := &outdoors{bench: d.bench()}
	o.blow(0, 20)
	return o
}

func TestMeasuredDisturbanceIsCancelledAndNotAnsweredTwice(t *testing.T) {
	bothObjectives(t, windy, func(t *testing.T, d *design) {
		o := calm(d)
		var errors []float64
		for range 40 {
			o.blow(5, 1)
			errors = append(errors, o.y()-restY)
			x, u := o.Deviation()
			wantAll(t, "what the law sees", slices.Concat(x, u), 0)
		}
		// Nothing can prevent the first tick's dip.
		wantValues(t, "the deepest error, and the last", []float64{slices.Min(errors), errors[39]}, -1, 0)
		y, u := o.Follow([]float64{restY})
		wantValues(t, "the equilibrium", slices.Concat(y, u), restY, restU+10)
	})
}

func TestFeedforwardKeepsExactlyWithinTheLimits(t *testing.T) {
	bothObjectives(t, windy, func(t *testing.T, d *design) {
		for wind, limit := range map[float64]float64{47.3: valve.Max, -21.7: valve.Min} {
			o := calm(d)
			inputs := o.blow(wind, 60)
			if slices.ContainsFunc(inputs, func(u float64) bool { return u != limit }) {
				t.Errorf("under a wind of %g the inputs are %v", wind, inputs)
			}
			wantValues(t, "the learnt load", o.Load().Error, 0)
		}
	})
}

func TestFeedforwardLeavesTheLawTheRestOfTheRange(t *testing.T) {
	bothObjectives(t, windy, func(t *testing.T, d *design) {
		// The wind takes the input near one limit, and a load takes it from there to near the other.
		for _, c := range []struct{ wind, load, input float64 }{{30, 80, 10}, {-10, -90, 100}} {
			o := calm(d)
			o.load = c.load
			inputs := o.blow(c.wind, 300)
			wantValues(t, "the last input", inputs[299:], c.input)
		}
	})
}

func TestStartInAGustTakesItForNoLoad(t *testing.T) {
	d := windy().forLoads()
	first := calm(d)
	first.blow(5, 2)
	second := d.controller(valve)
	first.measure(5)
	second.Measure(first.winds)
	second.Start(first.readings, first.inputs)
	wantValues(t, "the load", second.Load().Error, 0)
	wantValues(t, "the input", second.Step(first.readings[0]), first.Step(first.readings[0])...)
}

func TestTakeOverInTheWindHasNoJump(t *testing.T) {
	bothObjectives(t, windy, func(t *testing.T, d *design) {
		o := calm(d)
		o.blow(5, 40)
		o.Start(o.readings, o.inputs)
		o.TakeOver([]float64{55})
		inputs := o.blow(5, 1)
		wantValues(t, "the input", inputs, 55)
	})
}

func TestDisturbancesAreFoundByName(t *testing.T) {
	c := windy().controller(valve)
	c.NameDisturbances([]string{"sun", "wind"})
	c.Measure([][]float64{{9, 5}})
	c.Start([][]float64{{restY}}, [][]float64{{restU + 10}})
	wantValues(t, "the input", answers(c, restY), restU+10)
}

func TestNoisyDisturbanceIsAnsweredSlowlyEnoughToKeepTheJitter(t *testing.T) {
	// jitter returns the input's standard deviation under a wind gauge's noise, which moves no plant.
	jitter := func(sigma, stated float64) float64 {
		d := windy()
		d.Disturbances.Noise[0] = stated
		c, rng := d.controller(valve), Rand(1)
		winds := make([][]float64, 400)
		for k := range winds {
			winds[k] = []float64{sigma * rng.NormFloat64()}
		}
		var fed []float64
		for k := range 250 {
			c.Measure(winds[250-k:])
			c.Step([]float64{restY})
			_, u := c.Follow(nil)
			fed = append(fed, u[0])
		}
		return stat.StdDev(fed, nil)
	}
	bound := valve.JitterBound()
	quick, slowed := jitter(0.4, 0), jitter(0.4, 0.4)
	if quick < bound || slowed > bound || slowed < bound/2 {
		t.Errorf("the jitter is %g, and %g if the noise is not known", slowed, quick)
	}
	if faint := jitter(0.1, 0.1); math.Abs(faint-quick/4) > 1e-9 {
		t.Errorf("faint noise slows the answer: the jitter is %g", faint)
	}
}
