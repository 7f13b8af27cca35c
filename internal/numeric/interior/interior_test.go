package interior

import (
	"math"
	"slices"
	"testing"

	"github.com/coarseid/coarseid/internal/numeric/cmat"
	"github.com/coarseid/coarseid/internal/numeric/la"
	. "github.com/coarseid/coarseid/internal/testkit"
)

func TestDerivativesMatchDifferences(t *testing.T) {
	rng := Rand(1)
	draw := func(r, c int) cmat.Mat {
		m := cmat.New(r, c)
		for i := range m.V {
			m.V[i] = complex(rng.NormFloat64(), rng.NormFloat64()) / 4
		}
		return m
	}
	p := New(3, 2, 3, []float64{0.3, 1.1, 2.9})
	g, q := &Group{Elastic: true}, NewQuadratic(len(p.X))
	for f := range 3 {
		g.AddPeak(f, draw(4, 2), draw(4, 2), draw(3, 2))
	}
	q.AddSquares(Normal(rng, 2, len(p.X)), []float64{0.3, -0.2})
	g.AddQuadratic(q)
	p.Groups = []*Group{g}
	c, z := &centring{Program: p, weight: 2}, slices.Concat(Normal(rng, len(p.X), 1).Scale(0.1).V, []float64{3})
	gradient, hessian := c.derivatives(z)
	const h = 1e-6
	for i := range z {
		up, down := slices.Clone(z), slices.Clone(z)
		up[i] += h
		down[i] -= h
		above, _ := c.derivatives(up)
		below, _ := c.derivatives(down)
		if want := (c.value(up) - c.value(down)) / (2 * h); math.Abs(gradient[i]-want) > 1e-6 {
			t.Errorf("gradient %d is %g, want %g", i, gradient[i], want)
		}
		for j := i; j < len(z); j++ {
			if want := (above[j] - below[j]) / (2 * h); math.Abs(hessian.At(i, j)-want) > 1e-5 {
				t.Errorf("Hessian %d, %d is %g, want %g", i, j, hessian.At(i, j), want)
			}
		}
	}
}

// nehari bounds |exp(iω) + Q(ω)|. No causal Q takes that below 1.
func nehari(taps int) (*Program, *Group) {
	var omega []float64
	for f := range 65 {
		omega = append(omega, math.Pi*float64(f)/64)
	}
	p, g := New(taps, 1, 1, omega), &Group{Elastic: true}
	for f, w := range omega {
		g.AddPeak(f, cmat.Eye(1).Scale(complex(math.Cos(w), math.Sin(w))), cmat.Eye(1), cmat.Eye(1))
	}
	p.Groups = []*Group{g}
	return p, g
}

func TestTheLeastLevelIsNeharis(t *testing.T) {
	p, _ := nehari(4)
	p.X[1] = 2
	Near(t, "level", Must(p.Relax(t.Context(), 0)), 1, 0.02)
}

// With one tap x, the peak is 1 + |x|. Under a bound of 1.5, the nearest x to 2 is 0.5.
func TestTheMinimumLiesOnTheBound(t *testing.T) {
	p, g := nehari(1)
	g.Level = 1.5 * 1.5
	cost := NewQuadratic(1)
	cost.AddSquares(la.Eye(1), []float64{-2})
	if err := p.Minimise(t.Context(), func([]float64) *Quadratic { return cost }); err != nil || p.X[0] >= 0.5 {
		t.Fatal(p.X, err)
	}
	Near(t, "x", p.X[0], 0.5, 0.002)
}
