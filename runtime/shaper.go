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

const (
	// The reference moves within this share of the feedback's own time. The model is not known to be right any faster.
	paceShare = 0.5
	// A move is followed ahead for the dead time and this many paces, within these bounds in ticks.
	horizonPaces, shortestHorizon, longestHorizon = 10, 30, 300
	// The reference may pass its goal by this share of the move.
	overshootShare = 0.002
	// The command is found to one part in two to the power of this.
	bisections = 5
)

// shaper runs a copy of the model to the setpoints, as quickly as the actuators allow. The law holds the
// plant to that copy, so the answer to a setpoint is shaped apart from the feedback.
//
// Whatever an actuator cannot give is taken from the copy's input, not from the law's. So the
// certified loop stays linear, and its integrators cannot wind up.
type shaper struct {
	layout    layout.Layout // without the integrators
	theta     [][]float64
	constant  []float64
	gain      [][]float64 // steers the copy
	actuators []plant.Actuator
	tracked   []int
	horizon   int
	lags      []float64       // by which the copy trails a ramp, for each sensor
	nearest   *feedback.Aimer // gives the equilibrium at any values of the tracked sensors

	z         []float64 // the copy's state and input, in the user's units
	tolerance []float64 // how far each sensor may pass its goal
	noise     []float64
	trial     []float64 // z, in a look ahead
	command   feedback.Target
	offset    []float64 // the input under the command is offset + gain·state
	y, rest   []float64 // scratch
	past      [][]float64
}

// newShaper returns nil for an unstable plant. A copy of that is lost once it saturates, so it needs a glide.
func newShaper(p *plant.Problem, law *plant.Law, actuators []plant.Actuator) *shaper {
	if feedback.Radius(&p.Model) > feedback.MarginalRadius {
		return nil
	}
	sizes := margins.InputSizes(p)
	pace := max(paceShare/margins.Of(p, law).Bandwidth(), 1)
	gain, err := feedback.PacedGain(&p.Model, sizes, min(pace, longestHorizon), false)
	if err != nil {
		return nil
	}
	l, theta := feedback.Untracked(&p.Model)
	m := l.Sensors
	s := &shaper{
		layout:    l,
		theta:     theta.Rows(),
		constant:  make([]float64, m),
		gain:      gain.Rows(),
		actuators: actuators,
		tracked:   feedback.LayoutOf(&p.Model).Tracked,
		horizon:   feedback.DeadTime(&p.Model, sizes) + int(min(max(horizonPaces*pace, shortestHorizon), longestHorizon)),
		z:         feedback.Resting(l, p.X0, p.U0),
		tolerance: make([]float64, m),
		noise:     make([]float64, m),
		trial:     make([]float64, theta.C),
		command:   feedback.Target{Y: make([]float64, m), U: make([]float64, l.Inputs)},
		offset:    make([]float64, l.Inputs),
		y:         make([]float64, m),
		past:      make([][]float64, 0, l.History()+1),
		rest:      make([]float64, l.States()),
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
	s.measureLags()
	return s
}

func (s *shaper) state() []float64 { return s.z[:s.layout.States()] }

// plan notes that a move begins, from where the copy is.
func (s *shaper) plan(goal []float64) {
	for i, y := range goal {
		s.tolerance[i] = max(overshootShare*math.Abs(y-s.z[i]), s.noise[i]/2, scalar.Negligible)
	}
}

// input returns what the copy wants, within what the law leaves of the ranges. The list is valid until the next call.
func (s *shaper) input(goal feedback.Target, law []float64) []float64 {
	s.govern(goal, law)
	s.steer(s.z, law)
	return s.z[s.layout.States():]
}

// govern commands the goal, unless the copy would overshoot. It then commands as much of the way as
// will not. What would overshoot even if the copy were told to stay is past helping, and does not count.
func (s *shaper) govern(goal feedback.Target, law []float64) {
	s.commandBetween(goal.Y, goal.U, goal, 1, law)
	whole := s.overshoot(goal.Y, law)
	if whole <= 1 {
		return
	}
	y, u := s.nearest.Move(s.z)
	s.commandBetween(y, u, goal, 0, law)
	allowed := s.overshoot(goal.Y, law) + 1
	safe, unsafe := 0.0, 1.0
	if whole <= allowed {
		safe = 1
	}
	for i := 0; i < bisections && safe < unsafe; i++ {
		share := (safe + unsafe) / 2
		s.commandBetween(y, u, goal, share, law)
		if s.overshoot(goal.Y, law) > allowed {
			unsafe = share
		} else {
			safe = share
		}
	}
	s.commandBetween(y, u, goal, safe, law)
}

// commandBetween commands the equilibrium that lies a share of the way from y, u to the goal.
func (s *shaper) commandBetween(y, u []float64, goal feedback.Target, share float64, law []float64) {
	for i := range y {
		s.command.Y[i] = y[i] + share*(goal.Y[i]-y[i])
	}
	for j := range u {
		s.command.U[j] = u[j] + share*(goal.U[j]-u[j])
	}
	s.nearest.Share(s.command.U, law)
	s.layout.Rest(s.rest, s.command.Y, s.command.U)
	for j := range s.offset {
		s.offset[j] = s.command.U[j] - la.Dot(s.gain[j], s.rest)
	}
}

// overshoot looks ahead under the command, with the law's share of the inputs held.
// It returns how many times its tolerance any sensor would pass its goal by.
func (s *shaper) overshoot(goal, law []float64) float64 {
	moving := func(i int) bool { return math.Abs(goal[i]-s.z[i]) > s.tolerance[i] }
	if !slices.ContainsFunc(s.tracked, moving) {
		return 0
	}
	worst := 0.0
	copy(s.trial, s.z)
	for range s.horizon {
		s.steer(s.trial, law)
		s.step(s.trial)
		for _, i := range s.tracked {
			if moving(i) {
				worst = max(worst, (s.trial[i]-goal[i])/math.Copysign(s.tolerance[i], goal[i]-s.z[i]))
			}
		}
	}
	return worst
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
