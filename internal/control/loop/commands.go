package loop

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/coarseid/coarseid/excite"
	"github.com/coarseid/coarseid/internal/files/text"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
)

// seenIDs is how many commands' ids are remembered.
const seenIDs = 1024

// Commands lists what an operator can send.
var Commands = []string{"identify", "refine", "abort", "stop", "start", "ack", "rollback", "setpoint"}

// Command carries out an operator's command, and returns the event that answers it.
func (l *Loop) Command(c plant.Command) (Event, *plant.Input) {
	defer l.noteMode()
	if c.ID != "" {
		if slices.Contains(l.seen, c.ID) {
			return l.Reject(c, errors.New("this id was seen lately, so the command is not run again; send it under a new one")), nil
		}
		l.seen = append(l.seen[max(len(l.seen)+1-seenIDs, 0):], c.ID)
	}
	if err := l.obey(c); err != nil {
		return l.Reject(c, err), nil
	}
	switch {
	case l.owed && l.trial == nil:
		return l.accepted, l.answer()
	case l.driven && l.trial == nil && l.gain == nil && (!l.usable() || l.sup.Trip().Fault != safety.NoFault):
		return l.accepted, l.safeNow()
	}
	return l.accepted, nil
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
		if l.trial == nil {
			return errors.New("no experiment is in progress")
		}
		l.accept(c, "")
		l.abort("an operator sent abort")
		return nil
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
	}
	return fmt.Errorf("unknown command %q%s", text.Excerpt(c.Cmd), text.Suggest(c.Cmd, Commands))
}

func (l *Loop) accept(c plant.Command, note string) {
	l.out.Save = true
	l.emit(Event{Event: "accepted", Cmd: c.Cmd, ID: c.ID, Reason: note})
}

// occupied returns why nothing new can be set going.
func (l *Loop) occupied() error {
	switch trip := l.sup.Trip(); {
	case trip.Fault.Latches():
		return fmt.Errorf("the loop is tripped (%s); send ack first", trip.Reason)
	case trip.Fault == safety.Stale:
		return errors.New("no samples are coming; try again once they return")
	}
	return l.busy()
}

func (l *Loop) busy() error {
	if l.trial != nil {
		return fmt.Errorf("%s is in progress; wait for it, or send abort", l.trial.Kind)
	}
	return nil
}

// outside returns an error if the plant is beyond a limit, and cannot be asked to come back.
func (l *Loop) outside() error {
	if beyond := l.sup.Beyond(l.xs.Ago(0)); beyond != "" && l.cfg.Excite.Reset != excite.ResetPlant {
		return fmt.Errorf("%s; wait until it is back, or widen the limit", beyond)
	}
	return nil
}

func (l *Loop) identify(c plant.Command) error {
	if err := l.occupied(); err != nil {
		return err
	}
	if err := l.outside(); err != nil {
		return err
	}
	l.beginIdentify(c.ID)
	return nil
}

func (l *Loop) refine(c plant.Command) error {
	switch err := l.occupied(); {
	case err != nil:
		return err
	case l.current == nil:
		return errors.New("there is no controller to refine; send identify first")
	case !l.usable():
		return errors.New("refine needs the controller to be running; send start first")
	case l.cfg.Identify.Bound == "theory":
		return errors.New("the proved bound does not cover closed-loop data; send identify instead")
	case c.Ticks < 0 || c.Ticks > excite.MaxTicks:
		return fmt.Errorf("ticks is %d; it must lie between 1 and %d", c.Ticks, excite.MaxTicks)
	}
	l.beginRefine(c.ID, c.Ticks, c.Fresh)
	return nil
}

func (l *Loop) stop(c plant.Command) error {
	if l.trial == nil && !l.usable() && l.gain == nil && !l.autos.start {
		return errors.New("nothing is driving; the safe input is already in force")
	}
	if l.halt == "" {
		l.halt = haltStopped
	}
	l.gain, l.autos.start, l.reset.left = nil, false, 0
	l.accept(c, "")
	l.abort("an operator sent stop")
	if l.sup.Trip().Fault == safety.Stale { // nothing is waiting for those samples now
		l.clear(c.ID, "the loop is stopped")
	}
	return nil
}

func (l *Loop) start(c plant.Command) error {
	switch err := l.occupied(); {
	case err != nil:
		return err
	case l.current == nil:
		return errors.New("there is no controller to start; send identify")
	case l.usable():
		return errors.New("the controller is not stopped")
	}
	if err := l.outside(); err != nil {
		return err
	}
	if l.sup.Beyond(l.xs.Ago(0)) != "" {
		l.askReset()
	}
	l.halt, l.gain = "", nil
	l.accept(c, l.shortfall)
	return nil
}

func (l *Loop) ack(c plant.Command) error {
	switch trip, beyond := l.sup.Trip(), l.sup.Beyond(l.xs.Ago(0)); {
	case trip.Fault == safety.NoFault:
		return errors.New("the loop is not tripped")
	case !trip.Fault.Latches():
		return errors.New("no samples are coming; this trip clears by itself once they return")
	case beyond != "" && l.usable():
		return fmt.Errorf("%s; wait until it is back, or send stop first, to clear the trip without resuming", beyond)
	}
	l.accept(c, "")
	l.clear(c.ID, "acknowledged by an operator")
	return nil
}

func (l *Loop) clear(id, why string) {
	fault := l.sup.Trip().Fault
	l.sup.Acknowledge()
	l.reported = safety.Trip{}
	l.emit(Event{Event: "cleared", ID: id, Fault: fault, Reason: why})
}

func (l *Loop) rollback(c plant.Command) error {
	if err := l.busy(); err != nil {
		return err
	}
	if l.previous == nil {
		return errors.New("there is no previous controller")
	}
	l.accept(c, "")
	l.rollBack(c.ID, "an operator sent rollback")
	return nil
}

func (l *Loop) setpoint(c plant.Command) error {
	if len(c.Values) == 0 {
		return fmt.Errorf(`values is missing; send {"cmd":"setpoint","values":{%q:0}} with the number that you want`, l.goal.Sensors[0].Name)
	}
	names, _ := l.goal.Names()
	sensors := slices.Clone(l.goal.Sensors)
	for _, name := range slices.Sorted(maps.Keys(c.Values)) {
		i, v := slices.Index(names, name), c.Values[name]
		if i < 0 {
			return fmt.Errorf("there is no sensor %q%s", text.Excerpt(name), text.Suggest(name, names))
		}
		if lo, hi := sensors[i].Limits(); !(v >= lo && v <= hi) {
			return fmt.Errorf("%g is outside the limits of %s, %g to %g, and would trip the loop", v, name, lo, hi)
		}
		sensors[i].Setpoint = &v
	}
	l.goal.Sensors = sensors
	l.aim()
	l.accept(c, l.shortfall)
	return nil
}
