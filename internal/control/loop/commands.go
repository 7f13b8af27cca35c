package loop

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/coarseid/coarseid/excite"
	"github.com/coarseid/coarseid/internal/files/text"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
)

// rememberedIDs is how many commands' ids are kept, to tell a repeated one.
const rememberedIDs = 1024

const programCommand = "program"

// Commands lists what an operator can send.
var Commands = []string{"identify", "refine", "abort", "stop", "start", "ack", "rollback", "setpoint", "manual", programCommand, redesignKind, "approve", "discard"}

// Command carries out an operator's command, and returns the event that answers it.
func (l *Loop) Command(c plant.Command) (Event, *plant.Input) {
	defer l.noteMode()
	if c.ID != "" {
		if slices.Contains(l.seenIDs, c.ID) {
			return l.Reject(c, errors.New("this id was seen lately, so the command is not run again; send it under a new one")), nil
		}
		l.seenIDs = appendBounded(l.seenIDs, c.ID, rememberedIDs)
	}
	l.keepReference()
	if err := l.obey(c); err != nil {
		return l.Reject(c, err), nil
	}
	accepted := l.published.accepted
	return accepted, l.answerBetweenTicks()
}

// Reject answers a command that cannot be run.
func (l *Loop) Reject(c plant.Command, why error) Event {
	return l.emit(Event{Event: "rejected", Cmd: text.Excerpt(c.Cmd), ID: c.ID, Reason: why.Error()})
}

func (l *Loop) obey(c plant.Command) error {
	switch c.Cmd {
	case "identify":
		return l.identify(c)
	case "refine":
		return l.refine(c)
	case "abort":
		return l.abortCommand(c)
	case "stop":
		return l.stop(c)
	case "start":
		return l.start(c)
	case "ack":
		return l.ack(c)
	case "rollback":
		return l.rollback(c)
	case "setpoint":
		return l.setpoint(c)
	case "manual":
		return l.manualCommand(c)
	case programCommand:
		return l.runProgram(c, c)
	case redesignKind:
		return l.redesignCommand(c)
	case "approve":
		return l.approve(c)
	case "discard":
		return l.discard(c)
	}
	return fmt.Errorf("unknown command %q%s", text.Excerpt(c.Cmd), text.Suggest(c.Cmd, Commands))
}

func (l *Loop) accept(c plant.Command, note string) {
	l.effects.Save = true
	l.lostProgram = ""
	l.emit(Event{Event: "accepted", Cmd: c.Cmd, ID: c.ID, Reason: note, Values: c.Values, Over: c.Over, Steps: c.Steps, Then: c.Then})
}

// checkFree returns why nothing new can be set going.
func (l *Loop) checkFree() error {
	if err := l.checkNotLatched(); err != nil {
		return err
	}
	if l.supervisor.Trip().Fault == safety.Stale {
		return errors.New("no samples are coming; try again once they return")
	}
	return l.checkNoExperiment()
}

func (l *Loop) checkNotLatched() error {
	if l.state == tripped {
		return fmt.Errorf("the loop is tripped (%s); send ack first", l.supervisor.Trip().Reason)
	}
	return nil
}

// checkNothingInProgress returns an error while a new controller is on its way.
func (l *Loop) checkNothingInProgress() error {
	return cmp.Or(l.checkNoExperiment(), l.checkNoRedesign())
}

func (l *Loop) checkNoRedesign() error {
	if l.redesign != nil {
		return errors.New("redesign is in progress; wait for it, or send abort")
	}
	return nil
}

func (l *Loop) checkNoExperiment() error {
	if l.experiment != nil {
		return fmt.Errorf("%s is in progress; wait for it, or send abort", l.experiment.kind)
	}
	return nil
}

// beyond describes a sensor whose last good reading was past a limit, or returns "".
func (l *Loop) beyond() string { return l.supervisor.Beyond(l.latest()) }

// checkWithinLimits returns an error if the plant is beyond a limit, and cannot be asked to come back.
func (l *Loop) checkWithinLimits() error {
	if l.beyond() != "" && l.cfg.Excite.Reset != excite.ResetPlant {
		return fmt.Errorf("%s; wait until it is back, or widen the limit", l.beyond())
	}
	return nil
}

