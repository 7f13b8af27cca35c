package summary

import (
	"math"
	"math/rand/v2"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

// edgeSeed is fixed, so that a model always has the same summary.
const edgeSeed = 0xed6e

// edgePlants draws plants from the edge of a model's set, in opposite pairs. Each is the sensors' rows of [A B].
// An exact model has none.
func edgePlants(model *plant.Model, count int) []la.Mat {
	rng := rand.New(rand.NewPCG(edgeSeed, 0))
	theta := feedback.Theta(model)
	if model.E == nil && model.EpsA == nil {
		return nil
	}
	var plants []la.Mat
	for range count / 2 {
		change := edgeChange(model, theta.R, rng)
		plants = append(plants, la.Add(theta, change), la.Sub(theta, change))
	}
	return plants
}

// edgeChange returns the sensors' rows of E·F·D, or of the two balls' [ΔA ΔB], for a random F of norm 1.
func edgeChange(model *plant.Model, sensors int, rng *rand.Rand) la.Mat {
	if model.E != nil {
		e, d := la.FromRows(model.E[:sensors]), la.FromRows(model.D)
		return la.Mul(e, orthonormal(e.C, d.R, rng), d)
	}
	a := orthonormal(sensors, len(model.A), rng).Scale(*model.EpsA)
	b := orthonormal(sensors, model.B.Cols(), rng).Scale(*model.EpsB)
	return la.Beside(a, b)
}

// orthonormal returns a random matrix whose singular values are all 1.
func orthonormal(rows, cols int, rng *rand.Rand) la.Mat {
	if rows > cols {
		return orthonormal(cols, rows, rng).T()
	}
	m := la.New(rows, cols)
	for i := range rows {
		row := m.Row(i)
		for j := range row {
			row[j] = rng.NormFloat64()
		}
		for k := range i {
			la.Axpy(-la.Dot(row, m.Row(k)), m.Row(k), row)
		}
		la.Scal(1/la.Col(row).Norm(), row)
	}
	return m
}

// affordable returns how many plants to draw, up to most, where each takes so many operations.
func affordable(most int, operations float64) int {
	const (
		work   = 2e8 // about a tenth of a second
		fewest = 8
	)
	return int(min(max(work/operations, fewest), float64(most)))
}

// span collects the least and the largest of some values. Those that are not numbers are left out.
type span struct {
	synthesize.Interval
	used bool
}

func (s *span) add(v float64) {
	switch {
	case math.IsNaN(v):
	case s.used:
		s.Low = min(s.Low, v)
		s.High = max(s.High, v)
	default:
		*s = span{synthesize.Interval{Low: v, High: v}, true}
	}
}

// interval returns the span with rounded ends, or nil if it holds no finite value.
func (s span) interval() *synthesize.Interval {
	if !s.used || math.IsInf(s.Low, 1) || math.IsInf(s.High, -1) {
		return nil
	}
	// The ends move out by as much as rounding could move them in.
	slack := 5 * math.Pow(10, -keptDigits)
	return &synthesize.Interval{
		Low:  rounded(s.Low*(1-math.Copysign(slack, s.Low)), keptDigits),
		High: rounded(s.High*(1+math.Copysign(slack, s.High)), keptDigits),
	}
}
