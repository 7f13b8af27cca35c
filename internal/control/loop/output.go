package loop

import (
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
)

// output is the input in force, and how it came about.
type output struct {
	plant.Input
	wanted   []float64 // the wish behind it, before the actuators' steps, rates and cycles
	driven   bool      // it is a law's or an experiment's, and not just the safe one
	owed     bool      // in lockstep, the latest sample's answer waits for the solver
	feedback []float64 // what feedback asked for, without dither; empty in open loop
	dither   []float64 // on the controller, for the present step of its model
	target   []float64 // the readings at which the controller aims
	engaged  *Design   // the controller whose memory follows the plant, or nil
}

// set takes an input, with dither if that is not nil.
func (o *output) set(u, dither []float64) {
	copy(o.wanted, u)
	la.Axpy(1, dither, o.wanted)
	o.driven = true
}

// setFeedback is set for an input from which another law may take over without a jump.
func (o *output) setFeedback(u, dither []float64) {
	o.feedback = append(o.feedback[:0], u...)
	o.set(u, dither)
}

// driveSafe chooses the safe input.
func (l *Loop) driveSafe() {
	for j, a := range l.goal.Actuators {
		l.output.wanted[j] = a.Safe
	}
	l.output.driven = false
	l.disengage(safety.Exciting)
}

// passSupervisor turns the wish into the input that is sent.
func (l *Loop) passSupervisor() {
	if l.output.driven {
		copy(l.output.U, l.output.wanted)
		l.supervisor.Clamp(l.output.U)
	} else {
		l.supervisor.Safe(l.output.U)
	}
}

// disengage takes any certified controller out of the loop.
func (l *Loop) disengage(duty safety.Duty) {
	l.output.feedback = l.output.feedback[:0]
	l.output.engaged = nil
	l.supervisor.Use(nil, duty)
	l.supervisor.Retarget(l.reference, nil)
}

// hasReading reports whether this tick has a reading to act on. If not, it has
// left the last input in force or chosen the safe one, as the supervisor says.
func (l *Loop) hasReading() bool {
	if l.supervisor.Verdict() == safety.SendSafe {
		l.driveSafe()
	}
	return l.supervisor.Verdict() == safety.Proceed
}

// safeNow sends the safe input between ticks, under the latest sample's count.
func (l *Loop) safeNow() *plant.Input {
	l.driveSafe()
	l.output.owed = false
	l.output.Reset = nil
	l.passSupervisor()
	if l.lockstep() && l.ticks == 0 {
		return nil // it would answer a sample that we have not seen
	}
	return &l.output.Input
}
