package safety

import "fmt"

const (
	// A stale loop needs at least this many good samples in a row to clear.
	minRecovery = 3
	// This many stale trips within flapTicks latch.
	flapCount, flapTicks = 5, 500
)

// silence counts the ticks without a reading, for the faults Stale and Flapping.
type silence struct {
	tick          int
	missing, good int            // ticks in a row without and with a reading
	trips         [flapCount]int // the ticks of the latest stale trips, newest first
}

func (c *silence) forgetTrips() { clear(c.trips[:]) }

// flapping notes a stale trip, and reports whether there have been too many.
func (c *silence) flapping() bool {
	copy(c.trips[1:], c.trips[:])
	c.trips[0] = c.tick
	return c.trips[flapCount-1] > max(c.tick-flapTicks, 0)
}

// missed judges a tick without a reading. Under the safe input there is nothing to stop, so nothing trips.
func (s *Supervisor) missed(driving bool) Verdict {
	s.silence.good = 0
	s.silence.missing++
	if s.silence.missing < s.rules.StaleTicks {
		return Hold
	}
	if !driving || s.trip.Fault != NoFault {
		return SendSafe
	}
	s.trip = Trip{Stale, fmt.Sprintf("no usable sample for %d ticks; control resumes by itself once samples return; check the plant and the link, or raise safety.stale_ticks", s.silence.missing)}
	if s.silence.flapping() {
		s.Latch(Trip{Flapping, fmt.Sprintf("samples stopped %d times within %d ticks; mend the link, or raise safety.stale_ticks", flapCount, flapTicks)})
	}
	return SendSafe
}

// heard counts a tick with a reading.
func (s *Supervisor) heard() {
	s.silence.missing = 0
	s.silence.good++
	if s.trip.Fault == Stale && s.silence.good >= max(s.rules.StaleTicks, minRecovery) {
		s.trip = Trip{}
	}
}
