package runtime_test

import (
	"math"
	"testing"

	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

// seenNearRest is integral with data from 38 to 42.
func seenNearRest(curved bool) *design {
	d := integral().forLoads()
	d.Seen = plant.Matrix{{38, 42}}
	d.Curved = curved
	return d
}

// keptShare returns what remains in a step of the way to a new setpoint, once the copy's own answer has died out.
func keptShare(b *bench, setpoint float64) float64 {
	b.run(10)
	aimAt(b.Controller, setpoint)
	_, y := b.run(25)
	if math.Abs(y[23]-setpoint) < 1e-3 {
		return 0
	}
	return (y[24] - setpoint) / (y[23] - setpoint)
}

func TestAJumpIsLetThroughSlowlyWhereTheModelIsNotTrusted(t *testing.T) {
	wary := keptShare(seenNearRest(true).bench(), 41)
	if steps := 1 / (1 - wary); steps < 5 || steps > 7 {
		t.Fatalf("a jump takes %g steps, where the feedback takes about 3", steps)
	}
	for setpoint, want := range map[float64]float64{50: 0, 50.1: wary, 30: 0, 29.9: wary} {
		Near(t, "the share that is kept", keptShare(seenNearRest(false).bench(), setpoint), want, 1e-3)
	}
}

func TestAGentlerDesignIsNotSlowedTwice(t *testing.T) {
	stepsAt := func(sensitivity float64) float64 {
		d := seenNearRest(true)
		d.Loads.Sensitivity = sensitivity
		return 1 / (1 - keptShare(d.bench(), 45))
	}
	Near(t, "the steps at 1.45", stepsAt(1.45), 0.75*stepsAt(1.6), 1e-3)
	Near(t, "the steps at 2", stepsAt(2), stepsAt(1.6), 1e-3)
}

func TestAJumpWaitsForAPlantThatDoesNotFollow(t *testing.T) {
	left := func(off float64) float64 {
		b := seenNearRest(true).bench()
		b.run(1)
		aimAt(b.Controller, 41)
		b.Step([]float64{restY + off})
		b.Step([]float64{restY})
		x, _ := b.Deviation()
		return -x[0]
	}
	// A quarter of the span is 1.
	for off, slowing := range map[float64]float64{1: 1, -2: 2, 3: 3, 5: 3} {
		Near(t, "the copy's first move", left(off), left(0)/slowing, 1e-6)
	}
}

func TestARampPassesAsItIs(t *testing.T) {
	ends := func(d *design) float64 {
		b := d.bench()
		for k := range 60 {
			b.Follow([]float64{restY + 0.2*float64(k)})
			b.run(1)
		}
		return b.y()
	}
	Near(t, "the end of the ramp", ends(seenNearRest(true)), ends(integral().forLoads()), 1e-6)
}

func TestAStartIsWaryToo(t *testing.T) {
	first := func(d *design) float64 { return d.bench().Step([]float64{25})[0] }
	if wary, bold := first(seenNearRest(false)), first(integral().forLoads()); wary > 0.6*bold || wary < 15 {
		t.Errorf("the first input is %g, and %g with a model that is trusted", wary, bold)
	}
}

func TestASixthOfTheRangeIsTrustedToo(t *testing.T) {
	for setpoint, wary := range map[float64]bool{61.9: false, 62.1: true} {
		b := seenNearRest(false).bench()
		b.run(10)
		Must(b.Aim([]plant.Sensor{{Setpoint: &setpoint, Track: true, Min: new(10.0), Max: new(130.0)}}))
		if _, y := b.run(20); (setpoint-y[19] > 0.1) != wary {
			t.Errorf("on the way to %g it is at %g", setpoint, y[19])
		}
	}
}

func TestASecondJumpOfTheSameSizeIsNoRamp(t *testing.T) {
	b := seenNearRest(true).bench()
	first := keptShare(b, 41)
	b.run(100)
	Near(t, "the share that is kept", keptShare(b, 42), first, 1e-3)
}
