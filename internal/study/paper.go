package study

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
	"github.com/coarseid/coarseid/synthesize"
)

// The series. FIR has the paper's zero tail, and γ is 0.999 unless it is searched.
const (
	plainLQR       = "plain LQR"
	firBoot        = "FIR, bootstrapped balls"
	firTrue        = "FIR, true errors"
	lyapunovBoot   = "Lyapunov, bootstrapped balls"
	lyapunovTrue   = "Lyapunov, true errors"
	searched       = ", gamma searched"
	staticOurs     = "static, ellipsoid"
	ours           = "default: static tail, ellipsoid"
	excessCost     = "excess_cost"
	excessCostName = "Excess cost, J/J* − 1"
)

// compare records the errors of one experiment's fit, and how each method fares on it.
func (t *trial) compare(x int, all bool, record recorder) {
	balls, ellipsoid := t.balls(), t.fit(t.options)
	exact := t.withTrueErrors(balls)
	if balls != nil {
		record(x, "error", "A", *exact.EpsA)
		record(x, "error", "B", *exact.EpsB)
		record(x, "bootstrap_over_error", "A", *balls.EpsA / *exact.EpsA)
		record(x, "bootstrap_over_error", "B", *balls.EpsB / *exact.EpsB)
	}
	score := func(series string, deployed bool, excess float64) {
		record(x, excessCost, series, excess)
		record(x, "deployed", series, oneIf(deployed))
		record(x, "stabilised", series, oneIf(!math.IsInf(excess, 1)))
	}
	robust := func(series string, p *plant.Problem, o synthesize.Options) {
		c := t.design(p, o)
		score(series, c != nil, t.excessOf(c))
	}
	fir, lyapunov := synthesize.Options{Tail: synthesize.ZeroTail}, synthesize.Options{Method: synthesize.Lyapunov}
	score(plainLQR, balls != nil, t.plainLQR(balls))
	robust(firBoot, balls, fir)
	robust(firTrue, exact, fir)
	robust(lyapunovBoot, balls, lyapunov)
	robust(lyapunovTrue, exact, lyapunov)
	robust(ours, ellipsoid, synthesize.Options{})
	if all {
		fir.Search, lyapunov.Search = true, true
		robust(firBoot+searched, balls, fir)
		robust(lyapunovBoot+searched, balls, lyapunov)
		robust(staticOurs, ellipsoid, synthesize.Options{Method: synthesize.Static})
	}
}

func comparisonFigures(name, axis string) []figure {
	return []figure{
		{name + "-errors", axis, []string{"A", "B"}, []panel{{title: "Least-squares error", quantity: "error", log: true},
			{title: "Bootstrapped radius over true error", quantity: "bootstrap_over_error"}}, false},
		costFigure(name+"-cost", axis, plainLQR, firBoot, firTrue, lyapunovBoot, lyapunovTrue),
	}
}

func costFigure(name, axis string, series ...string) figure {
	return figure{name, axis, series, []panel{{title: excessCostName, quantity: excessCost, log: true}, {title: "Share stabilised", quantity: "stabilised", share: true}}, false}
}

func costSummary(at []int, series ...string) func(*table) []string {
	return func(t *table) (lines []string) {
		pick := func(quantity, series string) []cell {
			return slices.DeleteFunc(t.along(quantity, series), func(c cell) bool { return !slices.Contains(at, c.x) })
		}
		for _, s := range series {
			lines = append(lines, fmt.Sprintf("median excess cost of %s: %s", s, list(pick(excessCost, s), t.median)))
		}
		return append(lines, "share that plain LQR stabilises: "+list(pick("stabilised", plainLQR), t.mean),
			"bootstrapped radius over true error of A: "+list(pick("bootstrap_over_error", "A"), t.median))
	}
}

// byRollouts varies N about the config's, at its T.
func byRollouts(cfg *config.Config) experiment {
	n, length := cfg.Excite.Rollouts, cfg.Excite.Length
	axis := fmt.Sprintf("Rollouts N, of length %d", length)
	return experiment{name: "rollouts", x: "rollouts", at: grid(n, 5, 10, 20, 40, 60, 80, 100), full: 300, quick: 12,
		trial: func(ctx context.Context, n int, seed uint64, record recorder) error {
			t, err := newTrial(ctx, cfg, n, length, seed)
			if err == nil {
				t.compare(n, true, record)
			}
			return err
		},
		figures: append(comparisonFigures("rollouts", axis),
			costFigure("rollouts-gamma", axis, plainLQR, firBoot, firBoot+searched, lyapunovBoot, lyapunovBoot+searched),
			costFigure("rollouts-default", axis, plainLQR, firBoot, lyapunovBoot, ours)),
		summary: costSummary(grid(n, 20, 60, 100), plainLQR, lyapunovBoot, firBoot, ours)}
}

// byLength varies T, on a tenth of the config's rollouts.
func byLength(cfg *config.Config) experiment {
	n, longest := max(cfg.Excite.Rollouts/10, 1), min(10*cfg.Excite.Length, 500_000)
	return experiment{name: "length", x: "length", at: grid(longest, 5, 10, 20, 40, 60, 80, 100), full: 100, quick: 12,
		trial: func(ctx context.Context, length int, seed uint64, record recorder) error {
			t, err := newTrial(ctx, cfg, n, length, seed)
			if err == nil {
				t.compare(length, false, record)
			}
			return err
		},
		figures: comparisonFigures("length", fmt.Sprintf("Length T, of %d rollouts", n)), summary: costSummary(grid(longest, 20, 60, 100), firBoot, ours)}
}

// byTaps varies the FIR's length, with true errors and γ searched, so that the bound is what is minimised.
func byTaps(cfg *config.Config) experiment {
	const zero, static, lyapunov = "FIR, zero tail", "FIR, static tail", "common Lyapunov"
	return experiment{name: "taps", x: "taps", at: []int{cfg.Excite.Rollouts}, full: 40, quick: 3,
		trial: func(ctx context.Context, n int, seed uint64, record recorder) error {
			t, err := newTrial(ctx, cfg, n, cfg.Excite.Length, seed)
			if err != nil {
				return err
			}
			p := t.withTrueErrors(t.balls())
			score := func(taps int, series string, c *safety.Certificate) {
				bound := math.Inf(1)
				if c != nil {
					bound = c.CostBound()/t.best(p) - 1
				}
				record(taps, "excess_bound", series, bound)
				record(taps, excessCost, series, t.excessOf(c))
			}
			tapless := t.design(p, synthesize.Options{Method: synthesize.Lyapunov, Search: true})
			for _, taps := range []int{2, 4, 8, 16, 32, 64} {
				score(taps, zero, t.design(p, synthesize.Options{Length: taps, Tail: synthesize.ZeroTail, Search: true}))
				score(taps, static, t.design(p, synthesize.Options{Length: taps, Search: true}))
				score(taps, lyapunov, tapless)
			}
			return nil
		},
		figures: []figure{{"taps", "FIR length L", []string{zero, static, lyapunov},
			[]panel{{title: "Certified bound on the excess cost", quantity: "excess_bound", log: true}, {title: excessCostName, quantity: excessCost, log: true}}, true}},
		summary: func(t *table) []string {
			return []string{"median excess cost with the zero tail: " + list(t.along(excessCost, zero), t.median)}
		}}
}
