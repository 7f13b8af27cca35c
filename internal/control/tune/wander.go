package tune

import (
	"context"
	"slices"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/plant"
)

// A fit for a wandering load smooths the increments by this pole, and so forgets what is slower than about seven steps.
const wanderPole = 0.85

// fitForWander returns the best-order model's form as it is fitted under a wandering load, or nil. A short
// experiment cannot rule one out, and takes part of it for the plant's own answer.
func (t *tuner) fitForWander(ctx context.Context) *plant.Model {
	if t.best == nil || !t.filters || !t.WarmUp || t.report.Result.Certificate == nil {
		return nil
	}
	d := &t.best.Diagnostics
	structures := slices.Clone(d.Structures)
	if structures == nil {
		delay := max(d.InputLags-d.Lags-1, 0)
		plain := identify.Structure{Order: d.Lags, Delays: slices.Repeat([]int{delay}, len(t.Actuators))}
		structures = slices.Repeat([]identify.Structure{plain}, len(t.Sensors))
	}
	for i := range structures {
		if !structures[i].Increments {
			structures[i].Increments = true
			structures[i].IncrementPole = wanderPole
		}
	}
	fit, err := identify.Fit(ctx, t.data, t.quickOptions(identify.Candidate{Structures: structures}))
	if err != nil {
		return nil
	}
	return &fit.Model
}
