package tune

import (
	"slices"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/riccati"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/plant"
)

const (
	// integralTime is an integrator's default time constant, in settling times of the loop without it.
	integralTime = 2
	// The settling time, in ticks, is kept within these bounds, since a poor model can give any value.
	minSettling = 2
	maxSettling = 200
	// defaultSettling stands in where the model has no LQR controller.
	defaultSettling = 10
)

// addIntegrators appends a state that sums each tracked sensor. It is known exactly,
// so it is a zero row of E and a zero column of D.
func (g Goal) addIntegrators(p *plant.Problem) {
	before := feedback.LayoutOf(&p.Model)
	after := before
	var names []string
	var weights []float64
	for i, s := range g.Sensors {
		if s.Track {
			after.Tracked = append(after.Tracked, i)
			names = append(names, s.Name)
			weights = append(weights, integratorWeight(p, i, s.TrackWeight))
		}
	}
	n, k := after.States(), len(weights)

	theta := la.Beside(la.FromRows(p.A), la.FromRows(p.B)).ViewRows(0, before.Sensors)
	ab := after.Lift(before.Widen(theta, after))
	p.A = ab.CopyCols(0, n).Rows()
	p.B = ab.CopyCols(n, ab.C).Rows()
	p.W = la.BlockDiag(la.FromRows(p.W), la.New(k, k)).Rows()
	p.Q = la.BlockDiag(la.FromRows(p.Q), la.Diag(weights)).Rows()
	if p.E != nil {
		p.E = la.Stack(la.FromRows(p.E), la.New(k, p.E.Cols())).Rows()
		p.D = before.Widen(la.FromRows(p.D), after).Rows()
	}
	p.X0 = slices.Concat(p.X0, make([]float64, k))
	p.Tracked = names
	p.States = after.Names(p.Sensors, p.Actuators)
}

// integratorWeight returns the given weight, or else one that makes the integrator
// act a little slower than the loop can settle its sensor.
func integratorWeight(p *plant.Problem, sensor int, given *float64) float64 {
	if given != nil {
		return *given
	}
	return p.Q[sensor][sensor] / scalar.Square(integralTime*settlingTicks(p, sensor))
}

// settlingTicks estimates how long LQR takes to settle a sensor. If x is the state at rest
// with that sensor at 1, it is the cost-to-go of x over its cost for one tick: xᵀPx / xᵀQx.
func settlingTicks(p *plant.Problem, sensor int) float64 {
	_, costToGo, err := riccati.LQR(la.FromRows(p.A), la.FromRows(p.B), la.FromRows(p.Q), la.FromRows(p.R))
	if err != nil {
		return defaultSettling
	}
	shape := feedback.LayoutOf(&p.Model)
	y := la.Eye(shape.Sensors).Row(sensor)
	x := shape.Rest(make([]float64, shape.States()), y, nil)
	ticks := la.Quad(costToGo, la.Col(x)).At(0, 0) / p.Q[sensor][sensor]
	return min(max(ticks, minSettling), maxSettling)
}
