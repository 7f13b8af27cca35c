package safety

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

const (
	// A stale loop needs at least this many good samples in a row to clear.
	minRecovery = 3
	// This many stale trips within flapTicks latch.
	flapCount, flapTicks = 5, 500
)

// Rules tune the supervisor. The zero value gives the defaults.
type Rules struct {
	StaleTicks int     // missing samples in a row that force the safe input; 3 by default
	Tolerance  float64 // a factor on how far the plant may stray from the model; 1 by default
	CostRatio  float64 // how many times the predicted cost is too much; 25 by default
	Load       float64 // the largest load to ride through, as a share of what the actuators can do; 0.6 by default
}

// Observation is what the supervisor learns at one tick.
type Observation struct {
	X    []float64 // the reading; missing unless it has a finite value for each sensor
	Echo []float64 // the input that the plant says acted last, or nil
	// Gap counts the plant's ticks since the last accepted reading: 1 if none
	// was lost. It is 0 if that reading says nothing about this one, as after a reset.
	Gap int
	// Driving says that the inputs are, or are about to be, other than the safe ones.
	Driving bool
}

// Supervisor is the guard between any controller and the actuators. It is a
// deterministic step function that knows nothing of the control law, and does not
// allocate unless it trips. At each tick call Step, and pass every input through Clamp.
type Supervisor struct {
	sensors   []plant.Sensor
	actuators []plant.Actuator
	rules     Rules

	trip          Trip
	verdict       Verdict
	tick          int
	missing, good int
	stales        [flapCount]int // the ticks of the latest stale trips

	sent   []float64
	jumps  jumps
	echoes echoes
	watch  *watch // nil while no certified controller is in the loop
}

// NewSupervisor returns a supervisor with no fault, that has sent the safe input.
func NewSupervisor(sensors []plant.Sensor, actuators []plant.Actuator, r Rules) *Supervisor {
	r.StaleTicks, r.Tolerance, r.CostRatio = cmp.Or(r.StaleTicks, 3), cmp.Or(r.Tolerance, 1), cmp.Or(r.CostRatio, 25)
	s := &Supervisor{sensors: slices.Clone(sensors), actuators: slices.Clone(actuators), rules: r,
		sent: make([]float64, len(actuators)), jumps: newJumps(sensors), echoes: newEchoes(actuators)}
	s.Clamp(s.sent)
	return s
}

// Step judges one tick's observation.
func (s *Supervisor) Step(o Observation) Verdict {
	s.tick++
	s.verdict = s.judge(o)
	if s.trip.Fault != NoFault {
		s.verdict = SendSafe
	}
	return s.verdict
}

func (s *Supervisor) judge(o Observation) Verdict {
	if len(o.X) != len(s.sensors) || !la.Finite(o.X...) {
		return s.miss(o.Driving)
	}
	if s.missing >= s.rules.StaleTicks && s.jumps.run == 0 || o.Gap > s.rules.StaleTicks+spikeRun {
		o.Gap = 0
	}
	if o.Gap == 0 && s.jumps.unconfirmed(o.X) {
		return s.miss(o.Driving)
	}
	acted := s.echoes.acted(o, s.sent, s.watch)
	forecast := s.watch.forecast(acted, o.Gap)
	if i := s.jumps.doubt(o, forecast); i >= 0 {
		if s.jumps.run < spikeRun {
			return s.miss(o.Driving)
		}
		s.raise(o.Driving, Limit, s.Beyond(o.X))
		s.raise(o.Driving, Spikes, fmt.Sprintf("%s jumped from %.4g to %.4g, which the plant cannot do, and stayed there for %d samples; check the sensor and its units",
			s.sensors[i].Name, s.jumps.last[i], o.X[i], spikeRun))
		o.Gap = 0 // the new level is all there is to go on
	}
	s.raise(o.Driving, Limit, s.Beyond(o.X))
	s.jumps.accept(o)
	late := s.echoes.accept(o, s.sent)
	if s.watch != nil && s.trip.Fault == NoFault {
		fault, reason := s.watch.accept(o, acted)
		if late >= lateTrip || fault != NoFault && late >= lateSuspect {
			fault, reason = Late, s.echoes.reason(s.watch.delay)
		}
		s.raise(o.Driving, fault, reason)
	}
	s.missing = 0
	if s.good++; s.trip.Fault == Stale && s.good >= max(s.rules.StaleTicks, minRecovery) {
		s.trip = Trip{}
	}
	return Proceed
}

func (s *Supervisor) miss(driving bool) Verdict {
	s.good = 0
	if s.missing++; s.missing < s.rules.StaleTicks {
		return Hold
	}
	if driving && s.trip.Fault == NoFault {
		s.trip = Trip{Stale, fmt.Sprintf("no usable sample for %d ticks; control resumes by itself once samples return", s.missing)}
		copy(s.stales[1:], s.stales[:])
		if s.stales[0] = s.tick; s.stales[flapCount-1] > max(s.tick-flapTicks, 0) {
			s.raise(true, Flapping, fmt.Sprintf("samples stopped %d times within %d ticks; mend the link, or raise stale_ticks", flapCount, flapTicks))
		}
	}
	return SendSafe
}

// raise latches a fault that has a reason. The first cause is the one that is kept.
// Under the safe input there is nothing to stop, so nothing latches.
func (s *Supervisor) raise(driving bool, f Fault, reason string) {
	if driving && reason != "" {
		s.Latch(Trip{f, reason})
	}
}

// Latch trips the supervisor from outside, as when a stored trip is restored.
func (s *Supervisor) Latch(t Trip) {
	if t.Fault.Latches() && !s.trip.Fault.Latches() {
		s.trip, s.verdict = t, SendSafe
	}
}

// Trip returns the present fault, if there is one.
func (s *Supervisor) Trip() Trip { return s.trip }

// Acknowledge clears a trip. If its cause remains, the next Step trips again.
// Drift casts no doubt on the reading, so another controller may answer it at once.
func (s *Supervisor) Acknowledge() {
	if s.trip.Fault.Drift() && s.Accepted() {
		s.verdict = Proceed
	}
	s.trip, s.stales = Trip{}, [flapCount]int{}
}

// Accepted reports whether the latest Step believed its reading, tripped or not.
func (s *Supervisor) Accepted() bool { return s.good > 0 }

// Beyond describes the first sensor whose reading is past a limit, or returns "".
func (s *Supervisor) Beyond(x []float64) string {
	for i, v := range x {
		if lo, hi := s.sensors[i].Limits(); v < lo {
			return fmt.Sprintf("%s is %.6g, below its min of %g", s.sensors[i].Name, v, lo)
		} else if v > hi {
			return fmt.Sprintf("%s is %.6g, above its max of %g", s.sensors[i].Name, v, hi)
		}
	}
	return ""
}

// Clamp makes u fit to send, in place: the safe input after a SendSafe verdict or
// if any entry is not finite, and otherwise within the actuators' limits.
func (s *Supervisor) Clamp(u []float64) {
	safe := s.verdict == SendSafe || !la.Finite(u...)
	for j, a := range s.actuators {
		if safe {
			u[j] = a.Safe
		}
		u[j] = a.Clip(u[j])
	}
	copy(s.sent, u)
}

// Acted returns the input that acted before the latest good reading: the one sent,
// or an earlier one where the plant's echo shows that it came late.
func (s *Supervisor) Acted() []float64 { return s.echoes.latest }
