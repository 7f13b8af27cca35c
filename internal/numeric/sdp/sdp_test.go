package sdp

import (
	"errors"
	"testing"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/testkit"
)

// The least y with yI − M ⪰ 0 is M's largest eigenvalue.
func TestLargestEigenvalue(t *testing.T) {
	for n := 1; n < 12; n++ {
		m := testkit.Normal(testkit.Rand(n), n, n).Sym()
		b := &Block{F0: m.Scale(-1), Basis: la.Eye(n)}
		for i := range n {
			b.Add(0, i, i, 0.5)
		}
		s, err := Solve(t.Context(), []float64{1}, []*Block{b})
		if err != nil {
			t.Fatal(err)
		}
		values, _ := la.EigSym(m)
		testkit.Near(t, "y", s.Y[0], values[n-1], 1e-6)
	}
}

func TestInfeasibleIsNoSolution(t *testing.T) {
	b := &Block{F0: la.Eye(2).Scale(-1), Basis: la.Eye(2)} // y ≥ 1 and y ≤ −1
	b.Add(0, 0, 0, 0.5)
	b.Add(0, 1, 1, -0.5)
	if _, err := Solve(t.Context(), []float64{1}, []*Block{b}); !errors.Is(err, ErrNoProgress) {
		t.Fatal(err)
	}
}
