package safety

import (
	"fmt"

	"github.com/coarseid/coarseid/internal/control/actuator"
	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
)

const (
	// Shares of the recent inputs that acted at the wrong tick: enough to trip, and
	// enough to be the likely cause of another fault.
	lateLimit, lateSuspect = 0.7, 0.3
	lateMemory             = 8 // telling echoes
)

// late compares the inputs that the plant reports with those that were sent.
type late struct {
	earlier feedback.History // the inputs before the one now in force
	acted   []float64        // the input that the model should be told of
	lag     int              // of the last echo that was not on time
	share   float64          // of the recent echoes that were not on time

	telling, offTime bool // what this tick's echo shows
}

func newLate(actuators int) late {
	return late{earlier: feedback.NewHistory(actuator.MaxEchoLag+1, actuators), acted: make([]float64, actuators)}
}

// findActed works out from the plant's echo which of the inputs that were sent has acted.
func (s *Supervisor) findActed(o *Observation) {
	l, sent := &s.late, s.bank.InForce()
	copy(l.acted, sent)
	l.telling = false
	if s.watch == nil || o.Gap != 1 || len(o.Echo) != len(sent) || !la.Finite(o.Echo...) {
		return
	}
	sentAgo := func(lag int) []float64 {
		if lag == 0 {
			return sent
		}
		return l.earlier.Ago(lag - 1)
	}
	lag, telling := actuator.EchoLag(o.Echo, sentAgo, s.watch.inputDelay, s.actuators)
	l.telling = telling && lag >= 0
	l.offTime = l.telling && lag != s.watch.inputDelay
	if !l.offTime {
		return
	}
	l.lag = lag
	if s.watch.inputDelay == 0 {
		copy(l.acted, sentAgo(lag))
	}
}

// add moves on by a believed reading.
func (l *late) add(r reading, sent []float64) {
	if r.gap == 0 {
		l.earlier.Clear()
	}
	for range r.gap {
		l.earlier.Push(sent)
	}
	if !l.telling {
		return
	}
	vote := 0.0
	if l.offTime {
		vote = 1
	}
	average(&l.share, vote, lateMemory)
}

func (s *Supervisor) checkLate(reading) Trip {
	if s.late.share >= lateLimit {
		return s.lateTrip()
	}
	return Trip{}
}

func (s *Supervisor) lateTrip() Trip {
	lag, modelled := s.late.lag, s.watch.inputDelay
	if lag < modelled {
		return Trip{Late, fmt.Sprintf("inputs now act %d tick(s) late, but the model was fitted with %d; identify again", lag, modelled)}
	}
	return Trip{Late, fmt.Sprintf("inputs act %d tick(s) late, but the model was fitted with %d; %s", lag, modelled, actuator.LateAdvice)}
}
