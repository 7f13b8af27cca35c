package identify

import (
	"math"
	"testing"

	"github.com/coarseid/coarseid/internal/numeric/la"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

// The second increments of a load that grows as a ramp are zero, and the first are not.
func TestATrendTakesOutARampOfTheLoad(t *testing.T) {
	rng := Rand(1)
	run := plant.Run{X: plant.Matrix{{0}}}
	for k := range 600 {
		u := rng.NormFloat64()
		run.U = append(run.U, []float64{u})
		run.X = append(run.X, []float64{0.8*run.X[k][0] + 0.5*u + 0.02*float64(k) + 1e-3*rng.NormFloat64()})
	}
	noise := func(trend bool) float64 {
		structure := Structure{Order: 1, Delays: []int{0}, Increments: true, IncrementPole: trendPole, Trend: trend}
		fit := Must(Fit(t.Context(), plant.Data{Runs: []plant.Run{run}}, Options{Structures: []Structure{structure}, Trials: 50, Unchecked: true}))
		nearest := math.Inf(1)
		for _, mode := range la.Eigenvalues(la.FromRows(fit.Model.A)) {
			nearest = min(nearest, math.Hypot(real(mode)-0.8, imag(mode)))
		}
		if trend && nearest > 1e-3 {
			t.Errorf("the nearest mode is %g from the plant's", nearest)
		}
		return fit.Diagnostics.Noise[0]
	}
	if with, without := noise(true), noise(false); with > 2e-3 || without < 10*with {
		t.Errorf("the error is %g with a trend, and %g without", with, without)
	}
}
