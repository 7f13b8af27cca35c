package loop

import "github.com/coarseid/coarseid/internal/control/summary"

// Relay is the state of an actuator that is only ever on or off.
type Relay struct {
	Duty float64 `json:"duty"` // the mean that the present cycle was asked for, in the actuator's unit
	On   bool    `json:"on"`
}

// Describe gives the duty and the state for a person, as in "43% (on now)".
func (r Relay) Describe(unit string) string {
	duty := summary.WithUnit(r.Duty, 3, unit)
	if r.On {
		return duty + " (on now)"
	}
	return duty + " (off now)"
}

// duties returns each relay's duty, with nil for other actuators. It is nil if there is no relay.
func (l *Loop) duties() (duties []*float64) {
	for j, a := range l.goal.Actuators {
		if a.Cycle == 0 {
			continue
		}
		if duties == nil {
			duties = make([]*float64, len(l.goal.Actuators))
		}
		duties[j] = new(l.supervisor.Level(j))
	}
	return duties
}

func (l *Loop) namedRelays() map[string]Relay {
	named := map[string]Relay{}
	for j, duty := range l.duties() {
		if a := &l.goal.Actuators[j]; duty != nil {
			named[a.Name] = Relay{Duty: *duty, On: l.output.U[j] == a.Max}
		}
	}
	return named
}
