package synthesize

import (
	"context"
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/par"
)

// admm solves the FIR program on a fixed set of points, by the alternating
// direction method of multipliers. With f the cost of the taps y, the program is
//
//	minimise f(y)  subject to  Gᵢ(y) = Zᵢ  and  ‖Zᵢ‖₂ ≤ level  at each point i.
//
// The scaled form of the method (Boyd, Parikh, Chu, Peleato and Eckstein,
// Distributed Optimization and Statistical Learning via the Alternating Direction
// Method of Multipliers, 2011, section 3.1.1) repeats
//
//	y ← argmin f(y) + Σ ρᵢ‖Gᵢ(y) − Zᵢ + Uᵢ‖²
//	Zᵢ ← Π(Gᵢ(y) + Uᵢ)
//	Uᵢ ← Uᵢ + Gᵢ(y) − Zᵢ,
//
// where Π clips singular values at the level. Only S = G + U is stored, since
// Z = Π(S) and U = S − Z follow from it. An iteration is then S ← S + (G(y) − Z),
// a fixed-point iteration that Anderson's method speeds up.
type admm struct {
	*firSolver
	points   []*point
	waves    la.Mat    // The waves of all points, two rows each.
	m        la.Mat    // M at all points, or its adjoint.
	reachY   la.Mat    // reach·y, or its adjoint. Only the slack tail uses it.
	s        []float64 // S at all points, end to end.
	residual []float64 // G − Z, laid out like s.
}

// term is one point's share of the ADMM problem.
type term struct {
	// These fields outlive a round.
	rho        float64 // The penalty ρ.
	lambda     la.Mat  // Half the Lagrange multiplier of G, without α's weights.
	lambdaNorm float64 // The nuclear norm of lambda, with α's weights.

	// These are rebuilt for each round. Their rows are weighed by α and by √ρ.
	sqrtRho    float64
	g0, gM, gV la.Mat    // G = g0 + gM·M − gV·reach·y.
	s          la.Mat    // S = G + U.
	u          la.Mat    // The scaled multiplier U, which is the part of S beyond the bound.
	uNorm      float64   // The nuclear norm of U.
	sigma2     []float64 // The squared singular values of S, or nil if all are well inside the bound.

	// These are scratch space.
	eig      *la.Hermitian
	work     la.Mat
	adjointV la.Mat
	vector   []float64
}

func (f *firSolver) newTerm() *term {
	t := &term{
		lambda: la.New(2*f.rows, f.cols),
		u:      la.New(2*f.rows, f.cols),
		work:   la.New(2*f.rows, f.cols),
		eig:    la.NewHermitian(f.cols),
		vector: make([]float64, 2*f.cols),
	}
	if f.Tail == SlackTail {
		t.adjointV = la.New(f.N, f.cols)
	}
	return t
}

// newADMM starts a round from the solver's taps and the terms' multipliers.
func newADMM(f *firSolver, points []*point) (*admm, error) {
	size := 2 * f.rows * f.cols
	a := &admm{
		firSolver: f,
		points:    points,
		waves:     la.New(2*len(points), f.Length),
		m:         la.New(2*len(points), f.P*f.cols),
		reachY:    la.Mul(f.reach, f.taps),
		s:         make([]float64, size*len(points)),
		residual:  make([]float64, size*len(points)),
	}
	weights := f.weights()
	inverse := la.Recip(weights)
	par.For(f.workers, len(points), func(_, i int) {
		p := points[i]
		t := p.term
		t.sqrtRho = math.Sqrt(t.rho)
		t.g0 = p.g0.Scale(t.sqrtRho)
		t.gM = p.gM.Scale(t.sqrtRho)
		t.gV = p.gV.Scale(t.sqrtRho)
		u := t.lambda.Scale(1 / t.sqrtRho)
		if !p.remainder {
			weigh(t.g0, weights)
			weigh(t.gM, weights)
			weigh(u, inverse)
			if t.gV.R > 0 {
				weigh(t.gV, weights)
			}
		}
		a.waves.Put(2*i, 0, p.wave)

		t.s = la.Mat{R: 2 * f.rows, C: f.cols, V: a.s[i*size : (i+1)*size]}
		p.respond(t.s, a.mAt(i), f.taps, a.reachY, weights)
		la.Scal(t.sqrtRho, t.s.V)
		t.s.Acc(1, u)
	})
	return a, a.yUpdate.factorise(a.gram())
}

