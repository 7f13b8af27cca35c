package tune

import (
	"slices"
	"testing"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/plant"
)

// idle is the policy u = 0. Under it, the closed loop of x⁺ = ax + u has its pole at a.
var idle = &plant.Policy{Law: plant.Law{K: plant.Matrix{{0}}}}

// tunerWith returns a tuner whose best model, and each of its refits, is x⁺ = ax + u with the given pole a.
func tunerWith(samples int, pole float64, refitPoles []float64) *tuner {
	best := &identify.Estimate{Model: plant.Model{A: plant.Matrix{{pole}}, B: plant.Matrix{{1}}}}
	best.Diagnostics.Samples = samples
	for _, a := range refitPoles {
		best.Refits = append(best.Refits, plant.Matrix{{a, 1}})
	}
	return &tuner{Job: &Job{}, best: best}
}

// poles returns 200 poles, of which count are at odd and the others at usual.
func poles(usual float64, count int, odd float64) []float64 {
	return append(slices.Repeat([]float64{usual}, 200-count), slices.Repeat([]float64{odd}, count)...)
}

func TestCheckOrder(t *testing.T) {
	for _, c := range []struct {
		name    string
		pole    float64
		refits  []float64
		refused bool
	}{
		{"all stable", 0.9, poles(0.9, 0, 0), false},
		{"unstable refits within the risk", 0.9, poles(0.9, 9, 1.1), false},
		{"unstable refits past the risk", 0.9, poles(0.9, 11, 1.1), true},
		{"only the best model unstable", 1.01, poles(0.9, 0, 0), true},
	} {
		t.Run(c.name, func(t *testing.T) {
			refusal := judgeOther(t, tunerWith(100, c.pole, c.refits), gainOn(handMade(0.9), 0)).refusal
			if (refusal != nil) != c.refused {
				t.Errorf("the refusal is %v", refusal)
			}
		})
	}
}

func TestShowsUnstable(t *testing.T) {
	for _, c := range []struct {
		name     string
		samples  int
		pole     float64
		refits   []float64
		unstable bool
	}{
		{"clearly unstable", 100, 1.2, poles(1.2, 9, 0.9), true},
		{"too few samples", 9, 1.2, poles(1.2, 0, 0), false},
		{"the best model is stable", 100, 0.9, poles(1.2, 0, 0), false},
		{"too many refits are stable", 100, 1.2, poles(1.2, 11, 0.9), false},
		{"the fit may have inflated the radius", 100, 1.05, poles(1.05, 2, 1.2), false},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got := tunerWith(c.samples, c.pole, c.refits).showsUnstable(t.Context(), idle); got != c.unstable {
				t.Errorf("got %v, want %v", got, c.unstable)
			}
		})
	}
}
