package safety

import (
	"fmt"

	"github.com/coarseid/coarseid/plant"
)

const (
	maxSwings = 8
	// A swing counts if it takes at most swingTicks, at over swingShare of the cost that is too much.
	swingTicks, swingShare = 500, 0.2
)

// swing watches one actuator for the limit cycle of an unstable loop. That can be so
// slow that each block of it looks like a load.
type swing struct {
	side         int // the limit last reached, −1 or 1
	count, ticks int
	cost         float64 // since then
	before       [2]int  // the ticks of the latest swings, the latest first
}

func (s *Supervisor) checkSwings(reading) Trip {
	if s.watch.swingsTell {
		return Trip{}
	}
	var trip Trip
	for j, u := range s.watch.input {
		if s.watch.swings[j].add(&s.actuators[j], u, s.watch.cost.share) {
			trip = Trip{Cost, fmt.Sprintf("%s has swung from limit to limit %d times, at far over the predicted cost; the model may miss a dead time, so identify again with a longer tick",
				s.actuators[j].Name, maxSwings)}
		}
	}
	return trip
}

// add takes a tick's input, and its cost as a share of too much. It reports a limit cycle.
func (s *swing) add(a *plant.Actuator, u, cost float64) bool {
	s.ticks = min(s.ticks+1, swingTicks+1)
	s.cost += cost
	side := s.side
	if u <= a.Min {
		side = -1
	} else if u >= a.Max {
		side = 1
	}
	if side != s.side {
		count := s.count + 1
		if s.ticks > swingTicks || s.cost < swingShare*float64(s.ticks) {
			count = 0
		}
		// A limit cycle keeps its pace, which the answers to loads and setpoints do not.
		if count > len(s.before) && !steady(s.ticks+s.before[0], s.before[0]+s.before[1]) {
			count = 1
		}
		*s = swing{side: side, count: count, before: [2]int{s.ticks, s.before[0]}}
	}
	return s.count >= maxSwings
}
