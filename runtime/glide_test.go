package runtime_test

import (
	"math"
	"slices"
	"testing"

	"github.com/coarseid/coarseid/plant"
)

// withPole is y⁺ = pole·y + 0.1u, under the gain that moves the pole to 0.5.
func withPole(pole float64) *design {
	d := proportional()
	d.A[0][0] = pole
	d.law.K[0][0] = (0.5 - pole) / 0.1
	return d
}

func TestTargetGlidesToANewSetpointAndArrivesExactly(t *testing.T) {
	// A plant that only integrates is not lost at a limit, and glides as a stable one does.
	for _, pole := range []float64{0.9, 1} {
		c := withPole(pole).controller(valve)
		answers(c, restY)
		aimAt(c, 50)
		// With the reading held, the whole move adds 50 to the input.
		wantValues(t, "the inputs", answers(c, restY, restY, restY), 40, 48, 54.4)
		y, u := c.Target()
		answers(c, slices.Repeat(y, 100)...)
		if x, _ := c.Deviation(); x[0] != 0 {
			t.Errorf("the target is still %g short", x[0])
		}
		wantValues(t, "the target", slices.Concat(y, u), 50, restU+100*(1-pole))
	}
}

func TestUnstablePlantsTargetMovesTheInputByAFiftiethOfItsRange(t *testing.T) {
	for _, side := range []float64{-1, 1} {
		c := withPole(1.1).controller(valve)
		answers(c, restY)
		aimAt(c, restY+side*10)
		wantValues(t, "the inputs", answers(c, restY, restY, restY), restU+side*2, restU+side*4, restU+side*6)
	}
}

func TestWhatOnlyTakesAnActuatorBackToItsLimitIsDoneAtOnce(t *testing.T) {
	c := proportional().controller(valve)
	answers(c, 10) // The law wants 150.
	aimAt(c, 20)   // There it would want 50, which is 55 under the limit.
	wantValues(t, "the inputs", answers(c, 10, 10), valve.Max-0.2*55, valve.Max-0.36*55)
}

func TestStartEndsAGlideUnlessAnUnstablePlantIsStillNearItsOldTarget(t *testing.T) {
	for _, c := range []struct{ pole, reading, target float64 }{{0.9, 41, 50}, {1.1, 44.9, 40.4}, {1.1, 45.1, 50}} {
		controller := withPole(c.pole).controller(valve)
		answers(controller, restY)
		aimAt(controller, 50)
		controller.Start([][]float64{{c.reading}}, nil)
		answers(controller, c.reading)
		x, _ := controller.Deviation()
		wantValues(t, "the deviation", x, c.reading-c.target)
	}
}

func TestIntegratorsDoNotSumASetpointsTransient(t *testing.T) {
	b := integral().bench()
	b.run(1)
	aimAt(b.Controller, 45)
	b.run(1)
	wantCheapestIntegrator(t, b.Controller)
	_, readings := b.run(200)
	wantValues(t, "the last reading", readings[199:], 45)
}

func TestSetpointsThatCannotBeUsedLeaveTheTarget(t *testing.T) {
	c := integral().controller(valve)
	y, u := c.Follow([]float64{50}) // Only Aim says which sensors have setpoints.
	wantValues(t, "before Aim", slices.Concat(y, u), restY, restU)
	aimAt(c, 50)
	for _, sensors := range [][]plant.Sensor{nil, {{Setpoint: new(math.NaN())}}} {
		if _, err := c.Aim(sensors); err == nil {
			t.Errorf("%v was taken", sensors)
		}
	}
	y, u = c.Follow([]float64{math.Inf(1)})
	wantValues(t, "after bad setpoints", slices.Concat(y, u), 50, 40)
}

func TestSlewLimitHoldsForALawInThePapersForm(t *testing.T) {
	d := withPole(1.1)
	d.law = plant.Law{PhiX: []plant.Matrix{{{1}}}, PhiU: []plant.Matrix{{{-11}}}}
	c := d.controller(valve)
	answers(c, restY)
	aimAt(c, 50)
	wantValues(t, "the input", answers(c, restY), restU+2)
}

func TestDesignForLoadsWithoutAnIntegratorGlides(t *testing.T) {
	c := proportional().forLoads().controller(valve)
	answers(c, restY)
	aimAt(c, 50)
	wantValues(t, "the inputs", answers(c, restY, restY), 40, 48)
}
