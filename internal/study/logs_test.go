package study

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/control/tune"
	. "github.com/coarseid/coarseid/internal/testkit"
)

func TestLogsGiveAStableControllerOrNameTheClosedLoop(t *testing.T) {
	for _, kind := range logKinds {
		t.Run(kind.name, func(t *testing.T) {
			t.Parallel()
			for seed := range Seeds(SweepSize(1, 2)) {
				rng := rand.New(rand.NewPCG(uint64(seed), 3))
				p := drawLoggedPlant(rng, []int{10, 1, 100}[seed%3])
				job := p.job(p.record(kind, rng), 1)
				job.Identify.Trials = 200
				report := tune.Run(t.Context(), job)
				result := report.Result
				switch {
				case kind.name == "PID at one setpoint":
					if !strings.Contains(result.Reason, "the loop was closed") || strings.Contains(result.Advice, "sigma") {
						t.Errorf("seed %d, %v: %s; %s", seed, p, result.Reason, result.Advice)
					}
				case result.Certificate == nil:
					t.Errorf("seed %d, %v: %s; %q", seed, p, result.Reason, report.Notes)
				case !p.stableUnder(result.Certificate):
					t.Errorf("seed %d, %v: the loop is unstable; %q", seed, p, report.Notes)
				}
			}
		})
	}
}
