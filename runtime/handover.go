package runtime

import (
	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/riccati"
	"github.com/coarseid/coarseid/plant"
)

// fadeRate is what remains, each tick, of a jump in the input that a handover hid.
const fadeRate = 0.8

// handover sets the integrators at a start or a swap. Only initial
// conditions and a vanishing offset change, so the certified loop stays as it is.
type handover struct {
	integral, absorb la.Mat // the input for a unit of each integrator, and its pseudo-inverse
	cheapest         la.Mat // the integrators that minimise the cost-to-go, from the other states
	from, fade       []float64
	sums, ideal      []float64 // the integrators, and their cheapest values a tick ago
}

func newHandover(p *plant.Problem, law *plant.Law, s *feedback.Stepper) handover {
	first, n := s.FirstIntegrator(), s.States()
	h := handover{integral: s.Direct().CopyCols(first, n), cheapest: la.New(n-first, first),
		from: make([]float64, 0, s.Inputs), fade: make([]float64, s.Inputs), sums: s.X.V[first:], ideal: make([]float64, n-first)}
	weight := la.Root(la.FromRows(p.R)).T()
	h.absorb = la.Mul(la.Pinv(la.Mul(weight, h.integral), 1e-9), weight)
	if k := la.FromRows(law.K); first < n && k.R > 0 {
		loop := la.FromRows(p.A).AddMul(1, la.FromRows(p.B), k)
		if value, ok := riccati.Stein(loop, la.Quad(la.FromRows(p.R), k).Acc(1, la.FromRows(p.Q))); ok {
			rows := value.ViewRows(first, n)
			if best, ok := la.Solve(rows.CopyCols(first, n), rows.CopyCols(0, first)); ok {
				h.cheapest = best.Scale(-1)
			}
		}
	}
	return h
}

// Start empties the memory and fills it from what the plant has just done. x lists
// readings and u the inputs before them, newest first; x[0] is the reading that
// the next Step will get. Where a list runs out, the plant is taken to have rested.
func (c *Controller) Start(x, u [][]float64) {
	if len(u) == 0 {
		u = [][]float64{c.target.U}
	}
	state := c.law.X.V[:0]
	recall := func(past [][]float64, lags int, target []float64) {
		for lag := range lags {
			for i, t := range target {
				state = append(state, past[min(lag, len(past)-1)][i]-t)
			}
		}
	}
	recall(x, c.law.Lags, c.target.Y)
	recall(u, c.law.InputLags-1, c.target.U)
	la.Col(c.sums).Zero().AddMul(1, c.cheapest, la.Col(state))
	copy(c.ideal, c.sums)
	c.law.Forget()
	clear(c.fade)
	clear(c.beyond)
	c.from, c.started, c.advanced = c.from[:0], true, true
}

// TakeOver makes the next Step continue from the input u, without a jump. Call it after Start.
func (c *Controller) TakeOver(u []float64) { c.from = append(c.from[:0], u...) }

// blend hides a pending jump: in the integrators as far as they reach, and the rest
// in an offset that fades. out is the law's output, which it keeps up to date.
func (c *Controller) blend(out []float64) {
	for j, f := range c.fade {
		if c.fade[j] = fadeRate * f; f*f < 1e-200 { // subnormal numbers are slow
			c.fade[j] = 0
		}
	}
	if len(c.from) == 0 {
		return
	}
	for j, u := range c.from {
		c.fade[j] = u - c.target.U[j] - out[j]
	}
	copy(c.from, c.fade)
	for i := range c.sums {
		step := la.Dot(c.absorb.Row(i), c.from)
		c.sums[i] += step
		for j := range out {
			out[j] += step * c.integral.At(j, i)
			c.fade[j] -= step * c.integral.At(j, i)
		}
	}
	c.from = c.from[:0]
}
