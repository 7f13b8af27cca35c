package excite

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// The dither of these tests begins at tick 7. A step of the model is two ticks, and a draw is held for two steps.
const ditherStart, ditherStride, ditherHold = 7, 2, 4

// dithering returns an experiment whose dither has begun at the operating point.
// Nothing is steered, so an input is away from its trim only by the dither, or by a pair's turn.
func dithering(actuators ...plant.Actuator) *Steered {
	n := len(actuators)
	e := NewSteered(Sizing{Stride: ditherStride}, 1, limited, actuators, make([]float64, n))
	e.ticks = ditherStart
	e.enter(Rolling)
	e.guard.centre([]float64{operatingPoint})
	e.first = []float64{operatingPoint}
	e.last = []float64{operatingPoint}
	e.swing = []float64{1}
	e.levers = slices.Repeat([]lever{{sensor: -1}}, n)
	e.survey.latest = &Survey{fits: make([]fit, 1)}
	e.probe.result = e.survey.latest
	e.pilot = pilot{horizon: 1, slowness: 1, centre: []float64{math.NaN()}, sum: []float64{0}}
	for _, a := range actuators {
		e.pilot.command = append(e.pilot.command, a.Trim)
	}
	e.beginTrust()
	e.dither = dither{{ditherHold, la.Fill(n, 1), make([]float64, n)}}
	e.beginLoudness()
	e.loudness.scale = loudnessRange // It then grows no further, though the sensor stands still.
	return e
}

// ditherAt holds the sensor at a reading for some ticks, and returns the inputs up to any error.
func ditherAt(e *Steered, x float64, ticks int) (inputs [][]float64, err error) {
	for range ticks {
		e.last = []float64{x}
		e.guard.observe(e.last, false)
		if err := e.stepDither(); err != nil {
			return inputs, err
		}
		e.ticks++
		inputs = append(inputs, slices.Clone(e.input))
	}
	return inputs, nil
}

func TestDitherPausesNearALimitAndThenGoesOn(t *testing.T) {
	e := dithering(wide)
	for _, x := range []float64{operatingPoint, 235, 225, 65, operatingPoint} {
		inputs, err := ditherAt(e, x, 2*ditherHold)
		near := math.Abs(x-operatingPoint) > 80
		if err != nil || slices.ContainsFunc(inputs, func(u []float64) bool { return (u[0] == wide.Trim) != near }) {
			t.Errorf("at %g the inputs are %v: %v", x, inputs, err)
		}
	}
}

func TestDitherHoldsEachDrawAndPausesFromTheNextStep(t *testing.T) {
	e := dithering(wide)
	free, _ := ditherAt(e, operatingPoint, ditherHold+1)
	paused, _ := ditherAt(e, 235, 2)
	u := slices.Concat(append(free, paused...)...)
	first, second := u[0], u[ditherHold]
	if first == second || second == wide.Trim || !slices.Equal(u, []float64{first, first, first, first, second, second, wide.Trim}) {
		t.Errorf("the inputs are %v", u)
	}
}

func TestDitherGivesUpOnlyAfterAnUnbrokenStayNearALimit(t *testing.T) {
	e := dithering(wide)
	e.pilot.horizon = 2
	const patience = 2 * nearLimitHorizons
	for _, x := range []float64{235, operatingPoint, 235} {
		if _, err := ditherAt(e, x, patience); err != nil {
			t.Fatal(err)
		}
	}
	if _, err := ditherAt(e, 235, 1); err == nil || !strings.Contains(err.Error(), "near its limit of 250, and stayed there") {
		t.Errorf("past its patience: %v", err)
	}
}

func TestNoSideOfAPairTakesATurnNearALimit(t *testing.T) {
	e := dithering(plant.Actuator{Name: "heater", Max: 100, Trim: 50}, plant.Actuator{Name: "cooler", Max: 100, Opposes: "heater"})
	inputs, err := ditherAt(e, 235, nearLimitHorizons)
	if err != nil || slices.ContainsFunc(inputs, func(u []float64) bool { return u[1] != 0 }) {
		t.Errorf("the inputs are %v: %v", inputs, err)
	}
}
