package loop

import (
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
)

// state says who drives the actuators. Each has a file, with the transition into it and its step.
//
// A stale link is no state: it forces the safe input in any of them, and they go on afterwards.
type state int

const (
	idle       state = iota // the safe input
	tripped                 // the safe input, until ack
	resetting               // the safe input, while the plant is reset for the controller's start
	running                 // the current controller
	carrying                // the user's gain, after an experiment that gave no controller
	exciting                // an experiment, in open loop or under the user's gain
	refining                // the current controller, with an experiment's dither
	solving                 // the experiment holds the plant while its data are solved
	overlapped              // the current controller, while an experiment's data are solved
	manual                  // an operator's inputs
)

// drive is the present state's step.
func (l *Loop) drive() {
	switch l.state {
	case idle, tripped:
		l.driveSafe()
	case resetting:
		l.driveResetting()
	case running, overlapped:
		l.driveRunning()
	case carrying:
		l.driveCarrying(nil)
	case exciting, solving:
		l.driveExciting()
	case refining:
		l.driveRefining()
	case manual:
		l.driveManual()
	}
}

// showsExperiment reports whether the experiment sees each tick, and says what the plant needs.
func (s state) showsExperiment() bool { return s == exciting || s == refining || s == solving }

// hasController reports whether the current controller drives.
func (s state) hasController() bool { return s == running || s == refining || s == overlapped }

// awaitsSolver reports whether an experiment's data are with the solver.
func (s state) awaitsSolver() bool { return s == solving || s == overlapped }

// enter is the only way to change the state. It sets everything that belongs to a state.
func (l *Loop) enter(next state, e *experiment) {
	l.state = next
	l.experiment = e
	l.reset = resetWait{}
	l.held = nil
	if l.output.engaged != nil && !next.hasController() {
		// The supervisor judges the next reading before that state's step, and must not hold it to the controller's model.
		l.supervisor.Use(nil, safety.Holding)
	}
}

// resume enters the state that the facts call for, when no experiment is in progress.
func (l *Loop) resume() {
	switch {
	case l.supervisor.Trip().Fault.Latches():
		l.enter(tripped, nil)
	case l.mayRun():
		l.enter(running, nil)
	default:
		l.enter(idle, nil)
	}
}

// mayRun reports whether there is a controller, and nothing that forbids it to drive.
func (l *Loop) mayRun() bool { return l.current != nil && !l.current.drifted && !l.stopped }

// driving reports whether anything but the safe input is in force, or will be for this sample.
func (l *Loop) driving(s plant.Sample) bool {
	if l.output.driven {
		return true
	}
	if l.latest() == nil && s.X == nil {
		return false // the first sample has not come yet
	}
	switch l.state {
	case idle, tripped:
		return false
	case resetting:
		return s.Epoch == l.reset.epoch
	case exciting, solving:
		return !l.experiment.runner.Resetting(s.Epoch)
	}
	return true
}
