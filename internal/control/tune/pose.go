package tune

import (
	"cmp"
	"math"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/riccati"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/plant"
)

// Bryson's rule weighs each signal by one over the square of its tolerable
// deviation. These are that deviation as a share of the signal's range.
const (
	sensorTolerance   = 0.1
	actuatorTolerance = 0.5
	// integralTime is an integrator's default time constant, in settling times of the loop without it.
	integralTime = 2
)

// Goal is what the user wants of the loop.
type Goal struct {
	Sensors   []plant.Sensor
	Actuators []plant.Actuator // without a range if Min equals Max, as in a log
	Period    plant.Duration
	Q, R      plant.Matrix // over the sensors and the actuators; nil for their own weights
}

// Names lists the signals.
func (g Goal) Names() (sensors, actuators []string) {
	for _, s := range g.Sensors {
		sensors = append(sensors, s.Name)
	}
	for _, a := range g.Actuators {
		actuators = append(actuators, a.Name)
	}
	return sensors, actuators
}

// Units lists the sensors' and then the actuators' units, or is nil if none has one.
func (g Goal) Units() (units []string) {
	for _, s := range g.Sensors {
		units = append(units, s.Unit)
	}
	for _, a := range g.Actuators {
		units = append(units, a.Unit)
	}
	if cmp.Or(units...) == "" {
		return nil
	}
	return units
}

// Pose adds the goal to a model: weights, integrators and the operating point.
func (g Goal) Pose(e *identify.Estimate) (*Fitted, error) {
	f := &Fitted{Format: plant.Format, Problem: plant.Problem{Model: e.Model}, Diagnostics: e.Diagnostics}
	f.Period, f.Units = g.Period, g.Units()
	q, r := g.weights(e.Diagnostics.Spread)
	hidden := len(f.A) - q.R
	f.Q, f.R = la.BlockDiag(q, la.New(hidden, hidden)).Rows(), r.Rows()
	g.integrate(&f.Problem)
	if err := f.Validate(); err != nil {
		return nil, err
	}
	if g.Actuators[0].Min < g.Actuators[0].Max {
		target := feedback.Aim(&f.Problem, g.Sensors, g.Actuators)
		f.X0, f.U0 = feedback.LayoutOf(&f.Model).Rest(f.X0, target.Y, target.U), target.U
	}
	return f, f.Validate()
}

func (g Goal) weights(spread []float64) (q, r la.Mat) {
	bryson := func(weight *float64, tolerance, spread float64) float64 {
		if weight != nil {
			return *weight
		}
		if math.IsInf(tolerance, 0) {
			tolerance = 0
		}
		return math.Pow(cmp.Or(tolerance, spread), -2)
	}
	m, p := len(g.Sensors), len(g.Actuators)
	q, r = la.New(m, m), la.New(p, p)
	for i, s := range g.Sensors {
		lo, hi := s.Limits()
		q.Set(i, i, bryson(s.Weight, sensorTolerance*(hi-lo), spread[i]))
	}
	for j, a := range g.Actuators {
		r.Set(j, j, bryson(a.Weight, actuatorTolerance*(a.Max-a.Min), spread[m+j]))
	}
	if g.Q != nil {
		q = la.FromRows(g.Q)
	}
	if g.R != nil {
		r = la.FromRows(g.R)
	}
	return q, r
}

// integrate appends a state that sums each tracked sensor. It is known exactly,
// so it is a zero row of E and a zero column of D.
func (g Goal) integrate(p *plant.Problem) {
	shape := feedback.LayoutOf(&p.Model)
	n := shape.States()
	var weights []float64
	for i, s := range g.Sensors {
		if s.Track {
			weights = append(weights, integratorWeight(p, i, s.TrackWeight))
		}
	}
	for i, s := range g.Sensors {
		if s.Track {
			shape.Tracked, p.Tracked = append(shape.Tracked, i), append(p.Tracked, s.Name)
		}
	}
	k := len(weights)
	widen := func(m la.Mat) la.Mat {
		return la.Beside(la.Beside(m.CopyCols(0, n), la.New(m.R, k)), m.CopyCols(n, m.C))
	}
	ab := shape.Lift(widen(la.Beside(la.FromRows(p.A), la.FromRows(p.B)).ViewRows(0, shape.Sensors)))
	p.A, p.B = ab.CopyCols(0, n+k).Rows(), ab.CopyCols(n+k, ab.C).Rows()
	p.W, p.Q = la.BlockDiag(la.FromRows(p.W), la.New(k, k)).Rows(), la.BlockDiag(la.FromRows(p.Q), la.Diag(weights)).Rows()
	if p.E != nil {
		p.E, p.D = la.Stack(la.FromRows(p.E), la.New(k, p.E.Cols())).Rows(), widen(la.FromRows(p.D)).Rows()
	}
	p.X0, p.States = append(p.X0[:n:n], make([]float64, k)...), shape.Names(p.Sensors, p.Actuators)
}

// integratorWeight makes an integrator act a little slower than the loop can settle
// its sensor. That time is the cost-to-go of a deviation over its cost for one tick.
func integratorWeight(p *plant.Problem, sensor int, given *float64) float64 {
	if given != nil {
		return *given
	}
	shape, ticks := feedback.LayoutOf(&p.Model), 10.0
	q := p.Q[sensor][sensor]
	if _, value, err := riccati.LQR(la.FromRows(p.A), la.FromRows(p.B), la.FromRows(p.Q), la.FromRows(p.R)); err == nil {
		x := shape.Rest(make([]float64, value.R), la.Eye(shape.Sensors).Row(sensor), nil)
		ticks = min(max(la.Quad(value, la.Col(x)).V[0]/q, 2), 200)
	}
	return q / scalar.Square(integralTime*ticks)
}
