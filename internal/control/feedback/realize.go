package feedback

import (
	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// System is ξ⁺ = Aξ + Bx, u = Cξ + Dx.
type System struct{ A, B, C, D la.Mat }

// Realize returns a policy's state-space form, on its lifted state.
func Realize(p *plant.Policy) System {
	if len(p.Law.PhiX) > 0 {
		return realizePaper(&p.Law)
	}
	// Substituting ŵ gives a filter with p states a tap, where storing ŵ would take n:
	// u = (K + M₀)x + Σ_{k≥1} (M_k − M_{k−1}A) x(t−k) − M_{k−1}B u(t−k).
	k, taps := la.FromRows(p.Law.K), len(p.Law.M)
	order := k.R * taps
	s := System{la.New(order, order), la.New(order, k.C), la.New(k.R, order), k}
	if taps == 0 {
		return s
	}
	a, b := la.FromRows(p.Model.A), la.FromRows(p.Model.B)
	s.C.Put(0, 0, la.Eye(k.R))
	s.D.Acc(1, la.FromRows(p.Law.M[0]))
	for l, tap := range p.Law.M {
		m := la.FromRows(tap)
		onInput := la.Mul(m, b).Scale(-1)
		onState := la.Mul(onInput, s.D).AddMul(-1, m, a)
		if l+1 < taps {
			onState.Acc(1, la.FromRows(p.Law.M[l+1]))
			s.A.Put(l*k.R, (l+1)*k.R, la.Eye(k.R))
		}
		s.A.Put(l*k.R, 0, onInput)
		s.B.Put(l*k.R, 0, onState)
	}
	return s
}

// RealizeUnfiltered is Realize with the filters as part of the law's own state. It also returns the layout of what is left.
func RealizeUnfiltered(p *plant.Policy) (System, layout.Layout) {
	s := Realize(p)
	whole := layoutOf(&p.Model.Layout, s.D.C, s.D.R)
	plain := whole.Unfiltered()
	if len(whole.Filters) == 0 {
		return s, plain
	}
	given, filters := plain.StatesIn(whole), la.Range(whole.FirstFilter(), whole.FirstIntegrator())
	// The filters follow f⁺ = F·x + G·u, where u = Cξ + Dx is the law's own output.
	n := whole.States()
	rows := whole.Lift(la.New(whole.Sensors, n+whole.Inputs)).Pick(filters, nil)
	g := rows.CopyCols(n, rows.C)
	onState := la.Stack(s.B, rows.CopyCols(0, n).AddMul(1, g, s.D))
	return System{
		A: la.Beside(la.Stack(s.A, la.Mul(g, s.C)), onState.Pick(nil, filters)),
		B: onState.Pick(nil, given),
		C: la.Beside(s.C, s.D.Pick(nil, filters)),
		D: s.D.Pick(nil, given),
	}, plain
}

// realizePaper's state is the last L − 1 estimates of the disturbance.
func realizePaper(l *plant.Law) System {
	d := la.FromRows(l.PhiU[0])
	n := d.C
	x, u := abreast(l.PhiX[1:], n, n), abreast(l.PhiU[1:], d.R, n)
	s := System{la.New(x.C, x.C), la.New(x.C, n), u.AddMul(-1, d, x), d}
	if x.C > 0 {
		s.A.Put(0, 0, x.Scale(-1))
		s.B.Put(0, 0, la.Eye(n))
	}
	for i := n; i < x.C; i++ {
		s.A.Set(i, i-n, 1)
	}
	return s
}

// Close returns the state matrix of x⁺ = Ax + Bu under s, and the map from that state to [x; u].
func (s System) Close(a, b la.Mat) (loop, out la.Mat) {
	loop = la.Stack(la.Beside(la.Mul(b, s.D).Acc(1, a), la.Mul(b, s.C)), la.Beside(s.B, s.A))
	out = la.Stack(la.Beside(la.Eye(a.R), la.New(a.R, s.A.R)), la.Beside(s.D, s.C))
	return loop, out
}

// Across closes one policy around models of another order.
type Across struct {
	joint      layout.Layout
	controller System
	place      la.Mat // picks the models' state and input from the joint ones
}

// NewAcross prepares for models of the given shape, on the policy's signals.
func NewAcross(p *plant.Policy, models layout.Layout) *Across {
	c, own := RealizeUnfiltered(p)
	joint := own.Union(models)
	pick := func(l layout.Layout) la.Mat { return la.Eye(joint.States()).Pick(l.StatesIn(joint), nil) }
	c.B = la.Mul(c.B, pick(own))
	c.D = la.Mul(c.D, pick(own))
	return &Across{joint, c, la.BlockDiag(pick(models), la.Eye(own.Inputs))}
}

// Order is the size of the closed loop.
func (c *Across) Order() int { return c.joint.States() + c.controller.A.R }

// Close returns the policy's closed loop on the model whose sensors' rows of [A B] are theta.
func (c *Across) Close(theta la.Mat) la.Mat {
	ab := c.joint.Lift(la.Mul(theta, c.place))
	loop, _ := c.controller.Close(ab.CopyCols(0, ab.R), ab.CopyCols(ab.R, ab.C))
	return loop
}
