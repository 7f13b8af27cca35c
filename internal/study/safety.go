package study

import (
	"context"
	"fmt"
	"math/rand/v2"

	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/study/rig"
)

// noRollouts is the point of the experiment that sizes itself.
const noRollouts = 0

// safetyVariant is one way to identify a plant. Its suffix follows the plant's name in the table.
type safetyVariant struct {
	suffix   string
	identify func(ctx context.Context, cfg *config.Config, seed uint64) (*rig.Rig, error)
}

// safetyVariants returns the experiments at a point. One of a fixed size is tried as it stands, and with refusals extending it.
func safetyVariants(rollouts int) []safetyVariant {
	const mostExtension = 8 // in multiples of the first experiment
	if rollouts == noRollouts {
		return []safetyVariant{{", self-sizing", func(ctx context.Context, cfg *config.Config, seed uint64) (*rig.Rig, error) {
			return identifiedAsGiven(ctx, selfSizing(cfg), seed)
		}}}
	}
	extended := func(suffix string, multiple int) safetyVariant {
		return safetyVariant{suffix, func(ctx context.Context, cfg *config.Config, seed uint64) (*rig.Rig, error) {
			return identified(ctx, *cfg, rollouts, multiple*rollouts*cfg.Excite.Length, seed)
		}}
	}
	return []safetyVariant{extended("", 0), extended(", collecting until certified", mostExtension)}
}

// safetyCount counts the deployed controllers that do not stabilise the true plant.
func safetyCount(rollouts int, plants []specimen) experiment {
	trial := func(ctx context.Context, n int, seed uint64, record recorder) error {
		rng := rand.New(rand.NewPCG(seed, 1))
		for _, p := range plants {
			for _, variant := range safetyVariants(n) {
				cfg := p.draw(rng)
				r, err := variant.identify(ctx, cfg, rng.Uint64())
				if err != nil {
					return err
				}
				c := deployed(r)
				series := p.name + variant.suffix
				record(n, "deployed", series, oneIf(c != nil))
				// A refusal cannot be unstable, so counting it would flatter the share.
				if c != nil {
					record(n, "unstable", series, oneIf(!truthOf(cfg).stabilisedBy(c)))
				}
			}
		}
		return nil
	}
	return experiment{
		name:        "safety",
		variable:    "rollouts",
		points:      append(grid(rollouts, 3, 8, 20, 60), noRollouts),
		fullTrials:  190,
		quickTrials: 5,
		trial:       trial,
		summary: func(t *table) []string {
			return []string{safetySummary(t), "of these, with the self-sizing experiment: " + safetySummary(t.at(noRollouts))}
		},
	}
}

func safetySummary(t *table) string {
	_, trials := t.count("deployed")
	unstable, controllers := t.count("unstable")
	return fmt.Sprintf("%d of the %d deployed controllers are unstable; the other %d trials deployed none",
		unstable, controllers, trials-controllers)
}
