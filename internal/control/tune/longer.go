package tune

import (
	"context"
	"slices"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/plant"
)

// A longer model can vouch for a controller only with this many samples for each unknown.
const samplesToVouch = 3

// suspects lists the correlations that have drawn a warning.
func suspects(d *identify.Diagnostics) []identify.Correlation {
	return slices.DeleteFunc([]identify.Correlation{d.InputCorrelation, d.AutoCorrelation}, func(c identify.Correlation) bool { return !c.Suspect() })
}

// longerModel fits plain lags that reach back past the best-order model's correlations.
// It returns nil if there are none, if the data are too few for that, or if it leaves a correlation too.
func (t *tuner) longerModel(ctx context.Context) *plant.Model {
	best := &t.best.Diagnostics
	left := suspects(best)
	if len(left) == 0 {
		return nil
	}
	order := best.Order
	for _, s := range best.Structures {
		order.Lags = max(order.Lags, s.Order)
		order.InputLags = max(order.InputLags, slices.Max(s.Delays)+s.Order)
	}
	// To take out an echo of the errors, both sides of the model must grow by its lag.
	if c := best.AutoCorrelation; slices.Contains(left, c) {
		order.Lags += c.Lag
		order.InputLags += c.Lag
	}
	if c := best.InputCorrelation; slices.Contains(left, c) {
		order.InputLags = max(order.InputLags, c.Lag+1)
	}
	longer, err := identify.Fit(ctx, t.data, t.quickOptions(identify.Candidate{Order: order}))
	if err != nil {
		return nil
	}
	unknowns := len(longer.Model.A) + longer.Model.B.Cols()
	if d := &longer.Diagnostics; d.Samples < samplesToVouch*unknowns || len(suspects(d)) > 0 {
		return nil
	}
	return &longer.Model
}
