package synthesize

import (
	"context"
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/par"
)

// term is a point's share of the ADMM problem. The multiplier outlives a round;
// the rest is rebuilt for each, with rows weighed by α and by √ρ.
type term struct {
	rho        float64
	multiplier la.Mat  // half the Lagrange multiplier of G without α's weights
	force      float64 // its nuclear norm, with them

	root             float64 // √ρ
	base, lift, tail la.Mat
	state, excess    la.Mat // G + U, and its part U beyond the bound
	eig              *la.Hermitian
	values           []float64 // squared singular values of state; nil if all are well inside
	beyond           float64   // the nuclear norm of excess
	work, pulled     la.Mat
	vector           []float64
}

// admm alternates, on a fixed set of points, between least squares over the taps
// and clipping singular values at each point.
type admm struct {
	*firSolver
	points   []*point
	ls       *leastSquares
	waves, m la.Mat // all points' waves, and their M or its adjoint
	moved    la.Mat
	state    []float64 // every term's state, end to end
	residual []float64
}

func newADMM(f *firSolver, points []*point) (*admm, error) {
	size := 2 * f.rows * f.cols
	a := &admm{firSolver: f, points: points, waves: la.New(2*len(points), f.Length), m: la.New(2*len(points), f.P*f.cols),
		moved: la.Mul(f.reach, f.taps), state: make([]float64, size*len(points)), residual: make([]float64, size*len(points))}
	weights, inverse := f.weights(), la.Recip(f.weights())
	par.For(f.workers, len(points), func(_, i int) {
		p, t := points[i], points[i].term
		t.root = math.Sqrt(t.rho)
		t.base, t.lift, t.tail = p.base.Scale(t.root), p.lift.Scale(t.root), p.tail.Scale(t.root)
		t.state = la.Mat{R: 2 * f.rows, C: f.cols, V: a.state[i*size : (i+1)*size]}
		scaled := t.multiplier.Scale(1 / t.root)
		if !p.remainder {
			weigh(t.base, weights)
			weigh(t.lift, weights)
			weigh(scaled, inverse)
			if t.tail.R > 0 {
				weigh(t.tail, weights)
			}
		}
		a.waves.Put(2*i, 0, p.wave)
		p.respond(t.state, a.at(i), f.taps, a.moved, weights)
		la.Scal(t.root, t.state.V)
		t.state.Acc(1, scaled)
	})
	var err error
	a.ls, err = newLeastSquares(f.youla, f.seen, a.gram())
	return a, err
}

// at views point i's rows of m as a complex p×k matrix.
func (a *admm) at(i int) la.Mat { return la.Mat{R: 2 * a.P, C: a.cols, V: a.m.ViewRows(2*i, 2*i+2).V} }

// gram returns Σ JᵀJ over the points, J being the linear part of G. Without the
// slack it is block Toeplitz, so it costs a transform and not a product.
func (a *admm) gram() la.Mat {
	p := a.P
	symbols := la.New(2*len(a.points), p*p)
	cross, tails := la.New(2*len(a.points), p*a.N), la.New(a.N, a.N)
	for i, point := range a.points {
		t := point.term
		copy(symbols.ViewRows(2*i, 2*i+2).V, la.TMul(t.lift, t.lift.CopyCols(0, p)).V)
		if t.tail.R > 0 {
			copy(cross.ViewRows(2*i, 2*i+2).V, la.TMul(t.lift, t.tail).V)
			tails.AddTMul(1, t.tail, t.tail)
		}
	}
	gram := la.New(a.h.R, a.h.C)
	for l, block := range la.TMul(a.waves, symbols).Rows() {
		addDiagonal(gram, l, la.Mat{R: p, C: p, V: block})
	}
	if a.Tail == SlackTail {
		mixed := la.Mat{R: a.h.R, C: a.N, V: la.TMul(a.waves, cross).V}
		gram.AddMul(-2, mixed, a.reach).Acc(1, la.Quad(tails, a.reach)).Sym()
	}
	return gram
}

