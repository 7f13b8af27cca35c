package la

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func random(rng *rand.Rand, r, c int) Mat {
	m := New(r, c)
	for i := range m.V {
		m.V[i] = rng.NormFloat64()
	}
	return m
}

func near(t *testing.T, what string, a, b Mat, tol float64) {
	t.Helper()
	if d := Sub(a, b).Norm(); !(d <= tol*(1+b.Norm())) {
		t.Fatalf("%s, %d×%d: off by %g", what, a.R, a.C, d)
	}
}

func bothKernels(t *testing.T, f func(*testing.T, *rand.Rand)) {
	t.Run("native", func(t *testing.T) { f(t, rand.New(rand.NewPCG(1, 1))) })
	defer func(v bool) { vector = v }(vector)
	vector = false
	t.Run("portable", func(t *testing.T) { f(t, rand.New(rand.NewPCG(1, 1))) })
}

func TestGemmEqualsGonumAndStaysInItsBlock(t *testing.T) {
	bothKernels(t, func(t *testing.T, rng *rand.Rand) {
		for trial := range 400 {
			size := 19 + 300*(trial/395)
			m, n, k := 1+rng.IntN(size), 1+rng.IntN(size), 1+rng.IntN(size)
			a, b, c := random(rng, m, k), random(rng, k, n), random(rng, m+2, n+9)
			var p mat.Dense
			p.Mul(a.dense(), b.dense())
			want := c.Clone()
			want.Put(1, 1, c.ViewRows(1, m+1).CopyCols(1, n+1).Acc(-2, fromDense(&p)))
			Gemm(m, n, k, -2, a.V, k, 1, b.V, n, c.V[c.C+1:], c.C)
			near(t, "Gemm", c, want, 1e-13)
			near(t, "TMul", TMul(a.T(), b), fromDense(&p), 1e-13)
		}
	})
}

func TestAxpyEqualsAPlainLoopAndStaysInItsRange(t *testing.T) {
	bothKernels(t, func(t *testing.T, rng *rand.Rand) {
		for n := range 3 * shortestVector {
			s := rng.NormFloat64()
			x, y := random(rng, n, 1).V, random(rng, n+vectorWidth, 1).V
			want := slices.Clone(y)
			for i, v := range x {
				want[i] += s * v
			}
			Axpy(s, x, y)
			near(t, "Axpy", Col(y), Col(want), 1e-15)
		}
	})
}

func TestReuseClearsAndKeepsStorageThatFits(t *testing.T) {
	old := Eye(3)
	small := old.Reuse(2, 4)
	near(t, "Reuse", small, New(2, 4), 0)
	if &small.V[0] != &old.V[0] {
		t.Error("storage that fits was not reused")
	}
	near(t, "Reuse", small.Reuse(4, 4), New(4, 4), 0)
}

func TestLaneDots(t *testing.T) {
	bothKernels(t, func(t *testing.T, rng *rand.Rand) {
		a, b := random(rng, 7, 2*Lanes), random(rng, 7, 2*Lanes)
		var sum [Lanes]float64
		LaneDots(&sum, a.V, b.V, a.C, a.R)
		near(t, "LaneDots", Col(sum[:]), Col(TMul(a, b).Diagonal()[:Lanes]), 1e-14)
	})
}

func TestSolversLeaveNoResidual(t *testing.T) {
	bothKernels(t, func(t *testing.T, rng *rand.Rand) {
		for n := 1; n < 24; n++ {
			a, b := random(rng, n, n), random(rng, n, 6)
			x, _ := Solve(a, b)
			near(t, "Solve", Mul(a, x), b, 1e-10)
			p := TMul(a, a).Shift(0.1)
			c, _ := Chol(p)
			near(t, "Chol", Mul(p, c.Solve(b)), b, 1e-10)
			if _, ok := Chol(p.Scale(-1)); ok {
				t.Fatal("factored a negative definite matrix")
			}
			f := Root(MulT(b, b))
			near(t, "Root", MulT(f, f), MulT(b, b), 1e-12)

			s, z, _ := Schur(a)
			near(t, "Schur", Mul(z, s, z.T()), a, 1e-12)
			y := b.Clone()
			Resolve(s, 0.6+0.8i, y)
			re, im := y.CopyCols(0, 3), y.CopyCols(3, 6)
			back := Beside(re.Scale(0.6).Acc(-0.8, im), im.Scale(0.6).Acc(0.8, re)).AddMul(-1, s, y)
			near(t, "Resolve", back, b, 1e-10)

			r := Radius(Eigenvalues(a))
			if !Stable(a.Scale(0.9999/r)) || Stable(a.Scale(1.0001/r)) {
				t.Fatalf("Stable misjudges n = %d", n)
			}
		}
	})
}

func TestHermitianEqualsRealEmbedding(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for trial := range 200 {
		n, rows := 1+trial%17, 1+rng.IntN(20)
		re, im := random(rng, rows, n), random(rng, rows, n)
		if trial%5 == 0 { // every eigenvalue the same
			rows, re, im = n, Eye(n), Eye(n)
		}
		g := Stack(Beside(re, im.Scale(-1)), Beside(im, re))
		gram := TMul(g, g)
		all, _ := EigSym(gram)
		top := slices.Max(all)
		h := NewHermitian(n)
		h.Gram(re.V, im.V, rows, n)
		if !h.Below(top*(1+1e-9)) || h.Below(top*(1-1e-9)) {
			t.Fatalf("Below misjudges trial %d", trial)
		}
		if got := h.Max(); math.Abs(got-top) > 1e-10*top {
			t.Fatalf("trial %d: Max = %v, want %v", trial, got, top)
		}
		h.Gram(re.V, im.V, rows, n)
		for j, value := range h.Values() {
			v := New(2*n, 1)
			h.Vector(j, v.V[:n], v.V[n:])
			near(t, "eigenpair", Mul(gram, v), v.Scale(value), 1e-10)
			near(t, "length", TMul(v, v), Eye(1), 1e-12)
		}
	}
}
