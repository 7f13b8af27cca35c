package safety

import "github.com/coarseid/coarseid/plant"

const (
	maxSwings = 8
	// A swing counts if it takes at most swingTicks, at over swingShare of the cost that is too much.
	swingTicks, swingShare = 500, 0.2
)

// swing watches one actuator for the limit cycle of an unstable loop. That can be so
// slow that each block of it looks like a load.
type swing struct {
	plant.Actuator
	side         int // the limit last reached, −1 or 1
	count, ticks int
	cost         float64 // since then
}

// add takes a tick's input, and its cost as a share of too much. It reports a limit cycle.
func (s *swing) add(u, cost float64) bool {
	s.ticks, s.cost = min(s.ticks+1, swingTicks+1), s.cost+cost
	side := s.side
	if u <= s.Min {
		side = -1
	} else if u >= s.Max {
		side = 1
	}
	if side != s.side {
		if s.count++; s.ticks > swingTicks || s.cost < swingShare*float64(s.ticks) {
			s.count = 0
		}
		s.side, s.ticks, s.cost = side, 0, 0
	}
	return s.count >= maxSwings
}
