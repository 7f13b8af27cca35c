package loop

import (
	"fmt"
	"slices"

	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
)

// State is what must survive a restart, besides the experiments' own files.
type State struct {
	Controller  int                 `json:"controller,omitempty"` // the number of its experiment
	Previous    int                 `json:"previous,omitempty"`
	Pool        []int               `json:"pool,omitempty"`
	Halt        string              `json:"halt,omitempty"` // stopped or drift
	Trip        safety.Trip         `json:"trip,omitzero"`
	Setpoints   map[string]Setpoint `json:"setpoints,omitempty"`
	LastOutcome *Event              `json:"last_outcome,omitempty"`
}

// Setpoint is an operator's setpoint, with the configured one that it replaced.
// If the config's has changed since, the config is the later word.
type Setpoint struct {
	Value      float64  `json:"value"`
	Configured *float64 `json:"configured,omitempty"`
}

// Stored is what a store found.
type Stored struct {
	State
	Current, Before *Design
	Pooled          []Record
	Next            int    // the number for the next experiment
	Unfit           string // why a stored controller is not there
}

var halts = map[string]string{"stopped": haltStopped, "drift": haltDrift}

// State returns what to store.
func (l *Loop) State() State {
	s := State{Controller: l.shelved.Controller, Previous: l.shelved.Previous, Pool: l.shelved.Pool, Setpoints: map[string]Setpoint{}, LastOutcome: l.outcome}
	if l.current != nil {
		s.Controller, s.Previous, s.Pool = l.current.Experiment, 0, nil
		for _, m := range l.pool.members {
			s.Pool = append(s.Pool, m.Number)
		}
	}
	if l.previous != nil {
		s.Previous = l.previous.Experiment
	}
	for name, halt := range halts {
		if halt == l.halt {
			s.Halt = name
		}
	}
	if trip := l.sup.Trip(); trip.Fault.Latches() {
		s.Trip = trip
	}
	for i, sensor := range l.goal.Sensors {
		if configured := l.cfg.Sensors[i].Setpoint; !same(sensor.Setpoint, configured) {
			s.Setpoints[sensor.Name] = Setpoint{*sensor.Setpoint, configured}
		}
	}
	return s
}

func same(a, b *float64) bool { return a == b || a != nil && b != nil && *a == *b }

func (l *Loop) restore(s Stored) {
	for i := range l.goal.Sensors {
		sensor := &l.goal.Sensors[i]
		lo, hi := sensor.Limits()
		if p, ok := s.Setpoints[sensor.Name]; ok && same(p.Configured, sensor.Setpoint) && p.Value >= lo && p.Value <= hi {
			sensor.Setpoint = &p.Value
		}
	}
	if s.Halt != "" {
		l.halt = haltStopped
	}
	if halt, known := halts[s.Halt]; known {
		l.halt = halt
	}
	l.sup.Latch(s.Trip)
	l.reported, l.outcome, l.unfit = l.sup.Trip(), s.LastOutcome, s.Unfit
	l.autos.start = l.cfg.Identify.OnStart && s.Current == nil && l.halt == "" && !s.Trip.Fault.Latches()
	l.install(s.Current)
	if s.Current == nil {
		l.shelved = s.State // the config may be put right again, so the store must not forget it
	} else {
		l.previous = s.Before
		for _, r := range s.Pooled {
			r.Data.InputDelay = s.Current.policy.Model.InputDelay
			l.pool = l.pool.with(r)
		}
	}
	l.pool.next, l.out.Save = max(s.Next, 1), false
}

// Fits returns why a stored controller's problem does not belong to the config, or nil.
func Fits(p *plant.Problem, cfg *config.Config) error {
	goal := cfg.Goal()
	sensors, actuators := goal.Names()
	var tracked []string
	for _, s := range goal.Sensors {
		if s.Track {
			tracked = append(tracked, s.Name)
		}
	}
	for _, c := range []struct {
		what     string
		was, now []string
	}{{"sensors", p.Sensors, sensors}, {"actuators", p.Actuators, actuators}, {"tracked sensors", p.Tracked, tracked}} {
		if !slices.Equal(c.was, c.now) {
			return fmt.Errorf("it was designed for the %s %q, and the config has %q", c.what, c.was, c.now)
		}
	}
	if units := goal.Units(); !slices.EqualFunc(p.Units, units, func(a, b string) bool { return a == b || a == "" || b == "" }) && p.Units != nil && units != nil {
		return fmt.Errorf("it was designed for the units %q, and the config has %q", p.Units, units)
	}
	if p.Period != goal.Period {
		return fmt.Errorf("it was designed for a tick of %v, and tick.period is %v", p.Period, goal.Period)
	}
	return nil
}