// run iterates, and leaves the taps in the solver and the multipliers in the terms.
func (a *admm) run(ctx context.Context, iterations int) error {
	mixer := newAnderson(len(a.state))
	for range iterations {
		if err := ctx.Err(); err != nil {
			return err
		}
		a.clip()
		a.ls.solve(a.pull(a.taps, func(t *term) la.Mat {
			for i, s := range t.state.V {
				t.work.V[i] = s - 2*t.excess.V[i] - t.base.V[i]
			}
			return t.work
		}))
		a.respond(a.taps, func(i int, t *term) {
			r := a.residual[i*len(t.work.V):]
			for j, g := range t.work.V {
				r[j] = g - t.state.V[j] + t.excess.V[j]
			}
		})
		if a.Search {
			a.nominal = a.cost(a.seen, a.taps) + a.fixed
		}
		mixer.step(a.state, a.residual)
	}
	a.clip()
	for _, p := range a.points {
		t := p.term
		t.multiplier, t.force = t.excess.Scale(t.root), t.beyond*t.root
		if !p.remainder {
			weigh(t.multiplier, a.weights())
		}
	}
	return nil
}

// pull writes Σ Jᵀ·of(term) into dst.
func (a *admm) pull(dst la.Mat, of func(*term) la.Mat) la.Mat {
	par.For(a.workers, len(a.points), func(_, i int) {
		t := a.points[i].term
		g := of(t)
		a.at(i).Zero().AddTMul(1, t.lift, g)
		t.pulled.Zero().AddTMul(1, t.tail, g)
	})
	la.Mat{R: a.Length, C: a.m.C, V: dst.V}.Zero().AddTMul(1, a.waves, a.m)
	if a.Tail == SlackTail {
		a.moved.Zero()
		for _, p := range a.points {
			a.moved.Acc(1, p.term.pulled)
		}
		dst.AddTMul(-1, a.reach, a.moved)
	}
	return dst
}

// respond puts each point's G for the taps into its work matrix, and calls then.
func (a *admm) respond(taps la.Mat, then func(int, *term)) {
	a.m.Zero().AddMul(1, a.waves, la.Mat{R: a.Length, C: a.m.C, V: taps.V})
	if a.Tail == SlackTail {
		a.moved.Zero().AddMul(1, a.reach, taps)
	}
	par.For(a.workers, len(a.points), func(_, i int) {
		t := a.points[i].term
		copy(t.work.V, t.base.V)
		t.work.AddMul(1, t.lift, a.at(i)).AddMul(-1, t.tail, a.moved)
		then(i, t)
	})
}

// dual is a lower bound on the cost of any law with a given gain, at the present α.
// The Lagrangian's minimum is quadratic in the multipliers' common scale, and this is its peak:
//
//	cost ≥ least + (reach − price·gain)₊² / 4·curve
type dual struct{ least, reach, price, curve float64 }

func (d dual) at(gain float64) float64 {
	over := max(d.reach-d.price*gain, 0)
	return d.least + over*over/(4*d.curve+1e-13*d.least+1e-300)
}

func (a *admm) dual() dual {
	taps := a.plain.solve(a.pull(la.New(a.taps.R, a.taps.C), func(t *term) la.Mat { return t.work.Zero().Acc(-1, t.excess) }))
	a.respond(taps, func(int, *term) {})
	d := dual{least: a.least, curve: max(a.cost(a.seen, taps)+a.fixed-a.least, 0)}
	d.reach = 2 * d.curve
	slack := 0.0
	for _, p := range a.points {
		d.reach += 2 * la.Dot(p.term.excess.V, p.term.work.V)
		if p.remainder {
			slack = 2 * p.term.force
		} else {
			d.price += 2 * p.term.force
		}
	}
	d.price = max(d.price, slack)
	return d
}
