package study

import (
	"bytes"
	"cmp"
	"context"
	"encoding/csv"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"sync"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/coarseid/coarseid/internal/study/field"
)

const (
	daemonTuner = "coarseidd"
	relayTuner  = "relay-tuned PID"
	bestTuner   = "best PID"

	// A quick study takes one process in so many.
	quickFieldStride = 27
)

var tuners = []string{daemonTuner, relayTuner, bestTuner}

// fieldRow is the result of one tuner on one process.
type fieldRow struct {
	field.Result
	process     string
	deadShare   float64
	overBestPID float64 // the load error, over that of the best PID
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

// fieldBatch tunes each process of the PID test batch in three ways, and puts all three controllers through the same tests.
func fieldBatch(quick bool) experiment {
	cases := field.Batch()
	var options field.Options
	stride := 1
	if quick {
		stride = quickFieldStride
		options.Config = map[string]string{"identify.trials": strconv.Itoa(quickBootstrap)}
	}
	var points []int
	for i := stride / 2; i < len(cases); i += stride {
		points = append(points, i)
	}
	results := &fieldResults{rows: map[fieldKey]fieldRow{}}
	return experiment{name: "field", points: points, fullTrials: 1, quickTrials: 1,
		trial: func(ctx context.Context, i int, seed uint64, _ recorder) error {
			rows, err := compareTuners(ctx, cases[i], options, seed)
			results.mu.Lock()
			defer results.mu.Unlock()
			for tuner, row := range rows {
				results.rows[fieldKey{i, seed, tuner}] = row
			}
			return err
		},
		write: func(dir string) error {
			if err := results.saveTable(filepath.Join(dir, "field.csv")); err != nil {
				return err
			}
			return results.saveFigure(filepath.Join(dir, "field.png"))
		},
		summary: func(*table) []string { return results.summary() },
	}
}

// compareTuners returns a row for each tuner.
func compareTuners(ctx context.Context, c field.Case, o field.Options, seed uint64) (map[string]fieldRow, error) {
	relay, err := field.Relay(c, field.Usual(), seed)
	if err != nil {
		return nil, err
	}
	relayResult := field.TrialOfPID(ctx, c, relay.PID, field.Usual(), seed)
	relayResult.Ticks = float64(relay.Ticks)
	relayResult.Peak = relay.Peak
	bestPID, best := field.BestPID(c, field.Usual())
	deadShare := c.DeadShare()
	row := func(r field.Result) fieldRow { return fieldRow{r, c.Name, deadShare, r.LoadError / best.LoadError} }
	return map[string]fieldRow{
		daemonTuner: row(field.Trial(ctx, c, o, seed)),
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
	}
	return lines
}

// saveTable writes a line for each tuner and process. A figure that was not measured is left empty.
func (f *fieldResults) saveTable(path string) error {
	lines := [][]string{{"tuner", "process", "dead_share", "ticks", "peak", "load_error", "over_best_pid", "sensitivity", "jitter", "overshoot", "failure"}}
	for _, tuner := range tuners {
		for _, r := range f.of(tuner) {
			line := []string{tuner, r.process}
			for _, v := range []float64{r.deadShare, r.Ticks, r.Peak, r.LoadError, r.overBestPID, r.Sensitivity, r.Jitter, r.Overshoot} {
				if math.IsNaN(v) {
					line = append(line, "")
				} else {
					line = append(line, number(v))
				}
			}
			lines = append(lines, append(line, r.Failure))
		}
	}
	var b bytes.Buffer
	if err := csv.NewWriter(&b).WriteAll(lines); err != nil {
		return err
	}
	return os.WriteFile(path, b.Bytes(), 0o644)
}

// The figure's axes are fixed, so that two runs can be compared. A point beyond an axis is drawn on its edge.
const (
	leastErrorShown, mostErrorShown             = 0.25, 8.0
	leastSensitivityShown, mostSensitivityShown = 1.2, 5.0
)

func (f *fieldResults) saveFigure(path string) error {
	bySensitivity := f.scatter("peak sensitivity (lower is more robust)", leastSensitivityShown, mostSensitivityShown,
		func(r fieldRow) float64 { return r.Sensitivity })
	bySensitivity.Add(dashedLine(field.PeakBound, leastErrorShown, field.PeakBound, mostErrorShown))
	bySensitivity.X.Scale = plot.LogScale{}
	bySensitivity.X.Tick.Marker = labelled([]float64{leastSensitivityShown, field.PeakBound, 2, 3, 4, mostSensitivityShown})
	byDeadTime := f.scatter("share of dead time, L / (L + T)", 0, 1, func(r fieldRow) float64 { return r.deadShare })
	byDeadTime.X.Tick.Marker = labelled([]float64{0, 0.25, 0.5, 0.75, 1})
	legend := figure{series: []string{daemonTuner, relayTuner, "failed a test"}, marks: []draw.GlyphStyle{daemonMark, relayMark, failedMark}}
	return legend.savePlots(path, []*plot.Plot{bySensitivity, byDeadTime})
}

var (
	daemonMark = draw.GlyphStyle{Color: colours[ours], Radius: 2.2, Shape: draw.CircleGlyph{}}
	relayMark  = draw.GlyphStyle{Color: palette[0], Radius: 2.2, Shape: draw.BoxGlyph{}}
	failedMark = draw.GlyphStyle{Color: colours[plainLQR], Radius: 2.8, Shape: draw.CrossGlyph{}}
)

// scatter plots the error against x, from lo to hi. A figure that a failure left unmeasured is drawn at the far edge.
func (f *fieldResults) scatter(axis string, lo, hi float64, x func(fieldRow) float64) *plot.Plot {
	within := func(v, lo, hi float64) float64 {
		if math.IsNaN(v) {
			return hi
		}
		return min(max(v, lo), hi)
	}
	out := emptyPlot("Error after a load, over the best PID's (dashed)", axis)
	add := func(tuner string, mark draw.GlyphStyle) {
		for _, r := range f.of(tuner) {
			style := mark
			if !r.Passed() {
				style = failedMark
				style.Color = mark.Color
			}
			at := plotter.XY{X: within(x(r), lo, hi), Y: within(r.overBestPID, leastErrorShown, mostErrorShown)}
			out.Add(&plotter.Scatter{XYs: plotter.XYs{at}, GlyphStyle: style})
		}
	}
	add(relayTuner, relayMark)
	add(daemonTuner, daemonMark)
	out.Add(dashedLine(lo, 1, hi, 1))
	out.Y.Min, out.Y.Max = leastErrorShown, mostErrorShown
	out.Y.Scale = plot.LogScale{}
	out.Y.Tick.Marker = labelled([]float64{leastErrorShown, 0.5, 1, 2, 4, mostErrorShown})
	return out
}

func dashedLine(x0, y0, x1, y1 float64) *plotter.Line {
	style := draw.LineStyle{Color: colours[plainLQR], Width: 0.8, Dashes: []vg.Length{4, 3}}
	return &plotter.Line{XYs: plotter.XYs{{X: x0, Y: y0}, {X: x1, Y: y1}}, LineStyle: style}
}
