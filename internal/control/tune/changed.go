package tune

import (
	"math"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// Weights that differ by less than this share are the same but for rounding.
const sameWeight = 1e-9

// ChangedWeights names the weights of the goal that differ from those of a problem on the
// same signals. A default that came from the data cannot be checked, and counts as the same.
func (g Goal) ChangedWeights(p *plant.Problem) []string {
	q, r := g.weights(la.Fill(len(g.Sensors)+len(g.Actuators), math.NaN()))
	g.freeLimitedSensors(q, p)
	l := feedback.LayoutOf(&p.Model)
	var changed []string
	for i, s := range g.Sensors {
		if differ(q.Row(i), p.Q[i]) {
			changed = append(changed, "the weight of "+s.Name)
		}
	}
	for k, i := range l.Tracked {
		state := l.FirstIntegrator() + k
		if s := g.Sensors[i]; s.TrackWeight != nil && differ([]float64{*s.TrackWeight}, p.Q[state][state:]) {
			changed = append(changed, "the track_weight of "+s.Name)
		}
	}
	for j, a := range g.Actuators {
		if differ(r.Row(j), p.R[j]) {
			changed = append(changed, "the weight of "+a.Name)
		}
	}
	return changed
}

// differ compares now with the start of was. NaN differs from nothing.
func differ(now, was []float64) bool {
	for i, v := range now {
		if math.Abs(v-was[i]) > sameWeight*math.Abs(v) {
			return true
		}
	}
	return false
}
