package runtime

import (
	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/riccati"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/plant"
)

const (
	// fadeRate is what remains, each tick, of a jump in the input that a handover hid.
	fadeRate = 0.8
	// Integrators that move the inputs less than this share of the strongest one take up no jump.
	absorbTolerance = 1e-9
)

// handover sets the integrators at a start or a swap. Only initial
// conditions and a vanishing offset change, so the certified loop stays as it is.
type handover struct {
	integral, absorb la.Mat    // the input for a unit of each integrator, and its pseudo-inverse
	cheapest         la.Mat    // the integrators that minimise the cost-to-go, from the other states
	ideal            []float64 // those values a tick ago
	from             []float64 // the input to continue from; empty for none
	fade             []float64 // the part of a jump that the integrators could not take up
	rest             []float64 // scratch for the state at the target
}

func newHandover(p *plant.Problem, law *plant.Law, s *feedback.Stepper) handover {
	first, n := s.FirstIntegrator(), s.States()
	h := handover{
		integral: s.Direct().CopyCols(first, n),
		cheapest: cheapestIntegrators(p, la.FromRows(law.K), first),
		ideal:    make([]float64, n-first),
		from:     make([]float64, 0, s.Inputs),
		fade:     make([]float64, s.Inputs),
		rest:     make([]float64, n),
	}
	weight := la.Root(la.FromRows(p.R)).T()
	h.absorb = la.Mul(la.Pinv(la.Mul(weight, h.integral), absorbTolerance), weight)
	return h
}

// cheapestIntegrators returns −P₂₂⁻¹P₂₁, where xᵀPx is the cost-to-go under the gain k,
// and the second block is the integrators. It is zero where that does not exist.
func cheapestIntegrators(p *plant.Problem, k la.Mat, first int) la.Mat {
	n := len(p.A)
	none := la.New(n-first, first)
	if first == n || k.R == 0 {
		return none
	}
	loop := la.FromRows(p.A).AddMul(1, la.FromRows(p.B), k)
	value, ok := riccati.Stein(loop, la.Quad(la.FromRows(p.R), k).Acc(1, la.FromRows(p.Q)))
	if !ok {
		return none
	}
	rows := value.ViewRows(first, n)
	best, ok := la.Solve(rows.CopyCols(first, n), rows.CopyCols(0, first))
	if !ok {
		return none
	}
	return best.Scale(-1)
}

// Start empties the memory and fills it from what the plant has just done, and from the
// load that was learnt. x lists readings and u the inputs before them, newest first; x[0] is
// the reading that the next Step will get. Where a list runs out, the plant is taken to have rested.
func (c *Controller) Start(x, u [][]float64) {
	c.skipGlide(x[0])
	if len(u) == 0 {
		u = [][]float64{c.glide.goal.U}
	}
	if c.strided != nil {
		x, u = c.strided.Restart(x, u)
		c.strided.restarted = true
	}
	c.startSides(x, u)
	clear(c.traded)
	x, u = c.forward.undisturbed(x, u)
	if c.shaper != nil {
		c.startShaped(x, u)
	} else {
		c.startGliding(x, u)
	}
	clear(c.handover.fade)
	clear(c.beyond)
	c.handover.from = c.handover.from[:0]
	c.started = true
	c.advanced = true
}

// startGliding starts the integrators at their cheapest values, and adds what the load needs.
func (c *Controller) startGliding(x, u [][]float64) {
	h, state, first := &c.handover, c.law.X.V, c.law.FirstIntegrator()
	c.checkLoad()
	c.law.Recall(state, x, u)
	la.Axpy(-1, c.law.Rest(h.rest, c.target.Y, c.target.U), state)
	la.Col(h.ideal).Zero().AddMul(1, h.cheapest, la.Col(state[:first]))
	copy(state[first:], h.ideal)
	if c.load.memory > 0 {
		la.Col(state[first:]).AddMul(1, c.load.integrators, la.Col(c.load.Error))
	}
	c.law.Forget()
	c.assumeLoad()
}

// TakeOver makes the next Step continue from the input u, without a jump. Call it after Start.
func (c *Controller) TakeOver(u []float64) {
	c.handover.from = append(c.handover.from[:0], u...)
	for _, other := range c.waiting() {
		other.TakeOver(u)
	}
}

// blend hides a pending jump: in the integrators as far as they reach, and the rest
// in an offset that fades. out is the law's output, which it keeps up to date.
func (c *Controller) blend(out []float64) {
	h := &c.handover
	h.decay()
	if len(h.from) == 0 {
		return
	}
	jump := h.from
	for j := range jump {
		jump[j] -= c.target.U[j] + out[j]
	}
	copy(h.fade, jump)
	integrators := c.law.X.V[c.law.FirstIntegrator():]
	for i := range integrators {
		step := la.Dot(h.absorb.Row(i), jump)
		integrators[i] += step
		for j := range out {
			out[j] += step * h.integral.At(j, i)
			h.fade[j] -= step * h.integral.At(j, i)
		}
	}
	h.from = h.from[:0]
}

func (h *handover) decay() {
	for j, f := range h.fade {
		h.fade[j] = scalar.FlushTiny(fadeRate * f)
	}
}
