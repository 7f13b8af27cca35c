package tune

import (
	"math"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/plant"
)

func TestCheckOfAMisfitAsksForSmallerMovesWhileTheyMayHelp(t *testing.T) {
	for name, c := range map[string]struct {
		error    float64
		patience *Patience
		misfits  bool
		refused  bool
	}{
		"near the noise":           {0.3125, &Patience{QuietenBelow: math.Inf(1)}, false, false},
		"far above it":             {0.5, &Patience{QuietenBelow: math.Inf(1)}, true, true},
		"smaller moves were tried": {0.5, &Patience{QuietenBelow: 4}, true, false},
		"the experiment is over":   {0.5, nil, true, false},
	} {
		job := &Job{Goal: Goal{Sensors: []plant.Sensor{{Name: "quiet"}, {Name: "pH"}}}, Heard: []float64{0.125, 0.125}, Patience: c.patience}
		tuner := &tuner{Job: job, report: &Report{}, best: &identify.Estimate{Diagnostics: identify.Diagnostics{Noise: []float64{0.125, c.error}}}}
		tuner.measureMisfit()
		refused := tuner.checkMisfit() != nil
		if r := tuner.report; r.Misfits() != c.misfits || refused != c.refused || r.TooLoud != refused || !strings.Contains(r.MisfitWords, "misses pH by") {
			t.Errorf("%s: refused is %v: %+v", name, refused, r)
		}
	}
}

func TestAWarmUpMustDisagreeByMoreThanChance(t *testing.T) {
	// With as many samples in each part, an error of 1.2 on all means one of 1.37 in the warm-up.
	if disagrees(1.1, 1.2, 1, 80, 40) || !disagrees(1.1, 1.2, 1, 800, 400) || disagrees(1.1, 1.04, 1, 80_000, 40_000) {
		t.Error("the bound does not follow the number of samples")
	}
}
