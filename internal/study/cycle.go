package study

import (
	"context"
	"fmt"
	"math/rand/v2"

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
	e := &cfg.Excite
	e.Rollouts, e.Budget = min(rollouts, excite.MaxTicks/e.Length), min(budget, excite.MaxTicks)
	r, err := rig.New(ctx, &cfg, seed)
	if err == nil && r.Command(plant.Command{Cmd: "identify"}).Event == "accepted" {
		r.Await(maxTicks)
	}
	return r, err
}

func deployed(r *rig.Rig) *safety.Certificate {
	if d := r.Loop.Current(); d != nil {
		return d.Certificate()
	}
	return nil
}

// refining follows the excess cost as refine adds to the first experiment. Its ticks include the resets.
func refining(cfg *config.Config) experiment {
	const series = "refine"
	first := cfg.Plan(0).Ticks()
	return experiment{name: "refine", x: "ticks", at: []int{cfg.Excite.Rollouts}, full: 40, quick: 6,
		trial: func(ctx context.Context, n int, seed uint64, record recorder) error {
			r, err := identified(ctx, *cfg, n, 0, seed)
			if err != nil {
				return err
			}
			record(first, excessCost, series, truthOf(cfg).excessOf(deployed(r)))
			for _, ticks := range []int{1000, 2000, 3500, 10_000} {
				ticks = ticks * first / 360
				more := min(ticks-int(r.Loop.Ticks())-2, excite.MaxTicks)
				if more > 0 && r.Command(plant.Command{Cmd: "refine", Ticks: more}).Event == "accepted" {
					r.Await(maxTicks)
				}
				record(ticks, excessCost, series, truthOf(cfg).excessOf(deployed(r)))
			}
			return nil
		},
		figures: []figure{{"refine", "Ticks in all", []string{series}, []panel{{title: excessCostName, quantity: excessCost, log: true}}, true}},
		summary: func(t *table) []string {
			return []string{"median excess cost: " + list(t.along(excessCost, series), t.median)}
		}}
}

// samples finds the share of experiments of each size that end in a certificate.
func samples(coarse bool, configs ...*config.Config) experiment {
	sets, shares, quick := []string{"ellipsoid", "ball"}, []int{6, 12, 30, 60, 120, 240, 480}, 5
	if coarse {
		shares, quick = []int{12, 60, 240}, 2
	}
	var panels []panel
	for _, cfg := range configs {
		panels = append(panels, panel{title: "Share certified: " + cfg.Name, quantity: "certified: " + cfg.Name, share: true})
	}
	return experiment{name: "samples", x: "ticks", at: shares, full: 20, quick: quick,
		trial: func(ctx context.Context, share int, seed uint64, record recorder) error {
			for i, cfg := range configs {
				for _, set := range sets {
					c := *cfg
					c.Identify.Uncertainty = set
					r, err := identified(ctx, c, grid(c.Excite.Rollouts, share)[0], 0, seed)
					if err != nil {
						return err
					}
					record(r.Config.Plan(0).Ticks(), panels[i].quantity, set, oneIf(deployed(r) != nil))
				}
			}
			return nil
		},
		figures: []figure{{"samples", "Ticks of excitation", sets, panels, true}},
		summary: func(t *table) (lines []string) {
			for i, p := range panels {
				for _, set := range sets {
					cells := t.along(p.quantity, set)
					lines = append(lines, fmt.Sprintf("%s, %s, share of %d certified: %s ticks", configs[i].Name, set, len(t.values[cells[0]]), list(cells, t.mean)))
				}
			}
			return lines
		}}
}

// safetyCount counts the deployed controllers that do not stabilise the true plant.
// Each point is tried as it stands, and with refusals extending it up to eightfold.
func safetyCount(rollouts int, plants []specimen) experiment {
	const extended = ", collecting until certified"
	return experiment{name: "safety", x: "rollouts", at: grid(rollouts, 3, 8, 20, 60), full: 190, quick: 5,
		trial: func(ctx context.Context, n int, seed uint64, record recorder) error {
			rng := rand.New(rand.NewPCG(seed, 1))
			for _, p := range plants {
				for i, how := range []string{"", extended} {
					cfg := p.draw(rng)
					r, err := identified(ctx, *cfg, n, i*8*n*cfg.Excite.Length, rng.Uint64())
					if err != nil {
						return err
					}
					c := deployed(r)
					record(n, "deployed", p.name+how, oneIf(c != nil))
					record(n, "unstable", p.name+how, oneIf(c != nil && !truthOf(cfg).stabilisedBy(c)))
				}
			}
			return nil
		},
		summary: func(t *table) []string {
			all, trials := t.count("deployed")
			unstable, _ := t.count("unstable")
			return []string{fmt.Sprintf("of %d trials, %d deployed a controller, and %d an unstable one", trials, all, unstable)}
		}}
}
