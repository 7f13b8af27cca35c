package study

import (
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/coarseid/coarseid/internal/study/process"
)

// textbookPlants tunes curved and coupled plants, and sets each beside PI loops from step tests.
func textbookPlants(quick bool) experiment {
	names := slices.Concat(process.Names(), process.Others())
	if quick {
		names = []string{"valve_tank", "fan", "exchanger"}
	}
	var points []int
	for i := range names {
		points = append(points, i)
	}
	trial := func(ctx context.Context, i int, seed uint64, record recorder) error {
		r, err := process.Try(ctx, process.Case{Name: names[i], Seed: seed})
		if err == nil {
			recordProcess(i, r, record)
		}
		return err
	}
	summary := func(t *table) (lines []string) {
		for _, c := range t.along("tuned", "") {
			lines = append(lines, processSummary(t, c.x, names[c.x]))
		}
		return lines
	}
	write := func(dir string, t *table) error {
		return saveCSV(filepath.Join(dir, "process.csv"), processRows(t, names))
	}
	return experiment{name: "process", points: points, fullTrials: 3, quickTrials: 1, trial: trial, summary: summary, write: write}
}

func recordProcess(i int, r process.Result, record recorder) {
	record(i, "tuned", "", oneIf(r.Tuned()))
	record(i, "crossed_tuning", "", oneIf(r.CrossedTuning != ""))
	record(i, "crossed_running", "", oneIf(r.CrossedScenes != nil))
	record(i, "softened", "", oneIf(r.Softenings > 0))
	record(i, "passed", "", oneIf(r.Passed()))
	if r.Tuned() {
		record(i, "ticks", "", float64(r.End.K))
	}
	if !math.IsNaN(r.LoadRatio) {
		record(i, "load_over_pi", "", r.LoadRatio)
	}
	if f, measured := r.Ours.Untroubled("+40"); measured {
		record(i, "overshoot", "", f.Overshoot)
	}
	if f, measured := r.PI.Untroubled("+40"); measured {
		record(i, "pi_overshoot", "", f.Overshoot)
	}
}

// processRows has a row for each plant, with counts of its trials and then medians. What was never measured is empty.
func processRows(t *table, names []string) [][]string {
	counts := []string{"tuned", "crossed_tuning", "crossed_running", "softened", "passed"}
	medians := []string{"ticks", "load_over_pi", "overshoot", "pi_overshoot"}
	rows := [][]string{slices.Concat([]string{"plant", "trials"}, counts, medians)}
	for _, c := range t.along("tuned", "") {
		row := []string{names[c.x], strconv.Itoa(len(t.values[c]))}
		for _, quantity := range counts {
			yes, _ := t.at(c.x).count(quantity)
			row = append(row, strconv.Itoa(yes))
		}
		for _, quantity := range medians {
			row = append(row, medianOr(t, cell{c.x, quantity, ""}, "%.5g", ""))
		}
		rows = append(rows, row)
	}
	return rows
}

func processSummary(t *table, i int, name string) string {
	count := func(quantity string) int {
		yes, _ := t.at(i).count(quantity)
		return yes
	}
	median := func(quantity, format string) string { return medianOr(t, cell{i, quantity, ""}, format, "-") }
	tuned, trials := t.at(i).count("tuned")
	return fmt.Sprintf("%-13s %d of %d tuned, in %s ticks; %d crossed a limit then and %d later; "+
		"load error %s of the PI's; overshoot %s (PI %s); %d passed",
		name, tuned, trials, median("ticks", "%.0f"), count("crossed_tuning"), count("crossed_running"),
		median("load_over_pi", "%.2f"), median("overshoot", "%.0f%%"), median("pi_overshoot", "%.0f%%"), count("passed"))
}

// medianOr formats a cell's median, or returns a stand-in if the cell is empty.
func medianOr(t *table, c cell, format, standIn string) string {
	if len(t.values[c]) == 0 {
		return standIn
	}
	return fmt.Sprintf(format, t.median(c))
}
