package pid

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
)

const (
	// A path's effect is the largest within this many steps, which is past any dead time and inverse response.
	effectSteps = 200
	// This many pairings are tried.
	mostPairings = 3
)

// pairings gives each held sensor an input, with the sign of its effect in Kp. Those with the largest product of effects come first.
func (b *bench) pairings() (best [][]Loop) {
	effects := la.New(b.shape.Sensors, len(b.sizes))
	for _, step := range feedback.Steps(&b.problem.Model, b.sizes, effectSteps, true) {
		for k, effect := range step.V {
			if math.Abs(effect) > math.Abs(effects.V[k]) {
				effects.V[k] = effect
			}
		}
	}
	strength := func(inputs []int) (sum float64) {
		for k, j := range inputs {
			sum += math.Log(math.Abs(effects.At(b.held[k], j)))
		}
		return sum
	}
	all := combin.Permutations(len(b.sizes), len(b.held))
	slices.SortStableFunc(all, func(x, y []int) int { return cmp.Compare(strength(y), strength(x)) })
	for _, inputs := range all[:min(len(all), mostPairings)] {
		var loops []Loop
		for k, j := range inputs {
			loops = append(loops, Loop{Sensor: b.held[k], Input: j, Kp: math.Copysign(1, effects.At(b.held[k], j))})
		}
		best = append(best, loops)
	}
	return best
}
