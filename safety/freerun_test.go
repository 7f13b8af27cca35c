package safety

import (
	"testing"

	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/numeric/la"
)

func TestAFreeRunFollowsAStableModelAndDampsAnyOther(t *testing.T) {
	l := layout.Layout{Sensors: 1, Inputs: 1, Lags: 1, InputLags: 1}
	for pole, damping := range map[float64]float64{0.5: 1, 0.995: 1, 1: 0.995, 2: 0.995 / 2} {
		f := newFreeRun(l, la.FromRows([][]float64{{pole, 3}}))
		f.step(la.Col([]float64{2}))
		about(t, "the answer to an input", f.state.V[0], 6*damping)
		f.step(f.noInput)
		about(t, "what is left a tick later", f.state.V[0], 6*damping*min(pole, 0.995))
		f.restart()
		equal(t, "the state after a restart", f.state.V[0], 0)
	}
}

func TestEachLaneOfAFreeRunHasItsOwnDeadTime(t *testing.T) {
	l := layout.Layout{Sensors: 1, Inputs: 1, Lags: 1, InputLags: 2}
	f := newFreeRun(l, la.FromRows([][]float64{{0.5, 3, 0}})).withLanes(2)
	f.step(la.FromRows([][]float64{{1, -2}}))
	for _, want := range [][2]float64{{0, 0}, {3, -6}, {1.5, -3}} {
		equal(t, "the sensor", [2]float64(f.state.Row(0)), want)
		f.step(f.noInput)
	}
}
