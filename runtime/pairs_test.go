package runtime_test

import (
	"math"
	"slices"
	"testing"

	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/runtime"
)

// opposed is y⁺ = 0.9y + 0.05·heater − 0.05·cooler. Each side's law asks for one percent for a unit of error.
func opposed() *design {
	d := &design{law: plant.Law{K: plant.Matrix{{-1}, {0}}, Sides: []plant.Law{{K: plant.Matrix{{0}, {1}}}}}}
	d.Model = plant.Model{A: plant.Matrix{{0.9}}, B: plant.Matrix{{0.05, -0.05}}}
	d.Sensors = []string{"y"}
	d.Q = plant.Matrix{{1}}
	d.R = plant.Matrix{{0.01, 0}, {0, 0.01}}
	d.Pairs = []plant.Pair{{0, 1}}
	return d
}

// opposedIntegral is the same plant with a PI law on each side.
func opposedIntegral() *design {
	d := opposed()
	d.law = plant.Law{K: plant.Matrix{{-8, -1}, {0, 0}}, Sides: []plant.Law{{K: plant.Matrix{{0, 0}, {8, 1}}}}}
	d.A = plant.Matrix{{0.9, 0}, {1, 1}}
	d.B = plant.Matrix{{0.05, -0.05}, {0, 0}}
	d.W = plant.Matrix{{1e-8, 0}, {0, 0}}
	d.Q = plant.Matrix{{1, 0}, {0, 0.02}}
	d.Tracked = []string{"y"}
	return d
}

// raised is a heater and a cooler whose ranges begin at 10, with the design's operating point there.
func raised(d *design) []plant.Actuator {
	d.U0 = []float64{10, 10}
	return []plant.Actuator{{Min: 10, Max: 110, Safe: 10}, {Min: 10, Max: 110, Safe: 10}}
}

// netAnswers returns the first input less the second, at each of some readings.
func netAnswers(c *runtime.Controller, readings ...float64) (net []float64) {
	for _, y := range readings {
		u := c.Step([]float64{y})
		net = append(net, u[0]-u[1])
	}
	return net
}

// runOpposed closes the loop on the plant of opposed, and returns its readings.
func runOpposed(c *runtime.Controller, y, load float64, ticks int) (readings []float64) {
	for range ticks {
		y = 0.9*y + 0.05*(netAnswers(c, y)[0]+load)
		readings = append(readings, y)
	}
	return readings
}

func TestPairChangesSideOnceTheOpponentsWishesComeToATwentieth(t *testing.T) {
	for _, c := range []struct {
		name           string
		readings, want []float64
	}{
		{"the first step may take either side", []float64{1}, []float64{-1}},
		{"wishes are summed", []float64{-1, 2, 2, 2, -2, -2, -2}, []float64{1, 0, 0, -2, 0, 0, 2}},
		{"a twentieth is enough", []float64{-1, 5}, []float64{1, -5}},
		{"a wish for the working side starts the sum again", []float64{-1, 4, -1, 4, 4}, []float64{1, 0, 1, 0, -4}},
		{"so does no wish at all", []float64{-1, 4, 0, 4, 4}, []float64{1, 0, 0, 0, -4}},
	} {
		d := opposed()
		wantValues(t, c.name, netAnswers(d.controller(raised(d)...), c.readings...), c.want...)
	}
}

func TestNeitherOfAPairAnswersOnePulseOfARelay(t *testing.T) {
	for relay := range 2 {
		d := opposed()
		d.Stride = 10
		actuators := raised(d)
		actuators[relay].Cycle = 10
		actuators[relay].MinOn = 2
		c := d.controller(actuators...)
		c.DropStride()
		// A pulse is a fifth of a step, so the cooler's wishes must come to a quarter.
		wantValues(t, "the inputs", netAnswers(c, -1, 12, 12, 12), 1, 0, 0, -12)
	}
}

func TestRestOfATakeOverYieldsOnlyToALargerWish(t *testing.T) {
	d := opposed()
	c := d.controller(raised(d)...)
	c.Start([][]float64{{0}}, nil)
	c.TakeOver([]float64{60, 10})
	// The heater is left with 40, 32 and 25.6, less the reading.
	wantValues(t, "the inputs", netAnswers(c, 0, 15, 15, 15), 50, 25, 17, -15)
}

func TestSideThatIsStillWantedKeepsDriving(t *testing.T) {
	d := opposed()
	d.law.Sides[0].K[1][0] = -1.5 // This cooler wants to work whenever the heater does, and harder.
	c := d.controller(raised(d)...)
	wantValues(t, "the inputs", netAnswers(c, -20, -20), 20, 20)
	c.TakeOver([]float64{35, 10})
	wantValues(t, "with the rest of a takeover", netAnswers(c, -20, -20, -20), 25, 24, 23.2)
}

func TestTargetOfAPairLiesOnTheSideThatCanHoldIt(t *testing.T) {
	c := opposedIntegral().controller(heaterAndCooler...)
	for setpoint, want := range map[float64][]float64{10: {20, 0}, -10: {0, 20}, 0: {0, 0}} {
		shortfall := aimAt(c, setpoint)
		_, u := c.Target()
		wantValues(t, "the target"+shortfall, u, want...)
	}
}

