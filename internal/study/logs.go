package study

import (
	"context"
	"fmt"

	"github.com/coarseid/coarseid/internal/study/logbook"
)

// logs fits simulated logs as fit does with a config, and tries each certified controller on the true plant.
func logs(quick bool) experiment {
	bootstrap := 0
	if quick {
		bootstrap = quickBootstrap
	}
	trial := func(ctx context.Context, oversampling int, seed uint64, record recorder) error {
		for _, kind := range logbook.Kinds {
			outcome := logbook.Try(ctx, kind, oversampling, seed, bootstrap)
			record(oversampling, "certified: "+kind.Name, "", oneIf(outcome.Certified))
			if outcome.Certified {
				record(oversampling, "wrong sign: "+kind.Name, "", oneIf(outcome.WrongSign))
				record(oversampling, "unstable: "+kind.Name, "", oneIf(outcome.Unstable))
			}
		}
		return ctx.Err()
	}
	summary := func(t *table) (lines []string) {
		for _, kind := range logbook.Kinds {
			certified, of := t.count("certified: " + kind.Name)
			wrong, _ := t.count("wrong sign: " + kind.Name)
			unstable, _ := t.count("unstable: " + kind.Name)
			lines = append(lines, fmt.Sprintf("%s: %d of %d logs give a controller; %d have the wrong sign, and %d are unstable", kind.Name, certified, of, wrong, unstable))
		}
		return lines
	}
	return experiment{name: "logs", variable: "oversampling", points: []int{1, 10, 100}, fullTrials: 61, quickTrials: 1, trial: trial, summary: summary}
}
