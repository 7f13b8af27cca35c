package excite

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/plant"
)

// disturbancesAt returns the disturbances of row t.
func (r *Recording) disturbancesAt(t int) []float64 {
	return r.pages[t/pageRows].disturbances[t%pageRows*r.disturbances:][:r.disturbances:r.disturbances]
}

// recordDisturbances keeps those of the row that is being added. The first sample says how many there are.
func (r *recorder) recordDisturbances(values []float64) {
	if r.rows == 0 {
		r.disturbances = len(values)
	}
	if r.rows%pageRows == 0 {
		r.pages[len(r.pages)-1].disturbances = slices.Repeat([]float64{math.NaN()}, pageRows*r.disturbances)
	}
	copy(r.disturbancesAt(r.rows), values)
}

// heldDisturbances returns the disturbances of every row, with a missing value held. Before its first
// value a disturbance has that one, or 0 if none ever came. The result is nil if that is so for all.
func (r *Recording) heldDisturbances() plant.Matrix {
	held, anyKnown := make([]float64, r.disturbances), false
	for t := r.rows - 1; t >= 0; t-- {
		anyKnown = keepKnown(held, r.disturbancesAt(t)) || anyKnown
	}
	if !anyKnown {
		return nil
	}
	rows := make(plant.Matrix, r.rows)
	for t := range rows {
		keepKnown(held, r.disturbancesAt(t))
		rows[t] = slices.Clone(held)
	}
	return rows
}

// keepKnown copies the values that are numbers, and reports whether there were any.
func keepKnown(held, values []float64) (found bool) {
	for k, v := range values {
		if !math.IsNaN(v) {
			held[k] = v
			found = true
		}
	}
	return found
}
