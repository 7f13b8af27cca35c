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
	const actual, fromData, prior, guarantee = "measured", "data-dependent bound", "a-priori bound", "suboptimality bound"
	return experiment{name: "theory", x: "rollouts", at: []int{200, 1000, 5000, 25_000, 50_000, 100_000}, full: 20, quick: 1,
		trial: func(ctx context.Context, n int, seed uint64, record recorder) error {
			t, err := newTrial(ctx, cfg, n, cfg.Excite.Length, seed)
			if err != nil {
				return err
			}
			o := t.options
			o.Ball, o.Noise = true, cfg.Sim.Noise[0]
			proved := t.fit(o)
			if proved == nil {
				return nil
			}
			exact := t.withTrueErrors(proved)
			record(n, "error_a", actual, *exact.EpsA)
			record(n, "error_a", fromData, *proved.EpsA)
			epsA, _, err := identify.PriorBounds(cfg.Sim.A, cfg.Sim.B,
				identify.Experiment{Rollouts: n, Length: cfg.Excite.Length, SigmaU: t.goal.Actuators[0].Sigma, SigmaW: o.Noise}, 1-o.Confidence)
			record(n, "error_a", prior, orInfinity(epsA, err))
			record(n, excessCost, actual, t.excessOf(t.design(exact, synthesize.Options{Search: true})))
			exact.A, exact.B = cfg.Sim.A, cfg.Sim.B
			record(n, excessCost, guarantee, orInfinity(synthesize.RobustBound(ctx, exact)))
			return nil
		},
		figures: []figure{{"theory", "Rollouts N, last sample only", []string{actual, fromData, prior, guarantee},
			[]panel{{title: "Error of A", quantity: "error_a", log: true}, {title: excessCostName, quantity: excessCost, log: true}}, true}},
		summary: func(t *table) []string {
			return []string{"median suboptimality bound: " + list(t.along(excessCost, guarantee), t.median)}
		}}
}

// orInfinity is a bound, or no bound at all where its conditions fail.
func orInfinity(bound float64, err error) float64 {
	if err != nil {
		return math.Inf(1)
	}
	return bound
}
