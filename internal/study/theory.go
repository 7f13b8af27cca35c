package study

import (
	"context"
	"math"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/synthesize"
)

// theory sets the paper's proved bounds beside what they bound, for the last-sample
// estimator. They say something only at very many rollouts.
func theory(cfg *config.Config) experiment {
	const (
		actual    = "measured"
		fromData  = "data-dependent bound"
		prior     = "a-priori bound"
		guarantee = "suboptimality bound"
	)
	trial := func(ctx context.Context, n int, seed uint64, record recorder) error {
		d, err := collect(ctx, cfg, n, cfg.Excite.Length, seed)
		if err != nil {
			return err
		}
		o := d.options
		o.Ball = true
		o.Noise = cfg.Sim.Noise[0]
		proved := d.fit(o)
		if proved == nil {
			return nil
		}
		exact := d.withTrueErrors(proved)
		record(n, "error_a", actual, *exact.EpsA)
		record(n, "error_a", fromData, *proved.EpsA)
		plan := identify.Experiment{Rollouts: n, Length: cfg.Excite.Length, SigmaU: d.goal.Actuators[0].Sigma, SigmaW: o.Noise}
		epsA, _, err := identify.PriorBounds(cfg.Sim.A, cfg.Sim.B, plan, 1-o.Confidence)
		record(n, "error_a", prior, orInfinity(epsA, err))

		certificate := d.design(exact, synthesize.Options{Search: true})
		record(n, excessCost, actual, d.excessOf(certificate))
		// The suboptimality bound is stated for the true plant.
		exact.A, exact.B = cfg.Sim.A, cfg.Sim.B
		record(n, excessCost, guarantee, orInfinity(synthesize.RobustBound(ctx, exact)))
		return nil
	}
	summary := func(t *table) []string {
		return []string{"median suboptimality bound: " + list(t.along(excessCost, guarantee), t.median)}
	}
	return experiment{
		name:        "theory",
		variable:    "rollouts",
		points:      []int{200, 1000, 5000, 25_000, 50_000, 100_000},
		fullTrials:  20,
		quickTrials: 1,
		trial:       trial,
		summary:     summary,
		figures: []figure{{
			name:   "theory",
			axis:   "Rollouts N, last sample only",
			series: []string{actual, fromData, prior, guarantee},
			panels: []panel{{title: "Error of A", quantity: "error_a", log: true}, excessCostPanel},
			logX:   true,
		}},
	}
}

// orInfinity is a bound, or no bound at all where its conditions fail.
func orInfinity(bound float64, err error) float64 {
	if err != nil {
		return math.Inf(1)
	}
	return bound
}
