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
	plainLQR     = "plain LQR"
	firBoot      = "FIR, bootstrapped balls"
	firTrue      = "FIR, true errors"
	lyapunovBoot = "Lyapunov, bootstrapped balls"
	lyapunovTrue = "Lyapunov, true errors"
	searched     = ", gamma searched"
	staticOurs   = "static, ellipsoid"
	ours         = "default: static tail, ellipsoid"
)

const excessCost = "excess_cost"

var excessCostPanel = panel{title: "Excess cost, J/J* − 1", quantity: excessCost, log: true}

// compare records the errors of one experiment's fit, and how each method fares on it.
func (d *dataset) compare(x int, allMethods bool, record recorder) {
	balls := d.balls()
	ellipsoid := d.fit(d.options)
	exact := d.withTrueErrors(balls)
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
		c := d.design(p, o)
		score(series, c != nil, d.excessOf(c))
	}
	fir := synthesize.Options{Tail: synthesize.ZeroTail}
	lyapunov := synthesize.Options{Method: synthesize.Lyapunov}
	score(plainLQR, balls != nil, d.plainLQR(balls))
	robust(firBoot, balls, fir)
	robust(firTrue, exact, fir)
	robust(lyapunovBoot, balls, lyapunov)
	robust(lyapunovTrue, exact, lyapunov)
	robust(ours, ellipsoid, synthesize.Options{})
	if allMethods {
		fir.Search = true
		lyapunov.Search = true
		robust(firBoot+searched, balls, fir)
		robust(lyapunovBoot+searched, balls, lyapunov)
		robust(staticOurs, ellipsoid, synthesize.Options{Method: synthesize.Static})
	}
}

func comparisonFigures(name, axis string) []figure {
	errors := figure{
		name:   name + "-errors",
		axis:   axis,
		series: []string{"A", "B"},
		panels: []panel{
			{title: "Least-squares error", quantity: "error", log: true},
			{title: "Bootstrapped radius over true error", quantity: "bootstrap_over_error"},
		},
	}
	return []figure{errors, costFigure(name+"-cost", axis, plainLQR, firBoot, firTrue, lyapunovBoot, lyapunovTrue)}
}

func costFigure(name, axis string, series ...string) figure {
	stabilised := panel{title: "Share stabilised", quantity: "stabilised", share: true}
	return figure{name: name, axis: axis, series: series, panels: []panel{excessCostPanel, stabilised}}
}

// costSummary reports the costs of some series at some of the points.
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
	n := cfg.Excite.Rollouts
	trial := func(ctx context.Context, rollouts int, seed uint64, record recorder) error {
		d, err := collect(ctx, cfg, rollouts, cfg.Excite.Length, seed)
		if err != nil {
			return err
		}
		d.compare(rollouts, true, record)
		return nil
	}
	axis := fmt.Sprintf("Rollouts N, of length %d", cfg.Excite.Length)
	figures := append(comparisonFigures("rollouts", axis),
		costFigure("rollouts-gamma", axis, plainLQR, firBoot, firBoot+searched, lyapunovBoot, lyapunovBoot+searched),
		costFigure("rollouts-default", axis, plainLQR, firBoot, lyapunovBoot, ours))
	return experiment{
		name:        "rollouts",
		variable:    "rollouts",
		points:      grid(n, 5, 10, 20, 40, 60, 80, 100),
		fullTrials:  300,
		quickTrials: 12,
		trial:       trial,
		summary:     costSummary(grid(n, 20, 60, 100), plainLQR, lyapunovBoot, firBoot, ours),
		figures:     figures,
	}
}

// byLength varies T about ten times the config's, on a tenth of the config's rollouts.
func byLength(cfg *config.Config) experiment {
	const stretch = 10
	const maxBase = 500_000 // the longest point then stays within excite.MaxTicks
	n := max(cfg.Excite.Rollouts/stretch, 1)
	base := min(stretch*cfg.Excite.Length, maxBase)
	trial := func(ctx context.Context, length int, seed uint64, record recorder) error {
		d, err := collect(ctx, cfg, n, length, seed)
		if err != nil {
			return err
		}
		d.compare(length, false, record)
		return nil
	}
	return experiment{
		name:        "length",
		variable:    "length",
		points:      grid(base, 5, 10, 20, 40, 60, 80, 100),
		fullTrials:  100,
		quickTrials: 12,
		trial:       trial,
		summary:     costSummary(grid(base, 20, 60, 100), firBoot, ours),
		figures:     comparisonFigures("length", fmt.Sprintf("Length T, of %d rollouts", n)),
	}
}

// byTaps varies the FIR's length, with true errors and γ searched, so that the bound is what is minimised.
func byTaps(cfg *config.Config) experiment {
	const zero, static, lyapunov = "FIR, zero tail", "FIR, static tail", "common Lyapunov"
	trial := func(ctx context.Context, n int, seed uint64, record recorder) error {
		d, err := collect(ctx, cfg, n, cfg.Excite.Length, seed)
		if err != nil {
			return err
		}
		p := d.withTrueErrors(d.balls())
		score := func(taps int, series string, c *safety.Certificate) {
			bound := math.Inf(1)
			if c != nil {
				bound = c.CostBound()/d.best(p) - 1
			}
			record(taps, "excess_bound", series, bound)
			record(taps, excessCost, series, d.excessOf(c))
		}
		tapless := d.design(p, synthesize.Options{Method: synthesize.Lyapunov, Search: true})
		for _, taps := range []int{2, 4, 8, 16, 32, 64} {
			score(taps, zero, d.design(p, synthesize.Options{Length: taps, Tail: synthesize.ZeroTail, Search: true}))
			score(taps, static, d.design(p, synthesize.Options{Length: taps, Search: true}))
			score(taps, lyapunov, tapless)
		}
		return nil
	}
	summary := func(t *table) []string {
		return []string{"median excess cost with the zero tail: " + list(t.along(excessCost, zero), t.median)}
	}
	return experiment{
		name:        "taps",
		variable:    "taps",
		points:      []int{cfg.Excite.Rollouts},
		fullTrials:  40,
		quickTrials: 3,
		trial:       trial,
		summary:     summary,
		figures: []figure{{
			name:   "taps",
			axis:   "FIR length L",
			series: []string{zero, static, lyapunov},
			panels: []panel{{title: "Certified bound on the excess cost", quantity: "excess_bound", log: true}, excessCostPanel},
			logX:   true,
		}},
	}
}
