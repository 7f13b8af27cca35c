package study

import (
	"math"
	"testing"

	"github.com/coarseid/coarseid/internal/control/summary"
	"github.com/coarseid/coarseid/internal/files/example"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/study/rig"
	. "github.com/coarseid/coarseid/internal/testkit"
)

// A kettle all but integrates, so its free run keeps any error in the state that it starts from.
func TestTheKettlesFreeRunFollowsItsData(t *testing.T) {
	const worstMiss = 0.25 // °C, or four steps of the sensor
	for seed := range uint64(Seeds(3)) {
		cfg := Must(example.Config("kettle", map[string]string{"identify.trials": "200", "identify.on_start": "true"}))
		r := Must(rig.New(t.Context(), cfg, seed))
		r.Await(maxTicks)
		subject, _ := summary.SubjectOf(r.Report.Result, nil, nil)
		run := subject.FreeRuns(r.Report.Result.Summary, summary.Data{Data: r.Job.Data})[0]
		miss := la.Sub(la.Col(run.Model), la.Col(run.Measured)).Norm() / math.Sqrt(float64(len(run.Model)))
		if miss > worstMiss {
			t.Errorf("with seed %d the free run misses by %.2g °C", seed, miss)
		}
	}
}
