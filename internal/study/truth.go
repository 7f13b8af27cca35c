package study

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/riccati"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
)

// truth is a config's linear plant, x⁺ = Ax + Bu + noise·ξ with sensors Cx, against
// which controllers are judged. Its dead time is part of its state.
type truth struct{ a, b, c, noise la.Mat }

func truthOf(cfg *config.Config) truth {
	s := cfg.Sim
	noise := slices.Repeat(s.Noise, len(s.A)/max(len(s.Noise), 1)) // a single value stands for all states
	t := truth{a: la.FromRows(s.A), b: la.FromRows(s.B), c: la.Eye(len(s.A)), noise: la.Diag(noise)}
	if s.C != nil {
		t.c = la.FromRows(s.C)
	}
	if t.noise.R == 0 {
		t.noise = la.New(t.a.R, 1)
	}
	for range s.Delay {
		t = t.delayed()
	}
	return t
}

// delayed returns the plant with one more tick of dead time. Its state is [x; the last input].
func (t truth) delayed() truth {
	n, p := t.b.R, t.b.C
	return truth{
		a:     la.Stack(la.Beside(t.a, t.b), la.New(p, n+p)),
		b:     la.Stack(la.New(n, p), la.Eye(p)),
		c:     la.Beside(t.c, la.New(t.c.R, p)),
		noise: la.Stack(t.noise, la.New(p, t.noise.C)),
	}
}

// unlikeThePapers says why a config's plant has no true A and B to compare a model with, or returns "".
func unlikeThePapers(cfg *config.Config) string {
	some := func(v []float64) bool { return la.Col(v).Norm() > 0 }
	s := cfg.Sim
	switch {
	case s.A == nil:
		return "is not linear"
	case s.C != nil && (len(s.C) != len(s.A) || la.FromRows(s.C).Shift(-1).Norm() > 0):
		return "has sim.c"
	case s.Delay > 0:
		return "has dead time"
	case cfg.Identify.Stride > 1:
		return "has identify.stride"
	case some(s.SensorNoise) || some(s.Quantum):
		return "has imperfect sensors"
	case !some(s.Noise):
		return "has no sim.noise"
	}
	return ""
}

// close returns the true loop under a policy. Its state is the plant's, the policy's
// history of readings and inputs, and the law's memory; out picks [x; u] from it.
func (t truth) close(p *plant.Policy) (loop, noise, out la.Mat) {
	n := t.a.R
	shape := feedback.LayoutOf(&p.Model)
	law := feedback.Realize(p)
	kept := shape.States()
	// The history only shifts. The plant's next state enters twice: as itself, and through C as the newest reading.
	history := shape.Lift(la.New(shape.Sensors, kept+shape.Inputs))
	both := la.Stack(la.Stack(la.Eye(n), t.c), la.New(kept-t.c.R, n))
	a := la.Beside(la.Mul(both, t.a), la.Stack(la.New(n, kept), history.CopyCols(0, kept)))
	b := la.Stack(la.New(n, t.b.C), history.CopyCols(kept, history.C)).AddMul(1, both, t.b)
	// The law does not see the plant's own state.
	law.B = la.Beside(la.New(law.B.R, n), law.B)
	law.D = la.Beside(la.New(law.D.R, n), law.D)
	loop, out = law.Close(a, b)
	noise = la.Stack(la.Mul(both, t.noise), la.New(law.A.R, t.noise.C))
	out = la.Stack(out.ViewRows(0, n), out.ViewRows(n+kept, out.R))
	return loop, noise, out
}

func (t truth) stabilisedBy(c *safety.Certificate) bool {
	loop, _, _ := t.close(&plant.Policy{Model: c.Problem().Model, Law: *c.Law()})
	return la.Stable(loop)
}

// weights returns a problem's Q, without any integrators and on the true state, and its R.
func (t truth) weights(p *plant.Problem) (q, r la.Mat) {
	onSensors := la.FromRows(p.Q[:t.c.R]).CopyCols(0, t.c.R)
	return la.Quad(onSensors, t.c), la.FromRows(p.R)
}

// best returns J★ under a problem's weights, or NaN if nothing stabilises the plant.
func (t truth) best(p *plant.Problem) float64 {
	q, r := t.weights(p)
	_, value, err := riccati.LQR(t.a, t.b, q, r)
	if err != nil {
		return math.NaN()
	}
	return la.Quad(value, t.noise).Trace()
}

// excess returns J/J★ − 1 for a law, which is infinite if the true loop is unstable.
func (t truth) excess(p *plant.Problem, law *plant.Law) float64 {
	loop, noise, out := t.close(&plant.Policy{Model: p.Model, Law: *law})
	value, ok := riccati.Stein(loop, la.Quad(la.BlockDiag(t.weights(p)), out))
	if !ok {
		return math.Inf(1)
	}
	return la.Quad(value, noise).Trace()/t.best(p) - 1
}

// excessOf counts a refusal as infinitely costly.
func (t truth) excessOf(c *safety.Certificate) float64 {
	if c == nil {
		return math.Inf(1)
	}
	return t.excess(c.Problem(), c.Law())
}

// errors returns ‖Â − A‖ and ‖B̂ − B‖.
func (t truth) errors(m *plant.Model) (a, b float64) {
	return la.Norm2(la.Sub(la.FromRows(m.A), t.a)), la.Norm2(la.Sub(la.FromRows(m.B), t.b))
}

// inside reports whether the true plant is in a model's ellipsoid.
func (t truth) inside(m *plant.Model) bool {
	miss := la.Sub(la.Beside(t.a, t.b), la.Beside(la.FromRows(m.A), la.FromRows(m.B)))
	f := la.Mul(la.Pinv(la.FromRows(m.E), 0), miss, la.Pinv(la.FromRows(m.D), 0)) // miss = E·F·D
	return la.Norm2(f) <= 1
}
