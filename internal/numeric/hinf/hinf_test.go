package hinf

import (
	"errors"
	"math"
	"testing"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/testkit"
)

func TestTwoTaps(t *testing.T) {
	b, err := Norm(t.Context(), System{Head: []la.Mat{la.Eye(1), la.Eye(1)}}, 1e-4)
	if err != nil || b.Upper < 2 || b.Upper > 2+1e-8 {
		t.Fatal(b, err)
	}
}

// A rotation is normal, so its resolvent peaks at exactly 1/(1 − r).
func TestFindsANeedleThatAGridMisses(t *testing.T) {
	const r, angle = 1 - 1e-7, 1.2345
	sin, cos := math.Sincos(angle)
	a := la.Mat{R: 2, C: 2, V: []float64{cos, -sin, sin, cos}}.Scale(r)
	b, err := Norm(t.Context(), System{A: a, C: la.Eye(2), X: la.Eye(2)}, 1e-4)
	if err != nil {
		t.Fatal(err)
	}
	testkit.Near(t, "norm", b.Upper, 1e7, 1e-6)
	testkit.Near(t, "peak", b.Peak, angle, 1e-6)
	if _, err := Norm(t.Context(), System{A: a.Scale(1.001), C: la.Eye(2), X: la.Eye(2)}, 1e-4); !errors.Is(err, ErrUnstable) {
		t.Fatal(err)
	}
}

func TestEveryIntervalBoundsItsGains(t *testing.T) {
	for seed := range 60 {
		rng := testkit.Rand(seed)
		n := 1 + seed%5
		a, x, c := testkit.WithRadius(rng, n, 0.97), testkit.Normal(rng, n, 2), testkit.Normal(rng, 3, n)
		s := System{A: a, C: c, X: x}
		for range seed % 7 { // the same system, with its first taps written out
			s.Head, s.X = append(s.Head, la.Mul(c, s.X)), la.Mul(a, s.X)
		}
		e, _ := newExpansion(s)
		for range 30 {
			omega, h := rng.Float64()*math.Pi, math.Pow(10, -4*rng.Float64())
			upper := e.upperBound(omega, h, &Bound{})
			for _, f := range []float64{-1, -0.4, 0.3, 1} {
				if gain := la.Norm2(testkit.Response(a, x, c, omega+f*h)); gain > upper*(1+1e-10) {
					t.Fatalf("seed %d: gain %v above the bound %v", seed, gain, upper)
				}
			}
		}
		b, err := Norm(t.Context(), s, 1e-4)
		if peak, _ := testkit.Sweep(a, x, c, 300); err != nil || b.Upper < peak {
			t.Fatalf("seed %d: %v, %v below the sweep's %v", seed, err, b, peak)
		}
		testkit.Near(t, "upper bound", b.Upper, la.Norm2(testkit.Response(a, x, c, b.Peak)), 1.01e-4)
	}
}
