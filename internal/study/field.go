package study

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"sync"

	"github.com/coarseid/coarseid/internal/study/field"
	"github.com/coarseid/coarseid/internal/study/rig"
	"github.com/coarseid/coarseid/internal/study/versus"
	"github.com/coarseid/coarseid/synthesize"
)

const (
	daemonTuner = versus.DaemonName
	coldTuner   = "coarseidd from cold"
	exportTuner = "exported PID"
	relayTuner  = versus.PIDName
	bestTuner   = "best PID"

	// A quick study takes one process in so many.
	quickFieldStride = 27
)

var tuners = []string{daemonTuner, coldTuner, exportTuner, relayTuner, bestTuner}

// fieldRow is the result of one tuner on one process.
type fieldRow struct {
	field.Result
	process     string
	deadShare   float64
	overBestPID float64 // the load error, over that of the best PID
	overRelay   float64 // the ticks of the experiment, over those of the relay test
}

// fieldKey names a row. A process has several seeds if the study asks for several trials.
type fieldKey struct {
	process int
	seed    uint64
	tuner   string
}

// fieldResults collects the rows. They hold names and reasons, which a table of numbers cannot.
type fieldResults struct {
	mu   sync.Mutex
	rows map[fieldKey]fieldRow
}

// fieldBatch tunes each process of the PID test batch in five ways, and puts all five controllers through the same tests.
func fieldBatch(quick bool) experiment {
	cases := field.Batch()
	keys := bootstrapKeys(quick)
	stride := 1
	if quick {
		stride = quickFieldStride
	}
	var points []int
	for i := stride / 2; i < len(cases); i += stride {
		points = append(points, i)
	}
	results := &fieldResults{rows: map[fieldKey]fieldRow{}}
	return experiment{name: "field", points: points, fullTrials: 1, quickTrials: 1,
		trial: func(ctx context.Context, i int, seed uint64, _ recorder) error {
			rows, err := compareTuners(ctx, cases[i], keys, seed)
			results.mu.Lock()
			defer results.mu.Unlock()
			for tuner, row := range rows {
				results.rows[fieldKey{i, seed, tuner}] = row
			}
			return err
		},
		write: func(dir string, _ *table) error {
			if err := results.saveTable(filepath.Join(dir, "field.csv")); err != nil {
				return err
			}
			if err := results.saveColdFigure(filepath.Join(dir, "field-cold.png")); err != nil {
				return err
			}
			return results.saveFigure(filepath.Join(dir, "field.png"))
		},
		summary: func(*table) []string { return results.summary() },
	}
}

// compareTuners returns a row for each tuner. The keys are added to the daemon's config.
func compareTuners(ctx context.Context, c field.Case, keys map[string]string, seed uint64) (map[string]fieldRow, error) {
	relay, err := field.Relay(c, field.Usual(), seed)
	if err != nil {
		return nil, err
	}
	relayResult := field.TrialOfPID(ctx, c, relay.PID, field.Usual(), seed)
	relayResult.Ticks = float64(relay.Ticks)
	relayResult.Peak = relay.Peak
	bestPID, best := field.BestPID(c, field.Usual())
	deadShare := c.DeadShare()
	row := func(r field.Result) fieldRow {
		return fieldRow{r, c.Name, deadShare, r.LoadError / best.LoadError, r.Ticks / relayResult.Ticks}
	}
	warm, cold := field.WarmStart(), field.ColdStart()
	maps.Copy(warm.Config, keys)
	maps.Copy(cold.Config, keys)
	var tuned *synthesize.Result
	cold.Tuned = func(r *rig.Rig) {
		if r.Report != nil {
			tuned = r.Report.Result
		}
	}
	fromCold := field.Trial(ctx, c, cold, seed)
	return map[string]fieldRow{
		daemonTuner: row(field.Trial(ctx, c, warm, seed)),
		coldTuner:   row(fromCold),
		exportTuner: row(field.TrialOfExport(ctx, c, tuned, seed)),
		relayTuner:  row(relayResult),
		bestTuner:   row(field.TrialOfPID(ctx, c, bestPID, field.Usual(), seed)),
	}, ctx.Err()
}

// of returns a tuner's rows, in the order of the batch.
func (f *fieldResults) of(tuner string) (rows []fieldRow) {
	inOrder := func(a, b fieldKey) int { return cmp.Or(cmp.Compare(a.process, b.process), cmp.Compare(a.seed, b.seed)) }
	for _, key := range slices.SortedFunc(maps.Keys(f.rows), inOrder) {
		if key.tuner == tuner {
			rows = append(rows, f.rows[key])
		}
	}
	return rows
}

// spread gives the median and the worst of a figure, over all the rows that have it, whether they passed or not.
func spread(rows []fieldRow, figure func(fieldRow) float64) string {
	var measured []observation
	for _, r := range rows {
		if v := figure(r); !math.IsNaN(v) {
			measured = append(measured, observation{value: v})
		}
	}
	return newTable(measured).medianAndWorst(cell{})
}

func (f *fieldResults) summary() (lines []string) {
	for _, tuner := range tuners {
		rows := f.of(tuner)
		passed, lost := 0, 0
		for _, r := range rows {
			if r.Passed() {
				passed++
			}
			if !r.Passed() || r.overBestPID > 1 {
				lost++
			}
		}
		line := fmt.Sprintf("%s: %d of %d passed", tuner, passed, len(rows))
		if tuner != bestTuner {
			line += fmt.Sprintf("; %d failed or had more error than the best PID; median (worst) error over the best PID's %s",
				lost, spread(rows, func(r fieldRow) float64 { return r.overBestPID }))
		}
		lines = append(lines, line, fmt.Sprintf("%s: median (worst) sensitivity %s, jitter %s %%, overshoot %s %%", tuner,
			spread(rows, func(r fieldRow) float64 { return r.Sensitivity }),
			spread(rows, func(r fieldRow) float64 { return r.Jitter }),
			spread(rows, func(r fieldRow) float64 { return r.Overshoot })))
		if tuner == coldTuner || tuner == relayTuner {
			lines = append(lines, fmt.Sprintf("%s: median (worst) ticks %s, over the relay test's %s, peak %s", tuner,
				spread(rows, func(r fieldRow) float64 { return r.Ticks }),
				spread(rows, func(r fieldRow) float64 { return r.overRelay }),
				spread(rows, func(r fieldRow) float64 { return r.Peak })))
		}
	}
	return lines
}

// saveTable writes a line for each tuner and process. A figure that was not measured is left empty.
func (f *fieldResults) saveTable(path string) error {
	lines := [][]string{{"tuner", "process", "dead_share", "ticks", "over_relay", "peak", "load_error", "over_best_pid", "sensitivity", "jitter", "overshoot", "failure"}}
	for _, tuner := range tuners {
		for _, r := range f.of(tuner) {
			line := []string{tuner, r.process}
			for _, v := range []float64{r.deadShare, r.Ticks, r.overRelay, r.Peak, r.LoadError, r.overBestPID, r.Sensitivity, r.Jitter, r.Overshoot} {
				if math.IsNaN(v) {
					line = append(line, "")
				} else {
					line = append(line, number(v))
				}
			}
			lines = append(lines, append(line, r.Failure))
		}
	}
	return saveCSV(path, lines)
}
