package identify

import (
	"math"
	"testing"

	"github.com/coarseid/coarseid/excite"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/sim"
)

// stoppedData has 300 ticks of x⁺ = 1.2x + u + w, in rollouts that end once x has passed 16.
func stoppedData(seed int) plant.Data {
	p := Must(sim.New(Must(sim.Linear(plant.Matrix{{1.2}}, plant.Matrix{{1}}, nil, nil)), sim.Options{Noise: []float64{1}, Seed: uint64(seed)}))
	plan := excite.Plan{Rollouts: 1, Length: 300, Seed: uint64(seed), Sizing: &excite.Sizing{GivenSigma: []bool{true}}}
	return Must(excite.Collect(plan, []plant.Sensor{{Swing: 16}}, []plant.Actuator{{Min: -100, Max: 100, Sigma: 1}}, p))
}

// A replay with the recorded lengths lets the state grow far past the swing, and so finds too small an error.
func TestTheBootstrapReplaysTheStoppingRule(t *testing.T) {
	const trials = 300
	options := Options{Order: Order{1, 1}, NoOffset: true, Ball: true, Confidence: 0.8, Trials: 200}
	var covered, coveredWithoutRule float64
	covers := func(data plant.Data) float64 {
		m := Must(Fit(t.Context(), data, options)).Model
		if math.Abs(m.A[0][0]-1.2) > *m.EpsA {
			return 0
		}
		return 1
	}
	for seed := range trials {
		data := stoppedData(seed + 1)
		covered += covers(data) / trials
		data.Stop = nil
		coveredWithoutRule += covers(data) / trials
	}
	// The ball of A has half of the risk.
	Near(t, "the coverage", covered, 0.9, 0.05)
	if coveredWithoutRule > 0.8 {
		t.Errorf("the coverage is %.2f without the rule, so this plant does not show its worth", coveredWithoutRule)
	}
}
