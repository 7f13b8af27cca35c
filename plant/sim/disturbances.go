package sim

import (
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

var _ plant.Disturbed = (*Plant)(nil)

// Disturbance gives a simulation measured disturbances.
type Disturbance struct {
	// At returns their values at a tick, counted from the start. They act until the next.
	At func(tick int) []float64
	// Act changes the state x by what they do in one tick, after the dynamics have moved it.
	Act func(x, d []float64)
}

// Cycle returns disturbances that take each row of values for hold ticks, over and over, and add e·d to the state.
func Cycle(values plant.Matrix, hold int, e plant.Matrix) *Disturbance {
	return &Disturbance{
		At: func(tick int) []float64 { return values[tick/max(hold, 1)%len(values)] },
		Act: func(x, d []float64) {
			for i, row := range e {
				x[i] += la.Dot(row, d)
			}
		},
	}
}

// Disturbances returns the present values, or nil for a plant without any.
func (p *Plant) Disturbances() []float64 {
	if p.Disturbance == nil {
		return nil
	}
	return p.Disturbance.At(p.ticks)
}
