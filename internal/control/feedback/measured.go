package feedback

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// Measured reads the past of a model's disturbances. It keeps no state of its own, so no restart or gap can upset it.
type Measured struct {
	// Past lists the values at each tick, newest first. Where it runs out they are taken to have rested.
	Past [][]float64

	model   *plant.Disturbances
	stride  int
	columns []int // of each disturbance in a row of Past, or −1
	value   []float64
}

// NewMeasured returns nil for a model without disturbances. Rows of Past have the model's own order, until Name.
func NewMeasured(m *plant.Model) *Measured {
	d := m.Disturbances
	if d == nil {
		return nil
	}
	return &Measured{model: d, stride: max(m.Stride, 1), columns: la.Range(0, len(d.Names)), value: make([]float64, len(d.Names))}
}

// Name says what the rows of Past hold.
func (m *Measured) Name(names []string) {
	for k, name := range m.model.Names {
		m.columns[k] = slices.Index(names, name)
	}
}

// DropStride says that Past has a row for each step of the model.
func (m *Measured) DropStride() { m.stride = 1 }

// deviation returns disturbance k about the model's own value, some ticks ago. It is 0 where that is not known.
func (m *Measured) deviation(k, ticks int) float64 {
	if len(m.Past) == 0 {
		return 0
	}
	row, column := m.Past[min(ticks, len(m.Past)-1)], m.columns[k]
	if column < 0 || column >= len(row) || math.IsNaN(row[column]) {
		return 0
	}
	return min(max(row[column], m.model.Min[k]), m.model.Max[k]) - m.model.D0[k]
}

// At returns the deviations as they were read some steps ago. The list is valid until the next call.
func (m *Measured) At(steps int) []float64 {
	for k := range m.value {
		m.value[k] = m.deviation(k, steps*m.stride)
	}
	return m.value
}

// TickWeight is the share of a step's disturbance that comes from the tick so far after the step's first. The weights form a
// triangle, since a disturbance may change at any tick, and the readings before and after the step are both means.
func TickWeight(offset, stride int) float64 {
	return float64(stride-max(offset, -offset)) / float64(stride*stride)
}

// AddEffect adds to y what the disturbances add to the model's prediction of the reading some steps ago.
func (m *Measured) AddEffect(y []float64, steps int) {
	for lag, tap := range m.model.Taps {
		clear(m.value)
		for offset := 1 - m.stride; offset < m.stride; offset++ {
			for k := range m.value {
				m.value[k] += TickWeight(offset, m.stride) * m.deviation(k, (steps+lag+1)*m.stride-offset)
			}
		}
		for i, row := range tap {
			y[i] += la.Dot(row, m.value)
		}
	}
}
