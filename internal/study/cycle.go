package study

import (
	"context"
	"fmt"

	"github.com/coarseid/coarseid/excite"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/study/rig"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
)

// The experiments here run the daemon's whole loop, supervisor included.

// maxTicks is more than any experiment takes, with its waits.
const maxTicks = 20 * excite.MaxTicks

// identified runs identify on a fresh plant, with the config's experiment resized.
func identified(ctx context.Context, cfg config.Config, rollouts, budget int, seed uint64) (*rig.Rig, error) {
	cfg.Excite.Rollouts = min(rollouts, excite.MaxTicks/cfg.Excite.Length)
	cfg.Excite.Budget = min(budget, excite.MaxTicks)
	return identifiedAsGiven(ctx, &cfg, seed)
}

// identifiedAsGiven runs identify on a fresh plant, with the config's own experiment.
func identifiedAsGiven(ctx context.Context, cfg *config.Config, seed uint64) (*rig.Rig, error) {
	r, err := rig.New(ctx, cfg, seed)
	if err != nil {
		return nil, err
	}
	carryOut(r, plant.Command{Cmd: "identify"})
	return r, nil
}

// carryOut sends a command that starts an experiment, and runs the rig until that ends.
func carryOut(r *rig.Rig, c plant.Command) {
	answer := r.Command(c)
	if answer.Event == "accepted" {
		r.Await(maxTicks)
	}
}

// deployed returns the certificate of the controller in use, or nil.
func deployed(r *rig.Rig) *safety.Certificate {
	if d := r.Loop.Current(); d != nil {
		return d.Certificate()
	}
	return nil
}

// refining follows the excess cost as refine adds to the first experiment. Its ticks include the resets.
func refining(cfg *config.Config) experiment {
	const series = "refine"
	// The stages are the total ticks for the paper's first experiment. They scale with the config's.
	const paperTicks = 360
	stages := []int{1000, 2000, 3500, 10_000}
	// This many ticks of each stage are left for starting and ending the refine.
	const overhead = 2
	// A new controller starts from a reset, during which refine is rejected.
	const startTicks = 2
	first := cfg.Plan(0).Ticks()
	trial := func(ctx context.Context, n int, seed uint64, record recorder) error {
		r, err := identified(ctx, *cfg, n, 0, seed)
		if err != nil {
			return err
		}
		r.Run(startTicks)
		judge := truthOf(cfg)
		record(first, excessCost, series, judge.excessOf(deployed(r)))
		for _, stage := range stages {
			ticks := stage * first / paperTicks
			more := min(ticks-int(r.Loop.Ticks())-overhead, excite.MaxTicks)
			if more > 0 {
				carryOut(r, plant.Command{Cmd: "refine", Ticks: more})
			}
			record(ticks, excessCost, series, judge.excessOf(deployed(r)))
		}
		return nil
	}
	summary := func(t *table) []string {
		return []string{"median excess cost: " + list(t.along(excessCost, series), t.median)}
	}
	return experiment{
		name:        "refine",
		variable:    "ticks",
		points:      []int{cfg.Excite.Rollouts},
		fullTrials:  40,
		quickTrials: 6,
		trial:       trial,
		summary:     summary,
		figures: []figure{{
			name:   "refine",
			axis:   "Ticks in all",
			series: []string{series},
			panels: []panel{excessCostPanel},
			logX:   true,
		}},
	}
}

// samples finds the share of experiments of each size that end in a certificate.
// Its points are sizes in sixtieths of each config's own experiment.
func samples(coarse bool, configs ...*config.Config) experiment {
	sets := []string{"ellipsoid", "ball"}
	sizes := []int{6, 12, 30, 60, 120, 240, 480}
	quickTrials := 5
	if coarse {
		sizes = []int{12, 60, 240}
		quickTrials = 2
	}
	var panels []panel
	for _, cfg := range configs {
		panels = append(panels, panel{title: "Share certified: " + cfg.Name, quantity: "certified: " + cfg.Name, share: true})
	}
	trial := func(ctx context.Context, size int, seed uint64, record recorder) error {
		for i, cfg := range configs {
			for _, set := range sets {
				c := *cfg
				c.Identify.Uncertainty = set
				if set == "ball" { // The objective loads takes no ball.
					c.Synthesize.Objective = plant.NoiseObjective
					c.Synthesize.Sensitivity = 0
				}
				r, err := identified(ctx, c, scaled(c.Excite.Rollouts, size), 0, seed)
				if err != nil {
					return err
				}
				record(r.Config.Plan(0).Ticks(), panels[i].quantity, set, oneIf(deployed(r) != nil))
			}
		}
		return nil
	}
	summary := func(t *table) (lines []string) {
		for i, p := range panels {
			for _, set := range sets {
				cells := t.along(p.quantity, set)
				trials := len(t.values[cells[0]])
				lines = append(lines, fmt.Sprintf("%s, %s, share of %d certified: %s ticks", configs[i].Name, set, trials, list(cells, t.mean)))
			}
		}
		return lines
	}
	return experiment{
		name:        "samples",
		variable:    "ticks",
		points:      sizes,
		fullTrials:  20,
		quickTrials: quickTrials,
		trial:       trial,
		summary:     summary,
		figures: []figure{{
			name:   "samples",
			axis:   "Ticks of excitation",
			series: sets,
			panels: panels,
			logX:   true,
		}},
	}
}
