package margins

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// A margin that nothing limits is reported as one of these, since JSON has no infinity.
const largestGain, largestDelay = 100, 1000

// Classical holds the margins of a loop that is opened at one input at a time, at the worst of them.
type Classical struct {
	Gain  float64 // the factor by which the plant's gain may rise or fall
	Phase float64 // in degrees
	Delay float64 // in ticks
}

// Of closes a law around its own problem's model.
func Of(p *plant.Problem, law *plant.Law) *Closed {
	loop := New(&plant.Policy{Model: p.Model, Law: *law}, InputSizes(p))
	return loop.Around(feedback.LayoutOf(&p.Model)).Close(feedback.Theta(&p.Model))
}

// InputSizes returns the scale on which a problem's inputs compare: their ranges, or the size at which each costs 1.
// The idle input of a pair has next to none, so that it counts neither as a load nor as a help.
func InputSizes(p *plant.Problem) []float64 {
	const idleShare = 1e-4
	sizes := slices.Clone(wholeSizes(p))
	for _, j := range p.Idle() {
		sizes[j] *= idleShare
	}
	return sizes
}

func wholeSizes(p *plant.Problem) []float64 {
	if p.Loads != nil && p.Loads.Ranges != nil {
		return p.Loads.Ranges
	}
	sizes := la.FromRows(p.R).Diagonal()
	for j, weight := range sizes {
		sizes[j] = 1 / math.Sqrt(weight)
	}
	return sizes
}

// Classical finds where each input's loop gain L = 1/S − 1 crosses the unit circle and the negative real axis.
func (c *Closed) Classical() Classical {
	m := Classical{Gain: largestGain, Phase: 180, Delay: largestDelay}
	for j := range c.sensitivity[0].R {
		gainAt := func(f int) complex128 { return 1/c.sensitivity[f].At(j, j) - 1 }
		// At both ends of the grid the loop gain is real, unless it has an integrator and so is out of reach.
		m.crossAxis(gainAt(0))
		m.crossAxis(gainAt(len(c.omega) - 1))
		for f := 1; f < len(c.omega); f++ {
			before, after := gainAt(f-1), gainAt(f)
			between := func(share float64) complex128 { return before + complex(share, 0)*(after-before) }
			if imag(before)*imag(after) < 0 {
				m.crossAxis(between(imag(before) / (imag(before) - imag(after))))
			}
			if from, to := cmplx.Abs(before)-1, cmplx.Abs(after)-1; from*to < 0 {
				share := from / (from - to)
				m.crossCircle(between(share), c.omega[f-1]+share*(c.omega[f]-c.omega[f-1]))
			}
		}
	}
	return m
}

func (m *Classical) crossAxis(gain complex128) {
	if size := cmplx.Abs(gain); real(gain) < 0 && size > 0 {
		m.Gain = min(m.Gain, max(size, 1/size))
	}
}

func (m *Classical) crossCircle(gain complex128, omega float64) {
	lag := cmplx.Phase(gain) + math.Pi // that would turn it to −1
	m.Phase = min(m.Phase, min(lag, 2*math.Pi-lag)*180/math.Pi)
	m.Delay = min(m.Delay, lag/omega)
}