func (l *Loop) identify(c plant.Command) error {
	if err := cmp.Or(l.checkFree(), l.checkNoRedesign()); err != nil {
		return err
	}
	if err := l.checkWithinLimits(); err != nil {
		return err
	}
	l.becomeExciting(c.ID, c.Fresh)
	return nil
}

func (l *Loop) refine(c plant.Command) error {
	if err := cmp.Or(l.checkFree(), l.checkNoRedesign()); err != nil {
		return err
	}
	switch {
	case l.current == nil && l.proposal != nil:
		return errors.New("there is no controller to refine yet; " + l.proposalNote())
	case l.current == nil:
		return errors.New("there is no controller to refine; send identify first")
	case l.state == resetting:
		return errors.New("the plant is being reset for the controller's start; try again once it runs")
	case l.state != running:
		return errors.New("refine needs the controller to be running; send start first")
	case l.cfg.Identify.Bound == "theory":
		return errors.New("the proved bound does not cover closed-loop data; send identify instead")
	case c.Ticks < 0 || c.Ticks > excite.MaxTicks:
		return fmt.Errorf("ticks is %d; it must lie between 1 and %d", c.Ticks, excite.MaxTicks)
	}
	l.becomeRefining(c.ID, c.Ticks, c.Fresh)
	return nil
}

func (l *Loop) abortCommand(c plant.Command) error {
	if l.experiment == nil && l.redesign == nil {
		return errors.New("no experiment is in progress")
	}
	note := ""
	if l.experiment != nil && l.experiment.carried && !l.mayRun() {
		note = "the configured gain goes on holding the plant; send stop to end that too"
	}
	l.accept(c, note)
	l.abort("an operator sent abort")
	return nil
}

func (l *Loop) stop(c plant.Command) error {
	underSafeInput := l.state == idle || l.state == tripped
	hasController := l.current != nil || l.shelf.state.Controller != 0 // A shelved one runs once the config is mended.
	couldStart := hasController && !l.stopped || l.shelvedProposal.stored.StartsLoop || l.schedule.onStart || l.redesign != nil || l.approvalWouldDrive()
	if underSafeInput && !couldStart && l.program == nil {
		return errors.New("nothing is driving; the safe input is already in force")
	}
	note := l.dropProgram()
	l.halt()
	l.accept(c, note)
	l.abort("an operator sent stop")
	if l.supervisor.Trip().Fault == safety.Stale {
		l.clearTrip(c.ID, "the loop is stopped") // nothing is waiting for those samples now
	}
	return nil
}

// halt forbids all driving until start. The caller aborts any experiment.
func (l *Loop) halt() {
	l.markStopped()
	if l.experiment == nil {
		l.resume()
	} else {
		l.experiment.carried = false
	}
}

func (l *Loop) start(c plant.Command) error {
	if err := l.checkFree(); err != nil {
		return err
	}
	switch {
	case l.current == nil && l.proposal != nil:
		return errors.New("there is no controller to start yet; " + l.proposalNote())
	case l.current == nil:
		return errors.New("there is no controller to start; send identify")
	case l.mayRun():
		return errors.New("the controller is not stopped")
	}
	if err := l.checkWithinLimits(); err != nil {
		return err
	}
	l.noteSlowInputs()
	l.stopped = false
	l.current.drifted = false
	l.spare = nil
	if l.beyond() != "" {
		l.becomeResetting()
	} else {
		l.resume()
	}
	l.accept(c, l.shortfall())
	return nil
}

func (l *Loop) ack(c plant.Command) error {
	switch {
	case l.supervisor.Trip().Fault == safety.Stale:
		return errors.New("no samples are coming; this trip clears by itself once they return")
	case l.state != tripped:
		return errors.New("the loop is not tripped")
	case l.beyond() != "" && l.mayRun():
		return fmt.Errorf("%s; wait until it is back, or send stop first, to clear the trip without resuming", l.beyond())
	}
	l.accept(c, "")
	l.clearTrip(c.ID, "acknowledged by an operator")
	return nil
}

func (l *Loop) rollback(c plant.Command) error {
	if err := l.checkNothingInProgress(); err != nil {
		return err
	}
	const why = "an operator sent rollback"
	switch l.rollbackTarget() {
	case nil:
		return errors.New("there is no previous controller")
	case l.previous:
		l.accept(c, "")
		l.rollBack(c.ID, why)
	default:
		l.accept(c, "")
		l.unsoften(Event{ID: c.ID, Reason: why})
	}
	return nil
}
