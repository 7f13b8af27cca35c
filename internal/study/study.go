// Package study runs Monte Carlo experiments on simulated plants, with the daemon's
// own packages, and writes their tables and figures.
package study

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"sync"

	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/files/example"
	"github.com/coarseid/coarseid/internal/files/text"
	"github.com/coarseid/coarseid/internal/numeric/par"
)

// Options choose a study.
type Options struct {
	Config *config.Config // nil for the paper's plant, with the experiments on other plants too
	Quick  bool
	Trials int      // at each point; 0 for each experiment's own number
	Only   []string // the experiments to run; nil for all
	Seed   uint64
}

// Names lists the experiments. A name's place decides its seeds, so a new one goes last.
var Names = []string{
	"rollouts", "length", "taps", "theory", "coverage", "refine", "samples", "safety", "runaway", "field",
	"sets", "tank", "household", "logs", "swing", "versus", "summary", "life", "process", "limits",
}

// experiment is a number of trials at each of some points. Its table and its figures bear its name.
type experiment struct {
	name        string
	variable    string // what the points count; it heads their column
	points      []int
	fullTrials  int // at each point
	quickTrials int // the same in a quick study
	trial       func(ctx context.Context, x int, seed uint64, record recorder) error
	figures     []figure
	summary     func(*table) []string
	write       func(dir string, t *table) error // if not nil, it writes the files, in place of the table and the figures
}

// Study is a list of experiments, ready to run.
type Study struct {
	// Skipped says which experiments the plant does not suit, and why.
	Skipped string

	o           Options
	experiments []experiment
}

// New plans a study. The error is for bad options.
func New(o Options) (*Study, error) {
	for _, name := range o.Only {
		if !slices.Contains(Names, name) {
			return nil, fmt.Errorf("there is no experiment %q%s", text.Excerpt(name), text.Suggest(name, Names))
		}
	}
	s := &Study{o: o}
	var err error
	if o.Config == nil {
		err = s.planPaper()
	} else {
		err = s.planFor(o.Config)
	}
	if o.Only != nil {
		s.experiments = slices.DeleteFunc(s.experiments, func(e experiment) bool { return !slices.Contains(o.Only, e.name) })
	}
	if err == nil && len(s.experiments) == 0 {
		err = fmt.Errorf("none of the experiments %q suits this plant; try samples", o.Only)
	}
	return s, err
}

func (s *Study) planPaper() error {
	var configs []*config.Config
	for _, name := range []string{"laplacian", "tank", "tclab", "cartpole"} {
		cfg, err := example.Config(name, nil)
		if err != nil {
			return err
		}
		configs = append(configs, s.forStudy(cfg))
	}
	paper := configs[0]
	s.experiments = []experiment{
		byRollouts(paper),
		byLength(paper),
		byTaps(paper),
		theory(paper),
		coverage(paper),
		refining(paper),
		samples(s.o.Quick, configs[1:]...),
		safetyCount(paper.Excite.Rollouts, safetyPlants(paper)),
		runaway(),
		filteredSets(s.o.Quick),
		lowerTank(),
		fieldBatch(s.o.Quick),
		household(s.o.Quick),
		logs(s.o.Quick),
		bySwing(paper),
		versusPID(s.o.Quick),
		promises(s.o.Quick),
		ordinaryLife(s.o.Quick),
		textbookPlants(s.o.Quick),
		limitedSensors(s.o.Quick),
	}
	return nil
}

func (s *Study) planFor(cfg *config.Config) error {
	if _, err := cfg.Simulator(1); err != nil {
		return err
	}
	cfg = s.forStudy(cfg)
	s.experiments = []experiment{samples(false, cfg)}
	if cfg.Sim.A != nil && cfg.Identify.Stride <= 1 {
		s.experiments = append(s.experiments, safetyCount(cfg.Excite.Rollouts, []specimen{fixed(cfg.Name, cfg)}))
	}
	if why := unlikeThePapers(cfg); why != "" {
		s.Skipped = "the paper's experiments need a linear plant with noise, whose sensors are its whole state; this one " + why
	} else {
		s.experiments = append(s.experiments, byRollouts(cfg), byLength(cfg), byTaps(cfg), refining(cfg))
	}
	return nil
}

