package runtime

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
)

const (
	// The reference may pass its goal by this share of the move.
	overshootShare = 0.002
	// The command is found to one part in two to the power of this.
	commandBisections = 5
)

// govern is a reference governor (Garone, Di Cairano and Kolmanovsky, 2017). It commands the goal, unless the copy would overshoot.
// It then commands as much of the way as will not. What would overshoot even if the copy were told to stay is past helping, and does not count.
func (s *shaper) govern(goal feedback.Target, law []float64) {
	overshootAt := func(from feedback.Target, share float64) float64 {
		s.commandBetween(from, goal, share, law)
		return s.overshoot(goal.Y, law)
	}
	whole := overshootAt(goal, 1)
	if whole <= 1 {
		return
	}
	var here feedback.Target
	here.Y, here.U = s.nearest.Move(s.z)
	allowed, safe := overshootAt(here, 0)+1, 1.0
	if whole > allowed {
		safe = furthestSafe(commandBisections, func(share float64) bool { return overshootAt(here, share) <= allowed })
	}
	s.commandBetween(here, goal, safe, law)
}

// furthestSafe returns the largest share that passes a test, where 0 is taken to pass and 1 to fail.
func furthestSafe(bisections int, passes func(share float64) bool) (safe float64) {
	for k := 1; k <= bisections; k++ {
		if share := safe + math.Ldexp(1, -k); passes(share) {
			safe = share
		}
	}
	return safe
}

// commandBetween commands the equilibrium that lies a share of the way from one to another.
func (s *shaper) commandBetween(from, goal feedback.Target, share float64, law []float64) {
	for i, y := range from.Y {
		s.command.Y[i] = y + share*(goal.Y[i]-y)
	}
	for j, u := range from.U {
		s.command.U[j] = u + share*(goal.U[j]-u)
	}
	s.nearest.Share(s.command.U, law)
	s.layout.Rest(s.rest, s.command.Y, s.command.U)
	for j := range s.offset {
		s.offset[j] = s.command.U[j] - la.Dot(s.gain[j], s.rest)
	}
}

func (s *shaper) away(goal []float64, sensor int) bool {
	return math.Abs(goal[sensor]-s.z[sensor]) > s.tolerance[sensor]
}

func (s *shaper) moving(goal []float64) bool {
	return slices.ContainsFunc(s.tracked, func(i int) bool { return s.away(goal, i) })
}

// overshoot looks ahead under the command, with the law's share of the inputs held.
// It returns how many times its tolerance any sensor would pass its goal by.
func (s *shaper) overshoot(goal, law []float64) (worst float64) {
	if !s.moving(goal) {
		return 0
	}
	copy(s.trial, s.z)
	for range s.horizon {
		s.steer(s.trial, law)
		s.step(s.trial)
		for _, i := range s.tracked {
			if s.away(goal, i) {
				worst = max(worst, (s.trial[i]-goal[i])/math.Copysign(s.tolerance[i], goal[i]-s.z[i]))
			}
		}
	}
	return worst
}
