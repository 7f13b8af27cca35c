package study

import (
	"context"
	"fmt"
	"math/rand/v2"

	"github.com/coarseid/coarseid/internal/files/config"
)

// coverage counts how often each bootstrapped set holds the true plant.
func coverage(paper *config.Config) experiment {
	sets, plants := []string{"ball of A", "ball of B", "ellipsoid"}, families(paper)
	var panels []panel
	for _, f := range plants {
		panels = append(panels, panel{title: "Share covered: " + f.name, quantity: "covered: " + f.name, share: true, from: 0.8, mark: paper.Identify.Confidence})
	}
	return experiment{name: "coverage", x: "rollouts", at: []int{5, 10, 20, 40, 80}, full: 400, quick: 20,
		trial: func(ctx context.Context, n int, seed uint64, record recorder) error {
			for i, f := range plants {
				t, err := newTrial(ctx, f.draw(rand.New(rand.NewPCG(seed, uint64(i)))), n, paper.Excite.Length, seed)
				if err != nil {
					return err
				}
				if balls, ellipsoid := t.balls(), t.fit(t.options); balls != nil && ellipsoid != nil {
					a, b := t.errors(&balls.Model)
					for k, covered := range []bool{a <= *balls.EpsA, b <= *balls.EpsB, t.inside(&ellipsoid.Model)} {
						record(n, panels[i].quantity, sets[k], oneIf(covered))
					}
				}
			}
			return nil
		},
		figures: []figure{{"coverage", fmt.Sprintf("Rollouts N, of length %d", paper.Excite.Length), sets, panels, true}},
		summary: func(t *table) (lines []string) {
			for i, p := range panels {
				lines = append(lines, fmt.Sprintf("the ellipsoid's, on %s: %s", plants[i].name, list(t.along(p.quantity, "ellipsoid"), t.mean)))
			}
			return lines
		}}
}
