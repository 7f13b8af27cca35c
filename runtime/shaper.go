package runtime

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/control/margins"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/plant"
)

// shaper runs a copy of the model to the setpoints, as quickly as the actuators allow. The law holds the
// plant to that copy, so the answer to a setpoint is shaped apart from the feedback.
//
// Whatever an actuator cannot give is taken from the copy's input, not from the law's. So the
// certified loop stays linear, and its integrators cannot wind up.
type shaper struct {
	layout       layout.Layout // without the integrators
	theta        [][]float64
	constant     []float64
	gain         [][]float64 // steers the copy
	actuators    []plant.Actuator
	tracked      []int
	horizon      int
	feedbackTime float64   // in steps
	origin       []float64 // the model's rest
	limits       limits
	caution      caution
	lags         []float64       // by which the copy trails a ramp, for each sensor
	nearest      *feedback.Aimer // gives the equilibrium at any values of the tracked sensors

	z         []float64 // the copy's state and input, in the user's units
	tolerance []float64 // how far each sensor may pass its goal
	noise     []float64
	trial     []float64 // z, in a look ahead
	command   feedback.Target
	offset    []float64 // the input under the command is offset + gain·state
	y, rest   []float64 // scratch
	past      [][]float64
	errors    [][]float64
}

// newShaper returns nil for an unstable plant. A copy of that is lost once it saturates, so it needs a glide.
func newShaper(p *plant.Problem, law *plant.Law, smallGain float64, actuators []plant.Actuator) *shaper {
	if feedback.Radius(&p.Model) > feedback.MarginalRadius {
		return nil
	}
	pacing, err := margins.PacingOf(p, law)
	if err != nil {
		return nil
	}
	l, theta := feedback.Untracked(&p.Model)
	m := l.Sensors
	s := &shaper{
		feedbackTime: pacing.FeedbackTime,
		origin:       feedback.Resting(l, p.X0, p.U0),
		layout:       l,
		theta:        theta.Rows(),
		constant:     make([]float64, m),
		gain:         pacing.Gain.Rows(),
		actuators:    actuators,
		tracked:      feedback.LayoutOf(&p.Model).Tracked,
		horizon:      pacing.Horizon,
		z:            feedback.Resting(l, p.X0, p.U0),
		tolerance:    make([]float64, m),
		noise:        make([]float64, m),
		trial:        make([]float64, theta.C),
		offset:       make([]float64, l.Inputs),
		y:            make([]float64, m),
		past:         make([][]float64, 0, l.History()+1),
		errors:       la.New(2, m).Rows(),
		rest:         make([]float64, l.States()),
	}
	sensors := make([]plant.Sensor, m)
	for i := range m {
		s.constant[i] = s.z[i] - la.Dot(s.theta[i], s.z)
		if p.W != nil {
			s.noise[i] = math.Sqrt(p.W[i][i])
		}
		if slices.Contains(s.tracked, i) {
			sensors[i].Setpoint = &s.z[i]
		}
	}
	s.nearest = feedback.NewAimer(p, sensors, actuators)
	s.command = s.newTarget()
	s.limits = s.newLimits(p, smallGain)
	s.caution = s.newCaution(p)
	s.measureLags()
	return s
}

func (s *shaper) newTarget() feedback.Target {
	return feedback.Target{Y: make([]float64, s.layout.Sensors), U: make([]float64, s.layout.Inputs)}
}

func (s *shaper) state() []float64 { return s.z[:s.layout.States()] }

// plan notes that a move begins, from where the copy is.
func (s *shaper) plan(goal []float64) {
	for i, y := range goal {
		s.tolerance[i] = max(overshootShare*math.Abs(y-s.z[i]), s.noise[i]/2, scalar.Negligible)
	}
}

// input returns what the copy wants, within what the law leaves of the ranges. The list is valid until the next call.
func (s *shaper) input(goal feedback.Target, deviation, law []float64) []float64 {
	s.govern(s.caution.release(goal, deviation), law)
	s.steer(s.z, law)
	return s.z[s.layout.States():]
}

// steer sets the input of z, within what the law leaves of each actuator's range.
func (s *shaper) steer(z, law []float64) {
	n := s.layout.States()
	for j := range s.actuators {
		a := &s.actuators[j]
		want := s.offset[j] + la.Dot(s.gain[j], z)
		z[n+j] = min(max(want, a.Min-law[j]), a.Max-law[j])
	}
}

// step moves z on by a tick under its own input.
func (s *shaper) step(z []float64) {
	n := s.layout.States()
	for i := range s.y {
		s.y[i] = s.constant[i] + la.Dot(s.theta[i], z)
	}
	s.layout.Shift(la.Col(z[:n]), la.Col(z[n:]))
	copy(z, s.y)
}

// advance ends a tick in which the copy got the input u.
func (s *shaper) advance(u []float64) {
	copy(s.z[s.layout.States():], u)
	s.step(s.z)
	for i, v := range s.z {
		s.z[i] = scalar.FlushTiny(v)
	}
}