// quickBootstrap is the most bootstrap trials in a quick study.
const quickBootstrap = 200

// bootstrapKeys returns the keys that shorten the bootstrap of a quick study.
func bootstrapKeys(quick bool) map[string]string {
	if !quick {
		return nil
	}
	return map[string]string{"identify.trials": strconv.Itoa(quickBootstrap)}
}

// forStudy returns a copy of a config in which the study starts, sizes and seeds each experiment.
func (s *Study) forStudy(cfg *config.Config) *config.Config {
	c := fixedSize(cfg)
	c.Identify.OnStart = false
	c.Excite.Seed = 0
	if s.o.Quick {
		c.Identify.Trials = min(c.Identify.Trials, quickBootstrap)
	}
	return c
}

func (s *Study) trials(e experiment) int {
	if s.o.Quick {
		return cmp.Or(s.o.Trials, e.quickTrials)
	}
	return cmp.Or(s.o.Trials, e.fullTrials)
}

// Run writes each experiment's files into dir as it ends, and returns their findings.
// The seed alone decides them, whatever the number of cores.
func (s *Study) Run(ctx context.Context, dir string, progress func(phase string, done, total int)) (findings []string, err error) {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return nil, err
	}
	var mu sync.Mutex
	for i, e := range s.experiments {
		done := 0
		phase := fmt.Sprintf("%d/%d %s", i+1, len(s.experiments), e.name)
		t, err := s.run(ctx, e, func() {
			mu.Lock()
			defer mu.Unlock()
			done++
			progress(phase, done, len(e.points)*s.trials(e))
		})
		if err == nil {
			err = e.save(dir, t)
		}
		if err != nil {
			return findings, fmt.Errorf("%s: %w", e.name, err)
		}
		for _, line := range e.summary(t) {
			findings = append(findings, fmt.Sprintf("%-9s %s", e.name, line))
		}
	}
	return findings, nil
}

// save writes the experiment's table and figures.
func (e experiment) save(dir string, t *table) error {
	if e.write != nil {
		return e.write(dir, t)
	}
	if err := t.save(filepath.Join(dir, e.name+".csv"), e.variable); err != nil {
		return err
	}
	for _, f := range e.figures {
		if err := f.save(filepath.Join(dir, f.name+".png"), t); err != nil {
			return err
		}
	}
	return nil
}

// seed returns the seed of an experiment's i-th trial. It does not depend on which other experiments run.
func (s *Study) seed(e experiment, i int) uint64 {
	const trialBits = 40
	stream := uint64(slices.Index(Names, e.name))<<trialBits | uint64(i)
	return rand.New(rand.NewPCG(s.o.Seed, stream)).Uint64()
}

// run carries out all of an experiment's trials, and calls finished after each.
func (s *Study) run(ctx context.Context, e experiment, finished func()) (*table, error) {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	results := make([][]observation, len(e.points)*s.trials(e))
	par.For(par.Workers(), len(results), func(_, i int) {
		if ctx.Err() != nil {
			return
		}
		record := func(x int, quantity, series string, v float64) {
			results[i] = append(results[i], observation{cell{x, quantity, series}, v})
		}
		point := e.points[i%len(e.points)]
		if err := e.trial(ctx, point, s.seed(e, i), record); err != nil {
			fail(err)
		}
		finished()
	})
	return newTable(slices.Concat(results...)), context.Cause(ctx)
}

// scaled returns so many sixtieths of base, rounded, and at least 1. The paper's base is 60 rollouts.
func scaled(base, sixtieths int) int { return max((base*sixtieths+30)/60, 1) }

// grid returns the distinct values that scaled gives.
func grid(base int, sixtieths ...int) (points []int) {
	for _, size := range sixtieths {
		points = append(points, scaled(base, size))
	}
	return slices.Compact(points)
}
