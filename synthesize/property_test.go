package synthesize

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/riccati"
	"github.com/coarseid/coarseid/internal/numeric/scaled"
	"github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

// eachSeed runs f on so many seeds, or on as many as SEEDS asks for.
func eachSeed(t *testing.T, seeds int, f func(t *testing.T, seed int, rng *rand.Rand)) {
	for seed := range testkit.Seeds(seeds) {
		t.Run(strconv.Itoa(seed), func(t *testing.T) { f(t, seed, testkit.Rand(seed)) })
	}
}

func spd(rng *rand.Rand, n int) la.Mat {
	m := testkit.Normal(rng, n, n)
	return la.MulT(m, m).Shift(0.2)
}

// randomProblem draws a problem whose least gain is level. Odd seeds get balls;
// every third seed has a stable mode that no input reaches.
func randomProblem(t testing.TB, seed int, rng *rand.Rand, n, p int, level float64) *plant.Problem {
	a, b := testkit.WithRadius(rng, n, 0.6+0.6*rng.Float64()), testkit.Normal(rng, n, p)
	if seed%3 == 2 && n > 1 {
		clear(a.Row(n - 1))
		clear(b.Row(n - 1))
		a.Set(n-1, n-1, 0.95*rng.Float64())
	}
	w := spd(rng, n)
	pr := &plant.Problem{Q: spd(rng, n).Scale(math.Pow(10, 4*rng.Float64()-3)).Rows(), R: spd(rng, p).Rows()}
	pr.A, pr.B, pr.W = a.Rows(), b.Rows(), w.Rows()
	if seed%2 == 1 {
		pr.EpsA, pr.EpsB = new(0.02+0.1*rng.Float64()), new(0.02+0.1*rng.Float64())
		if seed%4 == 1 {
			pr.W = nil
		}
	} else {
		pr.E, pr.D = la.Root(w).Rows(), spd(rng, n+p).Scale(0.01).Rows()
	}
	least, _ := (&design{Problem: scaled.New(pr)}).leastLevel(t.Context())
	if pr.EpsA != nil {
		*pr.EpsA, *pr.EpsB = *pr.EpsA*level/least, *pr.EpsB*level/least
	} else {
		pr.D = la.FromRows(pr.D).Scale(level / least).Rows()
	}
	return pr
}

func smallProblem(t testing.TB, seed int, rng *rand.Rand, level float64) *plant.Problem {
	return randomProblem(t, seed, rng, 1+rng.IntN(5), 1+rng.IntN(3), level)
}

// inUnits restates an ellipsoid problem for the signals sx·x and su·u.
func inUnits(p *plant.Problem, sx, su []float64) *plant.Problem {
	ix, iu := la.Recip(sx), la.Recip(su)
	to := func(m plant.Matrix, left, right []float64) plant.Matrix {
		return la.FromRows(m).Rescale(left, right).Rows()
	}
	q := &plant.Problem{Q: to(p.Q, ix, ix), R: to(p.R, iu, iu)}
	q.A, q.B, q.W = to(p.A, sx, ix), to(p.B, sx, iu), to(p.W, sx, sx)
	q.E, q.D = to(p.E, sx, nil), to(p.D, nil, append(ix, iu...))
	return q
}

func units(rng *rand.Rand, n int) []float64 {
	s := make([]float64, n)
	for i := range s {
		s[i] = math.Pow(10, 12*rng.Float64()-6)
	}
	return s
}

func certified(t *testing.T, p *plant.Problem, o Options) *Result {
	t.Helper()
	r := solve(t, p, o)
	if r.Outcome != Certified {
		t.Fatalf("%+v: %s: %s", o, r.Outcome, r.Reason)
	}
	return r
}

func TestBarelyFeasibleIsCertifiedAndMethodsAreOrdered(t *testing.T) {
	eachSeed(t, testkit.SweepSize(12, 36), func(t *testing.T, seed int, rng *rand.Rand) {
		p := smallProblem(t, seed, rng, []float64{0.989, 0.989, 0.95, 0.8, 0.5}[seed%5])
		if p.E != nil && seed%4 == 0 {
			p = inUnits(p, units(rng, len(p.A)), units(rng, len(p.R)))
		}
		previous := 0.0
		for _, method := range []Method{FIR, Static, Lyapunov} {
			c := certified(t, p, Options{Method: method}).Certificate
			if c.Gain() > 0.999 || c.NominalCost() < previous*(1-1e-9) {
				t.Errorf("%s: gain %v, cost %v after %v", method, c.Gain(), c.NominalCost(), previous)
			}
			previous = c.NominalCost()
		}
	})
}

func TestJustInfeasibleIsRefusedWithItsLevel(t *testing.T) {
	eachSeed(t, 12, func(t *testing.T, seed int, rng *rand.Rand) {
		r := solve(t, smallProblem(t, seed, rng, 1.01), Options{})
		if r.Outcome != Infeasible || r.Certificate != nil || r.Advice == "" {
			t.Fatalf("%+v", r)
		}
		testkit.Near(t, "best level", r.BestLevel, 1.01, 0.003)
	})
}

