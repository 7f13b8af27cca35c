package riccati

import (
	"errors"
	"math"
	"testing"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/testkit"
)

type rows = [][]float64

func TestDAREX(t *testing.T) {
	var cases []struct {
		Name          string
		A, B, Q, R, X rows
	}
	testkit.ReadJSON(t, testkit.Case(t, "riccati.json"), &cases)
	for _, c := range cases {
		_, p, err := LQR(la.FromRows(c.A), la.FromRows(c.B), la.FromRows(c.Q), la.FromRows(c.R))
		if err != nil {
			t.Errorf("%s: %v", c.Name, err)
			continue
		}
		x := la.FromRows(c.X)
		if off := la.Sub(p, x).Norm() / x.Norm(); off > 5e-8 {
			t.Errorf("%s: off by %g", c.Name, off)
		}
	}
}

func TestKnownGains(t *testing.T) {
	for name, c := range map[string]struct {
		a, b, q rows
		k       []float64
	}{
		"singular A":    {rows{{0, 1}, {0, 0}}, rows{{0}, {1}}, rows{{1, 0}, {0, 1}}, []float64{0, 0}},
		"rank-one Q":    {rows{{0.9, 0.1}, {0, 0.8}}, rows{{0}, {1}}, rows{{1e4, -100}, {-100, 1}}, []float64{-7.150414, -1.587969}},
		"badly scaled":  {rows{{1, 1e5}, {0, 1}}, rows{{5000}, {0.1}}, rows{{1e-12, 0}, {0, 1}}, []float64{-9.170746e-7, -1.635596}},
		"unseen growth": {rows{{2}}, rows{{1}}, rows{{0}}, []float64{-1.5}},
	} {
		k, p, err := LQR(la.FromRows(c.a), la.FromRows(c.b), la.FromRows(c.q), la.Eye(1))
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		for i, want := range c.k {
			testkit.Near(t, name, k.V[i], want, 1e-6)
		}
		if name == "singular A" && la.Sub(p, la.Diag([]float64{1, 2})).Norm() > 1e-14 {
			t.Errorf("P = %v", p)
		}
	}
}

func TestUnstabilisable(t *testing.T) {
	_, _, err := LQR(la.Diag([]float64{1.1, 0.5}), la.Col([]float64{0, 1}), la.Eye(2), la.Eye(1))
	if !errors.Is(err, ErrUnstabilisable) {
		t.Fatal(err)
	}
}

func TestBoundedRealAgreesWithASweep(t *testing.T) {
	for seed := range 40 {
		rng := testkit.Rand(seed)
		n := 1 + seed%5
		a, e, c := testkit.WithRadius(rng, n, 0.8), testkit.Normal(rng, n, 2), testkit.Normal(rng, 2, n)
		peak, _ := testkit.Sweep(a, e, c, 600)
		for _, level := range []float64{0.2, 0.7, 0.995, 1.005, 3} {
			_, ok := BoundedReal(a, e, la.TMul(c, c).Scale(math.Pow(level*peak, -2)))
			if ok != (level > 1) {
				t.Errorf("seed %d at %g times the peak: %v", seed, level, ok)
			}
		}
	}
}

// For x⁺ = ax + u + w with only x weighed, deadbeat is best and its gain is 1.
func TestCentralScalar(t *testing.T) {
	for _, level := range []float64{0.99, 1.01} {
		m := la.Diag([]float64{1 / (level * level), 1e-10})
		if _, ok := Central(la.Diag([]float64{1.3}), la.Eye(1), la.Eye(1), m); ok != (level > 1) {
			t.Errorf("level %g: %v", level, ok)
		}
	}
}
