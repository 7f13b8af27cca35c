package study

import (
	"context"
	"fmt"
	"strings"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/study/rig"
)

// lowerTankConfig is the non-minimum-phase tank, with only its lower levels measured. A certificate
// is only just possible, so the cheapest controller can have a gain that saturates the pumps.
const lowerTankConfig = `
name: tank
tick: {period: 5s}
sensors:
  - {name: h1, min: 0, max: 20, track: true}
  - {name: h2, min: 0, max: 20, track: true}
actuators:
  - {name: v1, min: 0, max: 10, safe: 0, trim: 3, sigma: 1}
  - {name: v2, min: 0, max: 10, safe: 0, trim: 3, sigma: 1}
excite: {reset: none, rollouts: 10}
identify: {on_start: true}
sim: {model: tank, valves: [0.43, 0.34], sensor_noise: 0.02}
`

// lowerTank counts the controllers that trip on that tank after their deployment, under each objective.
func lowerTank() experiment {
	const watchedTicks = 3000
	objectives := []string{"loads", "noise"}
	return experiment{name: "tank", variable: "loops", points: []int{2}, fullTrials: 300, quickTrials: 1,
		trial: func(ctx context.Context, x int, seed uint64, record recorder) error {
			for _, objective := range objectives {
				cfg, err := config.Read(strings.NewReader(lowerTankConfig), ".yaml", map[string]string{"synthesize.objective": objective})
				if err != nil {
					return err
				}
				r, err := rig.New(ctx, cfg, seed)
				if err != nil {
					return err
				}
				isDeployed := r.Await(maxTicks).Event == "deployed"
				record(x, "deployed: "+objective, "", oneIf(isDeployed))
				if isDeployed {
					r.Run(watchedTicks)
					record(x, "tripped: "+objective, "", oneIf(r.Loop.Mode() != loop.Running))
				}
			}
			return nil
		},
		summary: func(t *table) (lines []string) {
			for _, objective := range objectives {
				deployments, trials := t.count("deployed: " + objective)
				trips, _ := t.count("tripped: " + objective)
				lines = append(lines, fmt.Sprintf("objective %s: %d of %d trials deployed, and %d of those tripped", objective, deployments, trials, trips))
			}
			return lines
		}}
}
