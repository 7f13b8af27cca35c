package safety

import (
	"errors"
	"math"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// Duty says what the loop under watch is doing.
type Duty int

// The duties.
const (
	Regulating Duty = iota
	Dithering       // an experiment rides on the controller, and raises the cost
	Relearning      // likewise, and the model is already known to predict poorly
)

// watch follows the certified model beside the plant, from readings and inputs alone.
type watch struct {
	layout.Layout
	duty      Duty
	delay     int
	tolerance float64
	theta, d  la.Mat    // the sensors' rows of [A B], and the set's D; neither has the integrators
	origin    []float64 // an equilibrium, as a regressor
	mean      []float64 // the regressor at which the model is surest
	noise     []float64 // each sensor's one-step noise
	lever     []float64 // and what a unit of ‖Dz‖ adds to it
	reach     []float64 // how far the actuators can move it in one tick

	z, trial, offset []float64 // the regressor at the last good reading, and scratch
	warming, rough   int       // ticks until z holds only real readings, after a start or a gap
	next             forecast
	residuals        []residual
	cost             costWatch
}

// forecast is what the next reading should be.
type forecast struct {
	x, bias      []float64
	sigma        []float64 // the spread to expect, model error included
	motion       []float64 // the move to expect
	gate, absurd []float64 // misses that raise doubt, and that no disturbance explains
}

// Watch makes the supervisor hold the plant to a certificate's model and cost,
// about the equilibrium x, u. A nil certificate ends that.
func (s *Supervisor) Watch(c *Certificate, duty Duty, x, u []float64) error {
	if s.watch, s.echoes.late = nil, 0; c == nil {
		return nil
	}
	if c.ID() == "" {
		return errors.New("the certificate was not issued by Certify")
	}
	p := c.problem
	shape := feedback.LayoutOf(&p.Model)
	if shape.Sensors != len(s.sensors) || shape.Inputs != len(s.actuators) || len(x) != shape.Sensors || len(u) != shape.Inputs {
		return errors.New("the certificate is for other signals than the supervisor's")
	}
	keep := append(la.Range(0, shape.FirstIntegrator()), la.Range(shape.States(), shape.States()+shape.Inputs)...)
	shape.Tracked = nil
	m := shape.Sensors
	vector := func() []float64 { return make([]float64, m) }
	w := &watch{Layout: shape, duty: duty, delay: p.InputDelay, tolerance: s.rules.Tolerance, warming: -1,
		theta: la.Beside(la.FromRows(p.A[:m]), la.FromRows(p.B[:m])).Pick(nil, keep),
		z:     make([]float64, len(keep)), trial: make([]float64, len(keep)), offset: make([]float64, len(keep)),
		noise: la.Fill(m, 1), lever: la.Fill(m, 1), reach: vector(), residuals: make([]residual, m),
		next: forecast{vector(), vector(), vector(), vector(), vector(), vector()}}
	both := make([]float64, m+shape.Inputs)
	copy(both, p.Mean)
	w.mean = w.regressor(make([]float64, len(keep)), both[:m], both[m:])
	clear(both)
	copy(both[:m], p.X0)
	copy(both[m:], p.U0)
	w.origin = w.regressor(make([]float64, len(keep)), both[:m], both[m:])
	w.readSet(p, keep)
	w.readScales(p, s)
	w.cost = newCostWatch(c, s, duty)
	s.watch = w
	s.Retarget(x, u)
	return nil
}

// Retarget tells the supervisor that the loop now aims at another equilibrium.
func (s *Supervisor) Retarget(x, u []float64) {
	if s.watch != nil {
		s.watch.cost.retarget(x, u)
	}
}

func (w *watch) regressor(z, y, u []float64) []float64 {
	w.Rest(z[:w.States()], y, u)
	copy(z[w.States():], u)
	return z
}

func (w *watch) readSet(p *plant.Problem, keep []int) {
	switch {
	case p.E != nil:
		w.d = la.FromRows(p.D).Pick(nil, keep)
		for i := range w.lever {
			w.lever[i] = la.Col(p.E[i]).Norm()
		}
	case p.EpsA != nil:
		w.d = la.Diag(append(la.Fill(w.States(), *p.EpsA), la.Fill(w.Inputs, *p.EpsB)...))
	}
}

// span is the part of an actuator's range that the experiment explored.
func span(a plant.Actuator) float64 {
	if a.Sigma > 0 {
		return min(a.Max-a.Min, 6*a.Sigma)
	}
	return a.Max - a.Min
}

func (w *watch) readScales(p *plant.Problem, s *Supervisor) {
	steady := feedback.Steady(&p.Model)
	for i := range w.noise {
		for j, a := range s.actuators {
			w.reach[i] += math.Abs(steady.At(i, w.Sensors+j)) * span(a)
		}
		if p.W != nil {
			w.noise[i] = math.Sqrt(p.W[i][i])
		}
		w.noise[i] = max(w.noise[i], 1e-3*w.reach[i], 1e-150) // a noiseless simulation still has rounding
		w.next.absurd[i] = w.tolerance * (100*w.noise[i] + 20*w.reach[i])
		w.residuals[i] = residual{name: s.sensors[i].Name, pole: min(max(1+steady.At(i, i), 0), 0.97), quantum: math.Inf(1)}
	}
}

// forecast predicts the reading gap ticks after the last good one, under the input u.
// It returns nil where the model has nothing to say.
func (w *watch) forecast(u []float64, gap int) *forecast {
	if w == nil || gap == 0 || w.warming < 0 {
		return nil
	}
	f, n := &w.next, w.States()
	copy(w.trial, w.z)
	copy(w.trial[n:], u)
	leverage := 0.0
	for step := range gap {
		if step == 0 {
			w.about(w.mean)
			for r := range w.d.R {
				v := la.Dot(w.d.Row(r), w.offset)
				leverage += v * v
			}
		}
		w.about(w.origin)
		for i := range f.x {
			f.x[i] = w.origin[i] + la.Dot(w.theta.Row(i), w.offset)
		}
		w.Shift(la.Col(w.trial[:n]), la.Col(u))
		copy(w.trial, f.x)
	}
	widen := w.tolerance * float64(gap)
	if w.rough > 0 {
		widen *= 2
	}
	for i := range f.x {
		f.sigma[i] = widen * (w.noise[i] + w.lever[i]*math.Sqrt(leverage))
		f.bias[i] = float64(gap) * w.residuals[i].mean
		f.motion[i] = math.Abs(f.x[i] + f.bias[i] - w.z[i])
		f.gate[i] = gateSigmas*f.sigma[i] + 2*motionShare*w.tolerance*f.motion[i]
	}
	if w.warming > 0 || w.duty == Relearning {
		return nil
	}
	return f
}

func (w *watch) about(centre []float64) {
	for i, v := range w.trial {
		w.offset[i] = v - centre[i]
	}
}

// accept takes a good reading, after forecast, and returns what is wrong with it.
func (w *watch) accept(o Observation, u []float64) (Fault, string) {
	if o.Gap == 0 || w.warming < 0 {
		w.regressor(w.z, o.X, u)
		w.warming = max(w.Lags, w.InputLags) - 1
		return NoFault, ""
	}
	fault, reason := w.cost.add(o.X, u)
	for i := 0; i < len(o.X) && w.warming == 0 && w.duty != Relearning; i++ {
		if f, why := w.residuals[i].add(w, i, o.X[i]); f != NoFault {
			fault, reason = f, why
		}
	}
	copy(w.z, w.trial)
	copy(w.z, o.X)
	if w.warming, w.rough = max(w.warming-1, 0), max(w.rough-1, 0); o.Gap > 1 {
		w.rough = w.Lags - 1
	}
	return fault, reason
}
