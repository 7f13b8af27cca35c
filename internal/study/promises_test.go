package study

import (
	"testing"

	"github.com/coarseid/coarseid/internal/numeric/par"
	"github.com/coarseid/coarseid/internal/testkit"
)

// The rates are those that the docs state. The study measures them on many more processes.
func TestSummariesHoldOnRandomProcesses(t *testing.T) {
	processes := testkit.SweepSize(20, 60)
	found := make([][]observation, processes)
	par.For(par.Workers(), processes, func(_, i int) {
		promiseSettings[0].trial(t.Context(), true, uint64(i), func(quantity string, v float64) {
			found[i] = append(found[i], observation{cell{0, quantity, ""}, v})
		})
	})
	var all []observation
	for _, own := range found {
		all = append(all, own...)
	}
	results := newTable(all)
	rates := map[string]float64{"measured": 1, "gain held": 0.95, "time constant held": 0.95, "dead time held": 0.95,
		"settling near": 0.9, "overshoot near": 0.9, "dip near": 0.9, "scatter near": 0.9}
	for quantity, rate := range rates {
		if yes, _ := results.count(quantity); float64(yes) < rate*float64(processes) {
			t.Errorf("%s in %d of %d processes, want a share of %g", quantity, yes, processes, rate)
		}
	}
}
