package loop

import (
	"fmt"
	"maps"
	"slices"

	"github.com/coarseid/coarseid/internal/files/text"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
)

// manualCommand gives the actuators to an operator. That stops the controller, so
// after a trip or a restart the safe input is in force until start.
func (l *Loop) manualCommand(c plant.Command) error {
	if err := l.checkFree(); err != nil {
		return err
	}
	inputs, err := l.withInputs(c.Values)
	if err != nil {
		return err
	}
	if beyond := l.beyond(); beyond != "" {
		return fmt.Errorf("%s; wait until it is back, or widen the limit", beyond)
	}
	l.markStopped()
	l.enter(manual, nil)
	l.held = inputs
	note := ""
	if l.Waiting() {
		note = "no samples are coming from the plant yet; the inputs wait for them"
	}
	l.accept(c, note)
	return nil
}

// withInputs returns the inputs that are wanted now, with new values for some, given by name.
func (l *Loop) withInputs(values map[string]float64) ([]float64, error) {
	actuators := l.goal.Actuators
	if len(values) == 0 {
		return nil, fmt.Errorf(`values is missing; send {"cmd":"manual","values":{%q:%g}} with the input that you want`, actuators[0].Name, actuators[0].Safe)
	}
	inputs := slices.Clone(l.held)
	if l.state != manual {
		inputs = make([]float64, len(actuators))
		for j, a := range actuators {
			inputs[j] = a.Clip(l.output.wanted[j])
		}
	}
	_, names := l.goal.Names()
	for _, name := range slices.Sorted(maps.Keys(values)) {
		j, v := slices.Index(names, name), values[name]
		if j < 0 {
			return nil, fmt.Errorf("there is no actuator %q%s", text.Excerpt(name), text.Suggest(name, names))
		}
		a := actuators[j]
		if !(v >= a.Min && v <= a.Max) {
			return nil, fmt.Errorf("%g is outside the range of %s; choose a value from %g to %g", v, name, a.Min, a.Max)
		}
		inputs[j] = v
		for k, other := range actuators {
			opposed := a.Opposes == other.Name || other.Opposes == a.Name
			if !opposed || v == a.Safe {
				continue
			}
			if asked, named := values[other.Name]; named && asked != other.Safe {
				return nil, fmt.Errorf("%s and %s oppose each other; leave one of them at its safe value", name, other.Name)
			}
			inputs[k] = other.Safe
		}
	}
	return inputs, nil
}

// driveManual holds the operator's inputs, in a way that lets the controller take over from them.
func (l *Loop) driveManual() {
	l.disengage(safety.Holding)
	if l.hasReading() {
		l.output.setFeedback(l.held, nil)
	}
}

// manualInputs returns the operator's inputs by name, or nil.
func (l *Loop) manualInputs() map[string]float64 {
	if l.state != manual {
		return nil
	}
	inputs := map[string]float64{}
	for j, a := range l.goal.Actuators {
		inputs[a.Name] = l.held[j]
	}
	return inputs
}

// noteSlowInputs makes the controller take over from where an actuator with a rate has got to, not from where it was sent.
func (l *Loop) noteSlowInputs() {
	if l.state != manual {
		return
	}
	for j := range l.output.feedback {
		if a := l.goal.Actuators[j]; a.Rate > 0 && a.Cycle == 0 {
			l.output.feedback[j] = l.output.U[j]
		}
	}
}
