package tune

import (
	"math"
	"testing"

	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

// roomRun returns three days of a room under random heat, and the part of its readings that the weather causes.
func roomRun(stepsInDay int, weather float64) (run plant.Run, daily []float64) {
	rng, heated, aired := Rand(1), 0.0, 0.0
	for k := -5 * stepsInDay; k < 3*stepsInDay; k++ {
		u := rng.NormFloat64()
		if k >= 0 {
			run.X = append(run.X, []float64{20 + heated + aired + 0.002*rng.NormFloat64()})
			run.U = append(run.U, []float64{u})
			daily = append(daily, aired)
		}
		heated += 0.1 * (u - heated)
		aired += 0.1 * (weather*math.Sin(2*math.Pi*float64(k)/float64(stepsInDay)) - aired)
	}
	return run, daily
}

func TestTheDaysLoadIsFoundOnlyWhereThereIsOne(t *testing.T) {
	const stepsInDay = 48
	run, want := roomRun(stepsInDay, 3)
	got := dayLoad(&run, 0, 2*math.Pi/stepsInDay)
	for k := range want {
		if got == nil || math.Abs(got[k]-want[k]) > 0.03 {
			t.Fatalf("the load is %v, want %v", got, want)
		}
	}
	run, _ = roomRun(stepsInDay, 0)
	if got := dayLoad(&run, 0, 2*math.Pi/stepsInDay); got != nil {
		t.Errorf("without weather the load is %v", got)
	}
}
