package runtime_test

import (
	"slices"
	"testing"

	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/runtime"
)

func TestADroppedStrideLeavesTheControllerOfAModelWithout(t *testing.T) {
	skipIfShort(t)
	controller := func(stride int) *runtime.Controller {
		p := pairProblem(&plant.Loads{Sensitivity: 1.6, Ranges: []float64{100, 100}})
		p.Stride = stride
		p.Disturbances = &plant.Disturbances{Names: []string{"d"}, D0: []float64{0}, Min: []float64{-9}, Max: []float64{9},
			Noise: []float64{0}, Taps: []plant.Matrix{{{0.1}}, {{0.05}}}}
		c := Must(runtime.NewController(solvePair(t, p).Certificate, heaterAndCooler))
		aimAt(c, 0)
		return c
	}
	plain, dropped := controller(0), controller(4)
	dropped.DropStride()
	Near(t, "lag", dropped.Lag(0), plain.Lag(0), 0)

	// The disturbance calls for the heater, and then for the cooler.
	y, past := []float64{0}, [][]float64{{0}}
	for k := range 60 {
		d := []float64{0, -2, 2}[k/20]
		y[0] += 0.05 * past[min(1, len(past)-1)][0]
		past = slices.Insert(past, 0, []float64{d})
		plain.Measure(past)
		dropped.Measure(past)
		want, got := plain.Step(y), dropped.Step(y)
		if !slices.Equal(got, want) {
			t.Fatalf("step %d: the input is %v, want %v", k, got, want)
		}
		y[0] = 0.9*y[0] + 0.05*want[0] - 0.01*want[1] + 0.1*d
	}
}
