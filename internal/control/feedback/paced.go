package feedback

import (
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/riccati"
	"github.com/coarseid/coarseid/plant"
)

const (
	// Beside a tracked sensor, one that is not counts for this much.
	untrackedWeight = 0.01
	// Every state has this weight, so that the gain leaves no mode on the unit circle.
	leastWeight = 1e-8
	// A sensor that the inputs move less than this share of the others is scaled as if they did.
	leastReach = 1e-9
)

// PacedGain returns an LQR gain that acts within about pace ticks after the dead time. Each sensor is
// weighed by what the inputs can do to it in that time, so the result depends on no units.
// Without integrate, the gain leaves out the integrators, and has no columns for them.
func PacedGain(m *plant.Model, sizes []float64, pace float64, integrate bool) (la.Mat, error) {
	l := LayoutOf(m)
	ticks := float64(DeadTime(m, sizes)) + pace
	reach := Reach(m, sizes, int(ticks+0.5))
	for i, v := range reach {
		reach[i] = max(v, leastReach*slices.Max(reach))
	}
	scale := l.Rest(make([]float64, l.States()), reach, sizes)
	weight := la.Fill(l.States(), leastWeight)
	for i := range l.Sensors {
		weight[i] = 1
		if len(l.Tracked) > 0 && !slices.Contains(l.Tracked, i) {
			weight[i] = untrackedWeight
		}
	}
	for k, i := range l.Tracked {
		scale[l.FirstIntegrator()+k] = reach[i] * pace
		weight[l.FirstIntegrator()+k] = 1
	}
	n := l.States()
	if !integrate {
		n = l.FirstIntegrator()
	}
	inverse := la.Recip(scale[:n])
	a := la.FromRows(m.A[:n]).CopyCols(0, n).Rescale(inverse, scale)
	b := la.FromRows(m.B[:n]).Rescale(inverse, sizes)
	k, _, err := riccati.LQR(a, b, la.Diag(weight[:n]), la.Eye(l.Inputs))
	if err != nil {
		return la.Mat{}, err
	}
	return k.Rescale(sizes, inverse), nil
}