func TestSideThatWaitsDoesNotWindUp(t *testing.T) {
	bothObjectives(t, opposedIntegral, func(t *testing.T, d *design) {
		// dip returns the worst error when the load changes sign, after the cooler has fallen behind for so long.
		dip := func(ticks int) float64 {
			c := d.controller(heaterAndCooler...)
			aimAt(c, 0)
			readings := runOpposed(c, 0, 120, ticks)
			readings = runOpposed(c, readings[ticks-1], -20, 300)
			wantValues(t, "the last reading", readings[299:], 0)
			return -slices.Min(readings)
		}
		short, long := dip(100), dip(400)
		if math.Abs(long-short) > 0.01 {
			t.Errorf("it dips by %g after a short wait, and by %g after a long one", short, long)
		}
	})
}

func TestBothSidesStartFromTheLearntLoad(t *testing.T) {
	bothObjectives(t, opposedIntegral, func(t *testing.T, d *design) {
		for _, load := range []float64{30, -30} {
			first, second := d.controller(heaterAndCooler...), d.controller(heaterAndCooler...)
			runOpposed(first, 0, load, 300)
			second.SetLoad(first.Load())
			wantAll(t, "the readings", runOpposed(second, 0, load, 10), 0)

			// At another operating point it is not trusted.
			second.SetLoad(&runtime.Load{Error: first.Load().Error, At: []float64{50, 50}})
			second.Start([][]float64{{0}}, nil)
			wantValues(t, "the input", netAnswers(second, 0), 0)
		}
	})
}

// twoValves is the design integral with a second valve, which takes so much of the integral action.
func twoValves(effect, integralGain float64) *design {
	d := integral()
	d.B = plant.Matrix{{0.1, effect}, {0, 0}}
	d.R = plant.Matrix{{0.25, 0}, {0, 0.25}}
	d.U0 = []float64{restU, restU}
	d.law.K = append(d.law.K, []float64{0, integralGain})
	return d
}

func TestIntegratorStopsUnlessAnotherActuatorHelpsItEnough(t *testing.T) {
	// The second valve has twice the range, so it needs a gain of 0.1 for a tenth of the first one's part.
	for gain, runs := range map[float64]bool{-0.11: true, -0.09: false} {
		c := twoValves(0.1, gain).controller(valve, plant.Actuator{Min: -50, Max: 150})
		var sums []float64
		for range 3 {
			wantValues(t, "the first valve", answers(c, 0), valve.Max)
			x, _ := c.Deviation()
			sums = append(sums, x[1])
		}
		if summed := sums[2] - sums[1]; (math.Abs(summed+restY) < 1e-9) != runs || (math.Abs(summed) < 1e-9) == runs {
			t.Errorf("with a gain of %g the integrator goes %v", gain, sums)
		}
	}
}

func TestSpareActuatorsStopCancellingEachOtherUnderALoad(t *testing.T) {
	d := twoValves(-0.1, 0.1)
	d.U0 = []float64{restU, 0}
	c := d.controller(heaterAndCooler...)
	aimAt(c, restY)
	y := restY
	var u []float64
	for range 600 {
		u = c.Step([]float64{y})
		y = restY + 0.9*(y-restY) + 0.1*(u[0]-u[1]-restU+18)
	}
	// The law alone would answer the load with 15 less of the heater and 3 of the cooler.
	wantValues(t, "the inputs and the reading", append(slices.Clone(u), y), restU-18, 0, restY)
}

func TestSideThatIsKeptWaitingSumsNoError(t *testing.T) {
	bothObjectives(t, opposedIntegral, func(t *testing.T, d *design) {
		for _, side := range []float64{-1, 1} {
			c := d.controller(heaterAndCooler...)
			aimAt(c, 0)
			runOpposed(c, 0, -80*side, 300)
			// The other side is wanted from now on, but the working one takes long to let go.
			net := netAnswers(c, slices.Repeat([]float64{side}, 150)...)
			change := slices.IndexFunc(net, func(u float64) bool { return side*u < 0 })
			// It begins with no more than its proportional answer, and not with the sum of 70 ticks.
			if change < 70 || math.Abs(net[change]) > 8 {
				t.Errorf("the inputs are %.3g", net)
			}
		}
	})
}

func TestTwoActuatorsCountTogetherForTheLoadAndTheLag(t *testing.T) {
	c := twoValves(0.1, 0).controller(valve, plant.Actuator{Min: -50, Max: 150})
	c.SetLoad(&runtime.Load{Error: []float64{3}, At: []float64{restU, restU}})
	wantValues(t, "the load's share", []float64{c.LoadChange(nil)}, 3/(0.1*100+0.1*200))

	const slope = 0.05
	d := twoValves(0.1, 0).forLoads()
	d.W[0][0] = 1 // So much noise hides any overshoot, and the loop stays linear.
	c = d.controller(valve, valve)
	aimAt(c, restY)
	y, setpoint := restY, restY
	for range 150 {
		c.Follow([]float64{setpoint})
		u := c.Step([]float64{y})
		y = restY + 0.9*(y-restY) + 0.1*(u[0]+u[1]-2*restU)
		setpoint += slope
	}
	wantValues(t, "the lag", []float64{c.Lag(0)}, (setpoint-y)/slope)
}
