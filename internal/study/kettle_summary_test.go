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

// The kettle's relay has pulses of 0.3 K, so its ripple is ten times its scatter. A kettle also all but integrates, so its free run keeps any error in the state that it starts from.
func TestTheKettlesFreeRunAndRippleAreTrue(t *testing.T) {
	const worstMiss = 0.25 // °C, or four steps of the sensor
	for seed := range uint64(Seeds(SweepSize(1, 3))) {
		cfg := Must(example.Config("kettle", map[string]string{"identify.trials": "200", "identify.on_start": "true"}))
		r := Must(rig.New(t.Context(), cfg, seed))
		r.Await(maxTicks)
		subject, _ := summary.SubjectOf(r.Report.Result, nil, nil)
		run := subject.FreeRuns(r.Report.Result.Summary, summary.Data{Data: r.Job.Data})[0]
		miss := la.Sub(la.Col(run.Model), la.Col(run.Measured)).Norm() / math.Sqrt(float64(len(run.Model)))
		if miss > worstMiss {
			t.Errorf("with seed %d the free run misses by %.2g °C", seed, miss)
		}

		const settling, watched = 1000, 1000 // ticks
		r.Run(settling)
		ripple := 0.0
		for range watched {
			r.Tick()
			ripple = max(ripple, math.Abs(r.Plant.Truth()[0]-*cfg.Sensors[0].Setpoint))
		}
		// The prediction adds the worst of two parts, so it is an upper estimate.
		if predicted := r.Report.Result.Summary.Loops[0].Ripple; predicted < ripple || predicted > 2*ripple {
			t.Errorf("with seed %d the ripple is %.2g °C, and %.2g was predicted", seed, ripple, predicted)
		}
	}
}
