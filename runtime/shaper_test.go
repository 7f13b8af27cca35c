package runtime_test

import (
	"math"
	"slices"
	"testing"

	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

// stepTo gives a resting loop a new setpoint, and returns how far each later reading is past it.
func stepTo(b *bench, setpoint float64) (past []float64) {
	b.run(100)
	side := math.Copysign(1, setpoint-b.y())
	aimAt(b.Controller, setpoint)
	_, readings := b.run(150)
	for _, y := range readings {
		past = append(past, side*(y-setpoint))
	}
	return past
}

// fastestRise returns the ticks in which an actuator's limit would take the plant 98% of the way to a setpoint.
func fastestRise(d *design, load, setpoint float64) (ticks int) {
	b := d.bench()
	b.load = load
	for ; (b.y()-restY)/(setpoint-restY) < 0.98; ticks++ {
		b.act(valve.Clip(math.Copysign(math.Inf(1), setpoint-restY)))
	}
	return ticks
}

// The plant coasts, and its valve can brake far less than it can push.
func TestSetpointIsReachedQuicklyAndWithoutOvershoot(t *testing.T) {
	const brakingTicks = 3
	for _, c := range []struct{ load, setpoint float64 }{{0, 45}, {0, 60}, {0, 30}, {20, 50}, {-65, 20}} {
		b := coasting().forLoads().bench()
		b.load = c.load
		past, move := stepTo(b, c.setpoint), math.Abs(c.setpoint-restY)
		rise := 1 + slices.IndexFunc(past, func(by float64) bool { return by > -0.02*move })
		fastest := fastestRise(coasting(), c.load, c.setpoint)
		if slices.Max(past) > 0.01*move || math.Abs(past[len(past)-1]) > 1e-6 || rise > fastest+brakingTicks {
			t.Errorf("%+v: it overshoots by %g, and rises in %d ticks where %d are the least", c, slices.Max(past), rise, fastest)
		}
	}
}

func TestOvershootThatNoiseWouldHideIsNotHeldBack(t *testing.T) {
	const sigma = 0.2
	d := coasting().forLoads()
	d.W[0][0] = sigma * sigma
	if overshoot := slices.Max(stepTo(d.bench(), 45)); overshoot < sigma/4 || overshoot > sigma {
		t.Errorf("it overshoots by %g", overshoot)
	}
}

func TestFeedbackHasNoPartInASetpointsMove(t *testing.T) {
	b := coasting().forLoads().bench()
	b.run(1)
	aimAt(b.Controller, 70)
	saturated := false
	for range 40 {
		inputs, _ := b.run(1)
		saturated = saturated || inputs[0] == valve.Max
		x, u := b.Deviation()
		wantAll(t, "the deviation", slices.Concat(x, u), 0)
	}
	if !saturated {
		t.Error("the move never took the whole range")
	}
}

func TestShapedLoopAnswersALoadByItsLawAlone(t *testing.T) {
	plain, shaped := coasting().bench(), coasting().forLoads().bench()
	plain.load = -5
	shaped.load = -5
	want, _ := plain.run(40)
	got, _ := shaped.run(40)
	wantValues(t, "the inputs", got, want...)
}

func TestShapedLoopLeavesALimitWithoutWindUp(t *testing.T) {
	b := integral().forLoads().bench()
	b.load = -100 // The valve has 75 to give.
	inputs, _ := b.run(200)
	wantAll(t, "the inputs", inputs[100:], valve.Max)
	b.load = -70
	_, readings := b.run(200)
	// An integrator that had summed those 200 ticks would hold the valve open, and take the plant to 45.
	if slices.Max(readings) > restY+1 || math.Abs(b.y()-restY) > 1e-3 {
		t.Errorf("it peaks at %g, and ends at %g", slices.Max(readings), b.y())
	}
}

func TestShapedTakeOverHasNoJump(t *testing.T) {
	b := integral().forLoads().bench()
	b.load = -10
	b.run(200)
	b.Start(b.readings, b.inputs)
	b.TakeOver([]float64{60})
	inputs, readings := b.run(200)
	wantValues(t, "the first input, and the last reading", []float64{inputs[0], readings[199]}, 60, restY)
	if inputs[1] >= 60 || inputs[1] < restU+10 {
		t.Errorf("the second input is %g", inputs[1])
	}
}

func TestUnstablePlantIsNotShaped(t *testing.T) {
	for pole, shaped := range map[float64]bool{1.01: true, 1.02: false} {
		d := integral().forLoads()
		d.A[0][0] = pole
		if lag := d.controller(valve).Lag(0); (lag > 0) != shaped {
			t.Errorf("with a pole at %g the lag is %g", pole, lag)
		}
	}
}

func TestLagIsWhatASensorTrailsARampBy(t *testing.T) {
	const slope = 0.05
	for _, d := range []*design{integral(), delayed()} {
		d.W[0][0] = 1 // So much noise hides any overshoot, and the loop stays linear.
		b, setpoint := d.forLoads().bench(), restY
		for range 150 {
			b.Follow([]float64{setpoint})
			b.run(1)
			setpoint += slope
		}
		Near(t, "the lag", b.Lag(0), (setpoint-b.y())/slope, 1e-3)

		// A mean over five ticks is two ticks old.
		d.Stride = 5
		Near(t, "the lag in ticks", d.controller(valve).Lag(0), 5*b.Lag(0)-2, 1e-9)
	}
}

func TestGentlerLawGetsAGentlerSetpointsMove(t *testing.T) {
	var lags []float64
	for _, k := range [][]float64{{-4, -0.5}, {-1, -0.1}, {-0.2, -0.02}} {
		d := integral().forLoads()
		d.law.K = plant.Matrix{k}
		lags = append(lags, d.controller(valve).Lag(0))
	}
	if lags[1] < 1.5*lags[0] || lags[2] < 1.5*lags[1] {
		t.Errorf("the lags are %v", lags)
	}
}
