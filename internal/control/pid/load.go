package pid

import (
	"math"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
)

const (
	// The answer to a load is followed in blocks of this many steps, besides the model's memory.
	blockSteps = 40
	// It has ended once a block adds under this share of the error.
	endedShare = 0.002
	// After this many blocks, the integral tells what is left.
	mostBlocks = 25
)

// loadError sums the held sensors' weighted errors, after a step load at each loop's input.
func (b *bench) loadError(loops []Loop) (total float64) {
	laws, lanes := b.lawsOf(loops), len(loops)
	x, y := la.New(b.shape.States(), lanes), la.New(b.shape.Sensors, lanes)
	load, u := la.New(len(b.sizes), lanes), la.New(len(b.sizes), lanes)
	memories := make([]memory, len(loops)*lanes)
	for lane, l := range loops {
		load.Set(l.Input, lane, b.sizes[l.Input])
	}
	for range mostBlocks {
		before := total
		for range blockSteps + b.shape.InputLags {
			copy(u.V, load.V)
			for k, l := range loops {
				for lane, reading := range y.Row(l.Sensor) {
					u.Row(l.Input)[lane] += memories[k*lanes+lane].answer(&laws[k], reading)
					total += b.weight(l) * math.Abs(reading)
				}
			}
			copy(x.V, y.V)
			feedback.Predict(y, b.theta, x, u)
			b.shape.Shift(x, u)
		}
		if total-before < endedShare*total {
			return total
		}
	}
	// In the end each integral cancels its own load, and no other.
	for k, l := range loops {
		for lane, own := range load.Row(l.Input) {
			total += b.weight(l) * math.Abs(own/laws[k].sum-memories[k*lanes+lane].sum)
		}
	}
	return total
}

func (b *bench) weight(l Loop) float64 { return math.Sqrt(b.problem.Q[l.Sensor][l.Sensor]) }

// memory is that of one stepLaw.
type memory struct {
	readings    []float64 // the newest first
	sum, lagged float64
}

func (m *memory) answer(law *stepLaw, y float64) float64 {
	if m.readings == nil {
		m.readings = make([]float64, len(law.taps))
	}
	copy(m.readings[1:], m.readings)
	m.readings[0] = y
	u := law.lagged*m.lagged - law.sum*m.sum - la.Dot(law.taps, m.readings)
	m.sum += y
	m.lagged += (1 - law.pole) * (y - m.lagged)
	return u
}
