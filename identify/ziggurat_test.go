package identify

import (
	"math"
	"testing"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/testkit"
)

func TestZigguratIsNormal(t *testing.T) {
	x := edges()
	testkit.Near(t, "the top layer's area", x[layers-1]*(1-bell(x[layers-1])), x[0]*bell(tailStart), 1e-6)

	const n = 4_000_000
	v, rng := make([]float64, n), testkit.Rand(1)
	for i := 0; i < n; i += 50 {
		fillNormal(v[i:i+50], rng)
	}
	for _, level := range []float64{-4.2, -3, -1, 0, 0.05, 0.5, 2, 3.5, 4.2} {
		above, want := 0.0, n*math.Erfc(level/math.Sqrt2)/2
		for _, draw := range v {
			if draw > level {
				above++
			}
		}
		if math.Abs(above-want) > 4*math.Sqrt(want*(1-want/n)) {
			t.Errorf("%g draws lie above %g, want %.0f", above, level, want)
		}
	}
	for _, lag := range []int{1, 2, la.Lanes} {
		if z := la.Dot(v[lag:], v) / math.Sqrt(n); math.Abs(z) > 4 {
			t.Errorf("draws %d apart are correlated, by %g standard errors", lag, z)
		}
	}
}
