package feedback

import (
	"slices"

	"github.com/coarseid/coarseid/internal/control/layout"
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

// paced is an LQR problem for acting within about some ticks after the dead time. Each sensor is
// weighed by what the inputs can do to it in that time, so the solution depends on no units.
type paced struct {
	a, b   la.Mat    // with each state in units of its scale, and each input in units of its size
	scale  []float64 // of each state; the sensors come first
	weight []float64
}

// newPaced leaves out the integrators unless integrate is set.
func newPaced(m *plant.Model, sizes []float64, pace float64, integrate bool) paced {
	l := LayoutOf(m)
	ticks := float64(DeadTime(m, sizes)) + pace
	reach := Reach(m, sizes, int(ticks+0.5))
	weight := la.Fill(l.States(), leastWeight)
	for i, v := range reach {
		reach[i] = max(v, leastReach*slices.Max(reach))
		weight[i] = 1
		if yields(l, i) {
			weight[i] = untrackedWeight
		}
	}
	scale := l.Rest(make([]float64, l.States()), reach, sizes)
	for k, i := range l.Tracked {
		scale[l.FirstIntegrator()+k] = reach[i] * pace
		weight[l.FirstIntegrator()+k] = 1
	}
	n := l.States()
	if !integrate {
		n = l.FirstIntegrator()
	}
	inverse := la.Recip(scale[:n])
	return paced{
		a:      la.FromRows(m.A[:n]).CopyCols(0, n).Rescale(inverse, scale),
		b:      la.FromRows(m.B[:n]).Rescale(inverse, sizes),
		scale:  scale[:n],
		weight: weight[:n],
	}
}

// yields reports whether a sensor is not tracked, while another is.
func yields(l layout.Layout, sensor int) bool {
	return len(l.Tracked) > 0 && !slices.Contains(l.Tracked, sensor)
}

// solve returns the gain and the cost-to-go, in the problem's units.
func (p paced) solve() (k, value la.Mat, err error) {
	return riccati.LQR(p.a, p.b, la.Diag(p.weight), la.Eye(p.b.C))
}

// PacedGain returns an LQR gain that acts within about pace ticks after the dead time.
// Without integrate, the gain leaves out the integrators, and has no columns for them.
func PacedGain(m *plant.Model, sizes []float64, pace float64, integrate bool) (la.Mat, error) {
	p := newPaced(m, sizes, pace, integrate)
	k, _, err := p.solve()
	if err != nil {
		return la.Mat{}, err
	}
	return k.Rescale(sizes, la.Recip(p.scale)), nil
}
