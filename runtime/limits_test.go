package runtime_test

import (
	"math"
	"slices"
	"testing"

	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

// The sheath rests at 70, which is 30 above the body.
const restSheath = restY + restU

// sheathed is integral with a second sensor s⁺ = 0.5s + 0.5(y + u), which the law ignores.
func sheathed() *design {
	d := integral().forLoads()
	d.law.K = plant.Matrix{{-4, 0, -0.5}}
	d.A = plant.Matrix{{0.9, 0, 0}, {0.5, 0.5, 0}, {1, 0, 1}}
	d.B = plant.Matrix{{0.1}, {0.5}, {0}}
	d.W = plant.Matrix{{1e-8, 0, 0}, {0, 0.01, 0}, {0, 0, 0}}
	d.Q = plant.Matrix{{4, 0, 0}, {0, 0, 0}, {0, 0, 0.1}}
	d.Sensors = []string{"y", "s"}
	d.X0 = []float64{restY, restSheath, 0}
	return d
}

// sheathBench runs a controller on that plant. Its sheath may be stronger than the model's, and its body may have a load.
type sheathBench struct {
	*bench
	y, s, strength, load float64
	low, high            float64 // of the sheath so far
	limits               [2]*float64
}

func newSheathBench(d *design, lo, hi *float64) *sheathBench {
	b := &sheathBench{bench: &bench{Controller: d.controller(valve)}, y: restY, s: restSheath, low: restSheath, high: restSheath, strength: 1, limits: [2]*float64{lo, hi}}
	b.aim(restY)
	b.run(20)
	return b
}

func (b *sheathBench) aim(setpoint float64) {
	Must(b.Aim([]plant.Sensor{{Setpoint: &setpoint, Track: true}, {Min: b.limits[0], Max: b.limits[1]}}))
}

func (b *sheathBench) run(ticks int) (inputs []float64) {
	for range ticks {
		u := b.Step([]float64{b.y, b.s})[0]
		b.s += 0.5 * (b.y + restU + b.strength*(u-restU) - b.s)
		b.y += 0.1 * (u - restU + b.load + restY - b.y)
		b.low = min(b.low, b.s)
		b.high = max(b.high, b.s)
		inputs = append(inputs, u)
	}
	return inputs
}

func (b *sheathBench) wantHeldBack(t *testing.T, sensor int, limit float64, forGood bool) {
	t.Helper()
	if s, l, f := b.HeldBack(); s != sensor || l != limit || f != forGood {
		t.Errorf("it is held back by sensor %d at %g, for good: %v", s, l, f)
	}
}

// The margin is 5 times the noise of 0.1, and 0.5% of the range of 100.
const sheathMargin = 1

func TestAStepRidesAlongAnotherSensorsLimit(t *testing.T) {
	for _, c := range []struct{ setpoint, limit float64 }{{61, 120}, {32, 45}} {
		b := newSheathBench(sheathed(), new(min(c.limit, c.limit+math.Copysign(100, restY-c.setpoint))), new(max(c.limit, c.limit+math.Copysign(100, restY-c.setpoint))))
		b.wantHeldBack(t, -1, 0, false)
		b.aim(c.setpoint)
		b.run(3)
		b.wantHeldBack(t, 1, c.limit, false)
		b.run(14)
		if room := min(math.Abs(b.high-c.limit), math.Abs(b.low-c.limit)); room < sheathMargin || room > 5 || math.Abs(b.y-c.setpoint) > 0.3 {
			t.Errorf("%+v: the sheath went from %g to %g, and the body is at %g", c, b.low, b.high, b.y)
		}
		b.run(20)
		b.wantHeldBack(t, -1, 0, false)
	}
}

func TestASetpointOutOfReachStopsAMarginShortOfTheLimit(t *testing.T) {
	for name, c := range map[string]struct {
		lo     *float64
		stride int
		margin float64
	}{
		"a range":                  {new(0.0), 0, sheathMargin},
		"the way from the rest":    {nil, 0, 0.5 + 0.005*(100-restSheath)},
		"ticks that scatter twice": {new(0.0), 4, 1.5},
	} {
		d := sheathed()
		d.Stride = c.stride
		b := &sheathBench{bench: &bench{Controller: d.controller(valve)}, y: restY, s: restSheath, strength: 1, limits: [2]*float64{c.lo, new(100.0)}}
		b.DropStride()
		b.aim(80)
		b.run(20)
		b.wantHeldBack(t, 1, 100, false)
		b.run(1)
		b.wantHeldBack(t, 1, 100, true)
		b.run(150)
		if room := (100 - b.s) / c.margin; room < 0.8 || room > 1 {
			t.Errorf("%s: the sheath rests at %g", name, b.s)
		}
	}
}

func TestALimitHoldsOnAPlantThatIsStrongerThanItsModel(t *testing.T) {
	for curved, strength := range map[bool]float64{false: 1.3, true: 1.6} {
		d := sheathed()
		d.Curved = curved
		b := newSheathBench(d, new(0.0), new(100.0))
		b.strength = strength
		b.aim(80)
		if b.run(100); b.high > 100 || b.s < 98 {
			t.Errorf("at %g times the strength the sheath peaks at %g, and rests at %g", strength, b.high, b.s)
		}
	}
}

func TestUnderALoadTheSetpointYieldsAndLeavesRoomForItsEnd(t *testing.T) {
	b := newSheathBench(sheathed(), new(0.0), new(100.0))
	b.load = -40
	b.run(200)
	b.wantHeldBack(t, 1, 100, true)
	// An input of 40 for four steps moves the body by 13.8, and in the end the sheath by twice that.
	Near(t, "the sheath under the load", b.s, 100-sheathMargin-2*40*(1-math.Pow(0.9, 4)), 0.005)
	b.load = 0
	if b.run(100); b.high > 100 || math.Abs(b.y-restY) > 0.01 {
		t.Errorf("the sheath peaks at %g, and the body ends at %g", b.high, b.y)
	}
}

func TestAFarLimitChangesNothing(t *testing.T) {
	free, limited := newSheathBench(sheathed(), nil, nil), newSheathBench(sheathed(), new(-300.0), new(300.0))
	for _, b := range []*sheathBench{free, limited} {
		b.aim(60)
		b.load = -10
	}
	wantValues(t, "the inputs", limited.run(40), free.run(40)...)
}

func TestALimitThatNoInputCanHelpDoesNotStopTheLoop(t *testing.T) {
	d := sheathed()
	d.A[1][0] = 0
	d.B[1][0] = 0.004
	c := d.controller(valve)
	Must(c.Aim([]plant.Sensor{{Setpoint: new(restY), Track: true}, {Min: new(-29.9), Max: new(70.1)}}))
	wantValues(t, "the input", c.Step([]float64{restY, restSheath}), restU)
}

func TestAStartKnowsWhatTheInputsHaveSetGoing(t *testing.T) {
	first := func(earlier float64) float64 {
		b := newSheathBench(sheathed(), new(0.0), new(100.0))
		b.aim(80)
		b.Start([][]float64{{restY, 95}, {restY, earlier}, {restY, earlier}}, [][]float64{{80}, {80 - 2*(95-earlier)}, {80 - 2*(95-earlier)}})
		return b.Step([]float64{restY, 95})[0]
	}
	if resting, rising := first(95), first(restSheath); resting < 80 || rising > 60 {
		t.Errorf("the first input is %g on a sheath at rest, and %g on one that is rising", resting, rising)
	}
}

func TestATrackedSensorMayGoToASetpointWithinItsMargin(t *testing.T) {
	for _, c := range []struct{ strength, setpoint float64 }{{1, 69.9}, {1.3, 68}} {
		d := coasting().forLoads()
		b := d.bench()
		stronger := d.Model
		stronger.B = plant.Matrix{{0.01 * c.strength}, {0}, {0}}
		b.model = &stronger
		Must(b.Aim([]plant.Sensor{{Setpoint: &c.setpoint, Track: true, Min: new(0.0), Max: new(70.0)}}))
		if _, y := b.run(150); slices.Max(y) > 70 || math.Abs(b.y()-c.setpoint) > 1e-3 {
			t.Errorf("%+v: it peaks at %g, and ends at %g", c, slices.Max(y), b.y())
		}
	}
}

func TestKeepingALimitAllocatesNothing(t *testing.T) {
	d := sheathed()
	d.Seen = plant.Matrix{{39, 41}, {69, 71}}
	b := newSheathBench(d, new(0.0), new(100.0))
	b.aim(80)
	b.run(50)
	x := []float64{b.y, b.s}
	if n := testing.AllocsPerRun(20, func() { b.Follow(x); b.Step(x) }); n != 0 {
		t.Errorf("a step makes %g allocations", n)
	}
}