// run iterates. It leaves the taps in the solver and the multipliers in the terms.
func (a *admm) run(ctx context.Context, iterations int) error {
	a.accelerator.reset(len(a.s))
	for range iterations {
		if err := ctx.Err(); err != nil {
			return err
		}
		a.project()
		a.updateTaps()
		a.updateResidual()
		if a.Search {
			a.nominal = a.wholeCost(a.taps)
		}
		a.accelerator.step(a.s, a.residual)
	}
	a.accelerator.release()
	a.project()
	for _, p := range a.points {
		t := p.term
		t.lambda = t.u.Scale(t.sqrtRho)
		t.lambdaNorm = t.uNorm * t.sqrtRho
		if !p.remainder {
			weigh(t.lambda, a.weights())
		}
	}
	return nil
}

// updateTaps is the update of y. It draws the linear part of G towards Z − U − g0.
func (a *admm) updateTaps() {
	a.adjoint(a.taps, func(t *term) {
		for i, s := range t.s.V {
			t.work.V[i] = s - 2*t.u.V[i] - t.g0.V[i]
		}
	})
	a.yUpdate.solve(a.taps)
}

// updateResidual computes G(y) − Z, with Z = S − U.
func (a *admm) updateResidual() {
	a.evaluate(a.taps, func(i int, t *term) {
		r := a.residual[i*len(t.work.V):]
		for j, g := range t.work.V {
			r[j] = g - t.s.V[j] + t.u.V[j]
		}
	})
}

// evaluate puts G(taps) into each term's work matrix, and then calls use on the term.
func (a *admm) evaluate(taps la.Mat, use func(i int, t *term)) {
	a.m.Zero().AddMul(1, a.waves, a.rowPerTap(taps))
	if a.Tail == SlackTail {
		a.reachY.Zero().AddMul(1, a.reach, taps)
	}
	par.For(a.workers, len(a.points), func(_, i int) {
		t := a.points[i].term
		copy(t.work.V, t.g0.V)
		t.work.AddMul(1, t.gM, a.mAt(i))
		t.work.AddMul(-1, t.gV, a.reachY)
		use(i, t)
	})
}

// adjoint calls fill to set each term's work matrix, and writes Σ Jᵀ·work into dst.
// J is the linear part of G.
func (a *admm) adjoint(dst la.Mat, fill func(*term)) {
	par.For(a.workers, len(a.points), func(_, i int) {
		t := a.points[i].term
		fill(t)
		a.mAt(i).Zero().AddTMul(1, t.gM, t.work)
		t.adjointV.Zero().AddTMul(1, t.gV, t.work)
	})
	a.rowPerTap(dst).Zero().AddTMul(1, a.waves, a.m)
	if a.Tail == SlackTail {
		a.reachY.Zero()
		for _, p := range a.points {
			a.reachY.Acc(1, p.term.adjointV)
		}
		dst.AddTMul(-1, a.reach, a.reachY)
	}
}

// gram returns Σ JᵀJ over the points. Without the slack it is block Toeplitz,
// so it costs a Fourier transform and not a product. The next call overwrites the result.
func (a *admm) gram() la.Mat {
	p := a.P
	mm := la.New(2*len(a.points), p*p)   // gM*·gM at each point.
	mv := la.New(2*len(a.points), p*a.N) // gM*·gV at each point.
	vv := la.New(a.N, a.N)               // The sum of gV*·gV.
	for i, point := range a.points {
		t := point.term
		copy(mm.ViewRows(2*i, 2*i+2).V, la.TMul(t.gM, t.gM.CopyCols(0, p)).V)
		if t.gV.R > 0 {
			copy(mv.ViewRows(2*i, 2*i+2).V, la.TMul(t.gM, t.gV).V)
			vv.AddTMul(1, t.gV, t.gV)
		}
	}
	a.gramSpace = a.gramSpace.Reuse(a.h.R, a.h.C)
	gram := a.gramSpace
	setToeplitz(gram, la.Mat{R: gram.R, C: p, V: la.TMul(a.waves, mm).V})
	if a.Tail == SlackTail {
		cross := la.Mat{R: a.h.R, C: a.N, V: la.TMul(a.waves, mv).V}
		gram.AddMul(-2, cross, a.reach)
		gram.Acc(1, la.Quad(vv, a.reach))
		gram.Sym()
	}
	return gram
}

// mAt views point i's rows of m as a complex matrix with a row for each input.
func (a *admm) mAt(i int) la.Mat {
	return la.Mat{R: 2 * a.P, C: a.cols, V: a.m.ViewRows(2*i, 2*i+2).V}
}

// rowPerTap views the taps with one whole tap in each row.
func (a *admm) rowPerTap(taps la.Mat) la.Mat {
	return la.Mat{R: a.Length, C: a.m.C, V: taps.V}
}
