package tune

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/actuator"
	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
)

const (
	// Two actuators cancel each other if the cosine between their steady effects on the sensors is below this.
	cancellingCosine = -0.99
	// The weaker must have this share of the other's strength, or it could not be a side of its own.
	weakestSide = 0.1
	// In a rehearsal, a load takes a pair this share of the range past its change of side.
	crossingShare = 0.1
)

// pairs lists the opposed actuators. Under the objective loads, two that can only cancel each other
// are a pair even if the user has not said so. A law for both would count on one that is at its limit.
func (g Goal) pairs(p *plant.Problem) []plant.Pair {
	pairs := actuator.Pairs(g.Actuators)
	if p.Loads == nil {
		return pairs
	}
	effects := g.steadyEffects(p)
	free := func(j int) bool { return actuator.OneWay(&g.Actuators[j]) && actuator.Opponent(pairs, j) < 0 }
	for j := range g.Actuators {
		for k := range j {
			room := len(pairs) < min(plant.MaxPairs, len(g.Actuators)-len(p.Tracked))
			if room && free(j) && free(k) && cancel(effects.Row(j), effects.Row(k)) {
				pairs = append(pairs, plant.Pair{k, j})
			}
		}
	}
	return pairs
}

// steadyEffects has a row for each actuator at full work: its steady push on each sensor, over that of all together.
func (g Goal) steadyEffects(p *plant.Problem) la.Mat {
	steady, m := feedback.Steady(&p.Model), len(g.Sensors)
	var spans, totals []float64
	for _, a := range g.Actuators {
		spans = append(spans, actuator.Direction(&a)*(a.Max-a.Min))
	}
	effects := steady.CopyCols(m, steady.C).Rescale(nil, spans)
	for _, row := range effects.Rows() {
		totals = append(totals, la.Col(row).Norm()+math.SmallestNonzeroFloat32)
	}
	return effects.Rescale(la.Recip(totals), nil).T()
}

func cancel(a, b []float64) bool {
	sizeA, sizeB := la.Col(a).Norm(), la.Col(b).Norm()
	return la.Dot(a, b) < cancellingCosine*sizeA*sizeB && min(sizeA, sizeB) > weakestSide*max(sizeA, sizeB)
}

// crossPairs changes the load at the working actuator of each pair, so that the rehearsal goes over to the other side.
func (r *rehearsal) crossPairs(cert *safety.Certificate, loads []float64) {
	y, u := r.controller.Target()
	for _, pair := range cert.Problem().Pairs {
		for _, j := range pair {
			a := &r.Actuators[j]
			if work := actuator.Work(a, u[j]); work > 0 && j < len(loads) {
				size := actuator.Direction(a) * (work + crossingShare*(a.Max-a.Min))
				side := slices.IndexFunc(cert.Sides(), func(c *safety.Certificate) bool { return !slices.Contains(c.Problem().Idle(), j) })
				loads[j] = size * r.shareThatFits(y, linearDip(cert.Sides()[side], j, size, r.ticks))
			}
		}
	}
}
