package runtime_test

import (
	"math"
	"slices"
	"testing"

	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/runtime"
)

func TestInputIsTheLawsWithinTheLimits(t *testing.T) {
	wantValues(t, "with limits", answers(proportional().controller(valve), math.NaN(), 38, 41, 0, 60), valve.Safe, 38, 26, valve.Max, valve.Min)
	wantValues(t, "without", answers(proportional().controller(), 0, 60), 190, -50)
}

func TestActuatorsMustFitTheLaw(t *testing.T) {
	if _, err := runtime.NewController(proportional().controller(valve).Certificate(), []plant.Actuator{valve, valve}); err == nil {
		t.Error("two actuators were taken for one")
	}
	if _, err := runtime.NewController(opposed().controller(heaterAndCooler...).Certificate(), nil); err == nil {
		t.Error("a pair was taken without its safe values")
	}
}

func TestLostReadingIsPredictedFromWhatWasApplied(t *testing.T) {
	stepped := valve
	stepped.Step = 5
	// From 42 the law wants 22. Less than a step from that is rounding, which the law is not told of.
	for applied, predicted := range map[float64]float64{22: 41, 25: 41, 32: 42} {
		for _, lost := range [][]float64{nil, {math.Inf(1)}, {1, 2}} {
			c := proportional().controller(stepped)
			c.Step([]float64{42})
			c.Applied([]float64{applied})
			wantValues(t, "the input", c.Step(lost), restU-4*(predicted-restY))
		}
	}
}

func TestCostIsThatOfTheDeviation(t *testing.T) {
	c := proportional().controller(valve)
	c.Step([]float64{42})
	x, u := c.Deviation()
	wantValues(t, "the deviation", slices.Concat(x, u), 2, -8)
	Near(t, "the cost", c.Cost(), 4*2*2+0.25*8*8, 1e-12)
}

func TestTakeOverWithoutAnIntegratorFades(t *testing.T) {
	c := proportional().controller(valve)
	c.Start([][]float64{{42}}, nil)
	c.TakeOver([]float64{72})
	wantValues(t, "the inputs", answers(c, 42, 42, 42), 72, 22+0.8*50, 22+0.64*50)
	c.TakeOver([]float64{72})
	c.Start([][]float64{{42}}, nil)
	wantValues(t, "after another start", answers(c, 42), 22)
}

func TestTakeOverGoesIntoTheIntegrator(t *testing.T) {
	b := integral().bench()
	b.load = -20
	b.Start(b.readings, nil)
	b.TakeOver([]float64{restU + 20})
	inputs, _ := b.run(20)
	wantAll(t, "the inputs", inputs, restU+20)
}

// costToGo sums the stage costs of the design integral, from an error and an integrator.
func costToGo(y, sum float64) (cost float64) {
	for range 300 {
		u := -4*y - 0.5*sum
		cost += 4*y*y + 0.1*sum*sum + 0.25*u*u
		y, sum = 0.9*y+0.1*u, sum+y
	}
	return cost
}

func wantCheapestIntegrator(t *testing.T, c *runtime.Controller) {
	t.Helper()
	const nudge = 1e-3
	x, _ := c.Deviation()
	if least := costToGo(x[0], x[1]); costToGo(x[0], x[1]+nudge) < least || costToGo(x[0], x[1]-nudge) < least {
		t.Errorf("at an error of %g, an integrator of %g is not the cheapest", x[0], x[1])
	}
}

func TestIntegratorStartsAtItsCheapestValue(t *testing.T) {
	c := integral().controller(valve)
	c.Step([]float64{37})
	wantCheapestIntegrator(t, c)
}

func TestIntegratorDoesNotWindUpAtEitherLimit(t *testing.T) {
	for _, side := range []float64{-1, 1} {
		c := integral().controller(valve)
		for k := range 30 {
			answers(c, restY+side*(50+float64(k)))
		}
		// It follows the cheapest value a tick behind, so the last reading comes twice.
		if u := answers(c, restY+side*79)[0]; u != valve.Min && u != valve.Max {
			t.Fatalf("the input is %g", u)
		}
		wantCheapestIntegrator(t, c)
	}
}

func TestIntegratorMayPullAnActuatorOffItsLimit(t *testing.T) {
	c := integral().controller(valve)
	c.Start([][]float64{{41}}, nil)
	c.TakeOver([]float64{valve.Max + 1.25})
	// An error of 1 takes 0.5 off the wish at each tick.
	wantValues(t, "the inputs", answers(c, 41, 41, 41, 41), valve.Max, valve.Max, valve.Max, valve.Max-0.25)
}

func TestStrideHoldsTheAnswerToAMeanReading(t *testing.T) {
	d := proportional()
	d.Stride = 3
	c := d.controller(valve)
	lost := math.NaN()
	var inputs []float64
	for k, y := range []float64{42, 38, 39, 40, lost, 41, 43, lost, lost, lost} {
		inputs = append(inputs, answers(c, y)...)
		if c.Stepped() != (k%3 == 0) {
			t.Errorf("at tick %d, Stepped is %v", k, c.Stepped())
		}
		if k == 7 {
			c.Applied([]float64{52})
		}
	}
	// The last step has no reading. Its inputs have a mean of 32, under which the model stays at 42.
	wantValues(t, "the inputs", inputs, 22, 22, 22, 34, 34, 34, 22, 22, 22, 22)
	c.DropStride()
	wantValues(t, "without the stride", answers(c, 39, 41), 34, 26)
	if !c.Stepped() {
		t.Error("without the stride, a tick is not a step")
	}
}
