package identify

import (
	"fmt"
	"math"
	"testing"

	"github.com/coarseid/coarseid/plant"
)

// ramp has the reading t at tick t, and an input that counts up every third tick, first at the given one.
func ramp(ticks, firstChange int) plant.Run {
	var run plant.Run
	for t := range ticks {
		run.X = append(run.X, []float64{float64(t)})
		run.U = append(run.U, []float64{1 + math.Floor(float64(t-firstChange)/3)})
	}
	run.U = run.U[:ticks-1]
	return run
}

func TestDecimateBeginsItsStepsWhereTheInputChanges(t *testing.T) {
	for firstChange, want := range map[int]string{
		1: "[[3] [6] [9]] [[2] [3]]",
		2: "[[1] [4] [7] [10]] [[1] [2] [3]]",
		3: "[[2] [5] [8]] [[1] [2]]",
	} {
		steps := Decimate(plant.Data{Runs: []plant.Run{ramp(12, firstChange), ramp(4, firstChange)}}, 3)
		if got := fmt.Sprint(steps.Runs[0].X, steps.Runs[0].U); got != want || len(steps.Runs) != 1 {
			t.Errorf("a first change at %d gives %d runs and %s, want %s", firstChange, len(steps.Runs), got, want)
		}
	}
}
