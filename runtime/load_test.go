package runtime_test

import (
	"math"
	"slices"
	"testing"

	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/runtime"
)

func TestLoadIsAveragedForLongerUnderMoreNoise(t *testing.T) {
	// The whole range moves the sensor by 10 in a tick, and the load is wanted to a hundredth of that.
	for variance, memory := range map[float64]float64{1e-8: 10, 1: 50, 100: 500} {
		d := integral()
		d.W[0][0] = variance
		b := d.bench()
		b.load = -20
		b.run(1 + 5) // The first reading has no prediction before it.
		Near(t, "the error", b.Load().Error[0], -2*(1-math.Pow(1-1/memory, 5)), 1e-9)
	}
}

func TestLoadIsNotLearntFromAGuessedPast(t *testing.T) {
	b := delayed().bench()
	b.act(80) // The controller starts without knowing of this input, which is still to act.
	b.run(10)
	wantValues(t, "the error", b.Load().Error, 0)
}

func TestLoadIsNotLearntAtALimit(t *testing.T) {
	bothObjectives(t, integral, func(t *testing.T, d *design) {
		for load, limit := range map[float64]float64{-400: valve.Max, 400: valve.Min} {
			b := d.bench()
			b.load = load // as a dead heater, or a sensor that has come loose
			b.run(2)
			before := b.Load()
			inputs, _ := b.run(30)
			wantAll(t, "the inputs", inputs, limit)
			wantValues(t, "the error", b.Load().Error, before.Error...)
		}
	})
}

func TestLoadIsNotLearntFromLostReadings(t *testing.T) {
	b := integral().bench()
	b.load = -20
	b.run(200)
	answers(b.Controller, math.NaN(), math.NaN())
	wantValues(t, "the error", b.Load().Error, -2)
}

func TestLoadRemembersWhereItWasLearnt(t *testing.T) {
	b := integral().bench()
	b.run(1)
	aimAt(b.Controller, 50)
	b.run(2)
	wantValues(t, "the operating point", b.Load().At, 40-10*0.9*0.9)
}

func TestLoadIsCarriedOverOnlyToANearbyTarget(t *testing.T) {
	bothObjectives(t, integral, func(t *testing.T, d *design) {
		for at, want := range map[float64]float64{restU + 20: 50, restU - 20: 50, restU + 21: restU, restU - 21: restU} {
			c := d.controller(valve)
			c.SetLoad(&runtime.Load{Error: []float64{-2}, At: []float64{at}})
			wantValues(t, "the first input", answers(c, restY), want)
		}
	})
}

func TestLoadIsHeldFromTheStartByALawWithTaps(t *testing.T) {
	bothObjectives(t, delayed, func(t *testing.T, d *design) {
		d.law.M = []plant.Matrix{{{-2, 0, 0}}, {{-1, 0, 0}}}
		b := d.bench()
		b.load = -20
		b.SetLoad(&runtime.Load{Error: []float64{-2}, At: []float64{restU}})
		b.Start(b.readings, [][]float64{{restU + 20}})
		inputs, _ := b.run(20)
		wantAll(t, "the inputs", inputs, restU+20)
	})
}

func TestLoadThatDoesNotFitIsDropped(t *testing.T) {
	good := runtime.Load{Error: []float64{-2}, At: []float64{restU}}
	for _, bad := range []*runtime.Load{nil, {Error: []float64{1, 1}, At: good.At}, {Error: good.Error}, {Error: []float64{math.NaN()}, At: good.At}} {
		c := integral().controller(valve)
		c.SetLoad(&good)
		c.SetLoad(bad)
		wantValues(t, "the error", c.Load().Error, 0)
	}
}

func TestLoadChangeIsAShareOfWhatTheActuatorsCanDo(t *testing.T) {
	c := integral().controller(valve)
	c.SetLoad(&runtime.Load{Error: []float64{-2}, At: []float64{restU}})
	wantValues(t, "the changes", []float64{c.LoadChange(nil), c.LoadChange(c.Load()), c.LoadChange(&runtime.Load{Error: []float64{1}})}, 0.2, 0, 0.3)
	if c := proportional().controller(valve); c.Load() != nil || c.LoadChange(nil) != 0 {
		t.Errorf("a law without an integrator has the load %v, which has changed by %g", c.Load(), c.LoadChange(nil))
	}
}

func TestShapedStartReadsTheLoadFromALongEnoughPast(t *testing.T) {
	for ticks, want := range map[int]float64{11: 0, 12: -2, 40: -2} {
		b := delayed().forLoads().bench()
		for k := range ticks + 1 {
			b.load = -20
			b.act(50 + 10*math.Sin(float64(k)))
		}
		b.Start(b.readings[:ticks], b.inputs[:ticks])
		wantValues(t, "the error", b.Load().Error, want)
	}
}

// The model would have the sensor fall far below the floor on which it rests, as a pump's flow does.
func TestShapedStartOnAFloorThatTheModelDoesNotKnow(t *testing.T) {
	b := delayed().forLoads().bench()
	var readings, inputs [][]float64
	for k := range 12 {
		readings = slices.Insert(readings, 0, []float64{max(restY-float64(k), restY-5)})
		inputs = slices.Insert(inputs, 0, []float64{0})
	}
	b.Start(readings, inputs)
	// y⁺ = 0.9·y + 0.1·u about the rest, so the floor takes this much of a load.
	wantValues(t, "the error", b.Load().Error, 0.1*(restU-5))
}

func TestShapedStartAfterARestartDoesNotAnswerTheInstantOfSafeInput(t *testing.T) {
	b := delayed().forLoads().bench()
	b.Start(b.readings, [][]float64{{valve.Safe}})
	inputs, _ := b.run(5)
	wantAll(t, "the inputs", inputs, restU)
}

func TestShapedStartAnswersAnInputThatIsStillToAct(t *testing.T) {
	b := delayed().forLoads().bench()
	b.act(60)
	b.Start(b.readings, b.inputs)
	inputs, _ := b.run(2)
	x, _ := b.Deviation()
	if inputs[0] >= restU || slices.Max(x) > 1e-9 || slices.Min(x) < -1e-9 {
		t.Errorf("the inputs are %v, and the plant is %v from the model's copy", inputs, x)
	}
}
