package excite

import (
	"math"
	"testing"

	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

func TestAGivenSigmaDoesNotSizeAnotherActuatorsDither(t *testing.T) {
	actuators := []plant.Actuator{{Max: 100, Sigma: 0.5}, {Max: 100, Sigma: 20}}
	plan := Plan{Rollouts: 1, Length: 500, Reset: ResetNone, Warm: true, Sizing: &Sizing{GivenSigma: []bool{true, false}}}
	e := Must(New(plan, []plant.Sensor{{Swing: 1}}, actuators))
	// The sensor keeps passing its swing, so the dither that is not given must stay at its least.
	var squares [2]float64
	for k := range plan.Length {
		request := Must(e.Step(plant.Sample{K: int64(k), X: []float64{float64(4 * (k % 2))}}, true))
		for j, draw := range request.Dither {
			squares[j] += draw * draw / float64(plan.Length)
		}
	}
	Near(t, "the given sigma", math.Sqrt(squares[0]), 0.5, 0.1)
	Near(t, "the other sigma", math.Sqrt(squares[1]), leastDither*100, 0.1)
}

func TestASizedRolloutMayBeginWithLostReadings(t *testing.T) {
	plan := Plan{Rollouts: 1, Length: 10, Reset: ResetSettle, Warm: true, Sizing: &Sizing{}}
	e := Must(New(plan, []plant.Sensor{{Swing: 1}}, []plant.Actuator{wide}))
	for k, x := range [][]float64{nil, nil, {0}, {0.1}} {
		Must(e.Step(plant.Sample{K: int64(k), X: x}, k == 3))
		e.Applied([]float64{0})
	}
	if n := e.Data().Transitions(); n != 1 {
		t.Errorf("the data have %d transitions", n)
	}
}
