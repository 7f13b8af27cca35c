package runtime

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/la"
)

const (
	// The load is read from the plant's recent past if that gives at least this many errors.
	leastRecentErrors = 10
	// An error contradicts the load if it is this many times the noise away from it.
	contradictingSigmas = 4
)

// loadFromPast replaces the learnt load by the model's mean error over the recent past, where that is long enough.
func (c *Controller) loadFromPast(x, u [][]float64) {
	s, l := c.shaper, &c.load
	if count := min(min(len(x), len(u))-1-s.layout.History(), int(l.memory)); count >= leastRecentErrors {
		s.meanError(l.Error, x, u, count)
	}
}

// loadFromStandstill takes the model's latest error for the load, if the last two contradict that while the inputs stand.
// Far from its data a model may be wrong by more than the sensor's range, and its copy would then leap away from the plant.
func (c *Controller) loadFromStandstill(x, u [][]float64) {
	s, l := c.shaper, &c.load
	if min(len(x), len(u)) <= leastRecentErrors || !slices.Equal(u[0], u[leastRecentErrors-1]) {
		return
	}
	latest, before := s.errors[0], s.errors[1]
	s.meanError(latest, x, u, 1)
	s.meanError(before, x[1:], u[1:], 1)
	for i, load := range l.Error {
		now, then := latest[i]-load, before[i]-load
		if now*then > 0 && min(math.Abs(now), math.Abs(then)) > contradictingSigmas*s.noise[i] {
			l.Error[i] = latest[i]
		}
	}
}

// meanError writes the mean of the model's one-step errors over the latest steps.
func (s *shaper) meanError(mean []float64, x, u [][]float64, steps int) {
	n := s.layout.States()
	s.layout.Recall(s.trial[:n], x[steps:], u[steps:])
	clear(mean)
	for age := steps - 1; age >= 0; age-- {
		copy(s.trial[n:], u[age])
		s.step(s.trial)
		la.Axpy(1/float64(steps), x[age], mean)
		la.Axpy(-1/float64(steps), s.trial[:len(mean)], mean)
		copy(s.trial, x[age])
	}
}
