package summary

import (
	"math/cmplx"
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/cmat"
)

// ripple estimates how far the relays' pulses take a sensor to either side of its mean.
//
// The model sees only a step's mean input, so it cannot follow a pulse. But if a unit of input moves the sensor by b in
// a step, a duty d swings it by b·range·d(1 − d) in each cycle, and rounding to the shortest pulse adds as much as that gives.
// For an integrator, b/2 is the model's gain at a period of four steps. Lags that are longer than a step lower both.
func (l *closedLoop) ripple(sensor int) float64 {
	const z = 1i
	m := l.shape.Sensors
	errors := l.shape.Response(z).Errors(l.theta, z)
	gains := errors.Block(0, m, m, errors.C)
	cmat.SolveInPlace(errors.Block(0, m, 0, m), gains)
	ripple := 0.0
	for j, a := range l.Actuators {
		if a.Cycle == 0 || len(l.problem.U0) == 0 || slices.Contains(l.problem.Idle(), j) {
			continue
		}
		duty := (a.Clip(l.problem.U0[j]) - a.Min) / (a.Max - a.Min)
		ticks := duty*(1-duty)*float64(a.Cycle) + float64(max(a.MinOn, a.MinOff, 1))
		ripple += cmplx.Abs(gains.At(sensor, j)) * (a.Max - a.Min) * ticks / l.stride()
	}
	return ripple
}
