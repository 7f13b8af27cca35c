package study

import (
	"context"
	"fmt"
	"math/rand/v2"

	"github.com/coarseid/coarseid/internal/files/config"
)

// coverage counts how often each bootstrapped set holds the true plant.
func coverage(paper *config.Config) experiment {
	const ballA, ballB, ellipsoid = "ball of A", "ball of B", "ellipsoid"
	plants := families(paper)
	var panels []panel
	for _, f := range plants {
		panels = append(panels, panel{
			title:    "Share covered: " + f.name,
			quantity: "covered: " + f.name,
			share:    true,
			from:     0.8,
			mark:     paper.Identify.Confidence,
		})
	}
	trial := func(ctx context.Context, n int, seed uint64, record recorder) error {
		for i, f := range plants {
			cfg := f.draw(rand.New(rand.NewPCG(seed, uint64(i))))
			d, err := collect(ctx, cfg, n, paper.Excite.Length, seed)
			if err != nil {
				return err
			}
			withBalls := d.balls()
			withEllipsoid := d.fit(d.options)
			if withBalls == nil || withEllipsoid == nil {
				continue
			}
			errorA, errorB := d.errors(&withBalls.Model)
			record(n, panels[i].quantity, ballA, oneIf(errorA <= *withBalls.EpsA))
			record(n, panels[i].quantity, ballB, oneIf(errorB <= *withBalls.EpsB))
			record(n, panels[i].quantity, ellipsoid, oneIf(d.inside(&withEllipsoid.Model)))
		}
		return nil
	}
	summary := func(t *table) (lines []string) {
		for i, p := range panels {
			shares := list(t.along(p.quantity, ellipsoid), t.mean)
			lines = append(lines, fmt.Sprintf("the ellipsoid's, on %s: %s", plants[i].name, shares))
		}
		return lines
	}
	return experiment{
		name:        "coverage",
		variable:    "rollouts",
		points:      []int{5, 10, 20, 40, 80},
		fullTrials:  400,
		quickTrials: 20,
		trial:       trial,
		summary:     summary,
		figures: []figure{{
			name:   "coverage",
			axis:   fmt.Sprintf("Rollouts N, of length %d", paper.Excite.Length),
			series: []string{ballA, ballB, ellipsoid},
			panels: panels,
			logX:   true,
		}},
	}
}