// Judged from the published realization alone, with dense linear algebra.
func TestCertificatesHoldOnTheSetsBoundary(t *testing.T) {
	all := []Options{{}, {Method: Static}, {Method: Lyapunov}, {Tail: ZeroTail}, {Tail: SlackTail}, {Search: true},
		{Method: Static, Search: true}, {Tail: SlackTail, Search: true}, {Tail: ZeroTail, Search: true}}
	eachSeed(t, testkit.SweepSize(18, 36), func(t *testing.T, seed int, rng *rand.Rand) {
		o := all[seed%len(all)]
		o.Length = 8
		p := randomProblem(t, seed/2+seed%2*3, rng, 1+rng.IntN(3), 1+rng.IntN(2), 0.3+0.6*rng.Float64())
		r := solve(t, p, o)
		if r.Outcome == Infeasible && o.Tail != "" {
			return // eight taps need not be enough
		}
		if r.Outcome != Certified {
			t.Fatalf("%+v: %s", o, r.Reason)
		}
		c, n, m := r.Certificate, len(p.A), len(p.R)
		e, d, w := la.FromRows(p.E), la.FromRows(p.D), la.Eye(n)
		if alpha := c.Law().Alpha; p.EpsA != nil {
			e, d = la.Eye(n), la.Diag(append(la.Fill(n, *p.EpsA/math.Sqrt(alpha)), la.Fill(m, *p.EpsB/math.Sqrt(1-alpha))...))
		}
		if p.W != nil {
			w = la.FromRows(p.W)
		}
		z := c.Realization()
		law := feedback.System{A: la.FromRows(z.A), B: la.FromRows(z.B), C: la.FromRows(z.C), D: la.FromRows(z.D)}
		law.B.C, law.C.R = n, m
		costAt := func(delta la.Mat) float64 {
			loop, out := law.Close(delta.CopyCols(0, n).Acc(1, la.FromRows(p.A)), delta.CopyCols(n, n+m).Acc(1, la.FromRows(p.B)))
			value, ok := riccati.Stein(loop, la.Quad(la.BlockDiag(la.FromRows(p.Q), la.FromRows(p.R)), out))
			if !ok {
				return math.Inf(1)
			}
			return la.Dot(value.ViewRows(0, n).CopyCols(0, n).V, w.V)
		}
		testkit.Near(t, "nominal cost", c.NominalCost(), costAt(la.New(n, n+m)), 1e-6)

		loop, out := law.Close(la.FromRows(p.A), la.FromRows(p.B))
		in := la.Stack(e, la.New(law.A.R, e.C))
		peak, at := testkit.Sweep(loop, in, la.Mul(d, out), 300)
		if c.Gain() < peak || c.Gain() > 1.01*peak {
			t.Errorf("certified gain %v, swept peak %v", c.Gain(), peak)
		}
		// The worst plants align F with the peak's singular vectors; the rest are random.
		g := testkit.Response(loop, in, la.Mul(d, out), at).CopyCols(0, e.C)
		fs := []la.Mat{g.ViewRows(0, d.R).T(), g.ViewRows(d.R, 2*d.R).T()}
		for range 10 {
			fs = append(fs, testkit.Normal(rng, e.C, d.R))
		}
		for _, f := range fs {
			u, _, v := la.SVD(f)
			for _, sign := range []float64{-1, 1} {
				if cost := costAt(la.Mul(e, u, v.T(), d).Scale(sign)); cost > c.CostBound() {
					t.Errorf("a plant in the set costs %v, above the bound %v", cost, c.CostBound())
				}
			}
		}
	})
}

func TestUnitsChangeNothingElse(t *testing.T) {
	all := []Options{{}, {Method: Static}, {Method: Lyapunov}, {Tail: ZeroTail}, {Search: true}}
	eachSeed(t, 15, func(t *testing.T, seed int, rng *rand.Rand) {
		p, o := smallProblem(t, 2*seed, rng, 0.7), all[seed%len(all)]
		sx, su := units(rng, len(p.A)), units(rng, len(p.R))
		a, b := solve(t, p, o), solve(t, inUnits(p, sx, su), o)
		if a.Outcome != b.Outcome || a.Outcome == Failed {
			t.Fatalf("%s became %s", a.Reason, b.Reason)
		}
		if a.Outcome == Certified {
			testkit.Near(t, "cost", b.Certificate.NominalCost(), a.Certificate.NominalCost(), 1e-4)
			testkit.Near(t, "gain", b.Certificate.Gain(), a.Certificate.Gain(), 2e-4)
			want := la.FromRows(a.Certificate.Realization().D)
			got := la.FromRows(b.Certificate.Realization().D).Rescale(la.Recip(su), sx)
			if off := la.Sub(got, want).Norm() / want.Norm(); off > 1e-3 {
				t.Errorf("the first tap moved by %g", off)
			}
		}
	})
}

func TestTapsPayOnTheLaplacian(t *testing.T) {
	for _, c := range reference(t) {
		if c.Name[:4] == "lapl" && c.Runs[0].Outcome == Certified {
			fir, static := certified(t, c.Problem, Options{}), certified(t, c.Problem, Options{Method: Static})
			if ratio := fir.Certificate.NominalCost() / static.Certificate.NominalCost(); ratio > 0.95 {
				t.Errorf("%s: fir costs %.3f of static", c.Name, ratio)
			}
		}
	}
}
