package runtime

import (
	"slices"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
)

// Lag returns the ticks by which a sensor trails a setpoint that moves at a steady rate, within what
// the actuators can do. Whoever knows the setpoint's future can Follow it that much sooner.
// It is 0 where it is not known: for a sensor that is not tracked, and without a shaper.
func (c *Controller) Lag(sensor int) float64 {
	if c.shaper == nil {
		return 0
	}
	stride := 1.0
	if c.strided != nil {
		stride = float64(c.problem.Stride)
	}
	// A step's reading is a mean over its ticks, and so is older than the sensor's value at its end.
	return max(c.shaper.lags[sensor]*stride-(stride-1)/2, 0)
}

// measureLags finds each tracked sensor's lag in steps of the model. For a linear
// loop, that is the sum of the copy's errors after a unit step of the setpoint.
func (s *shaper) measureLags() {
	n := s.layout.States()
	s.lags = make([]float64, len(s.y))
	for _, i := range s.tracked {
		moved := slices.Clone(s.z[:len(s.y)])
		moved[i]++
		y, u := s.nearest.Move(moved)
		goal := feedback.Resting(s.layout, y, u)

		copy(s.trial, s.z)
		for range s.horizon {
			s.lags[i] += goal[i] - s.trial[i]
			for j, gain := range s.gain {
				s.trial[n+j] = goal[n+j] + la.Dot(gain, s.trial) - la.Dot(gain, goal)
			}
			s.step(s.trial)
		}
		if !la.Finite(s.lags[i]) {
			s.lags[i] = 0
		}
	}
}
