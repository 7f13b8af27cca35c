package loop

import (
	"cmp"
	"fmt"
	"time"

	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/runtime"
	"github.com/coarseid/coarseid/safety"
)

// The learnt load is stored again once it has changed by this share of what the
// actuators can do, but to spare an SD card no more often than this.
const loadChangeToSave, loadSaveInterval = 0.01, 30 * time.Second

// State is what must survive a restart, besides the experiments' own files. Experiments go by their numbers.
type State struct {
	Controller int           `json:"controller,omitempty"`
	Pool       []int         `json:"pool,omitempty"`
	Load       *runtime.Load `json:"load,omitempty"`
	Probation  int           `json:"probation,omitempty"`
	Drifted    bool          `json:"drifted,omitempty"`
	Softened   *Softening    `json:"softened,omitempty"`

	Previous     int           `json:"previous,omitempty"`
	PreviousPool []int         `json:"previous_pool,omitempty"`
	PreviousLoad *runtime.Load `json:"previous_load,omitempty"`

	Sensitivity         *Choice `json:"sensitivity,omitempty"`
	PreviousSensitivity *Choice `json:"previous_sensitivity,omitempty"`

	Proposal *StoredProposal `json:"proposal,omitempty"`
	Spare    []int           `json:"spare,omitempty"` // data that no controller rests on, for a redesign

	Halt        string            `json:"halt,omitempty"` // stopped, or else drift
	Trip        safety.Trip       `json:"trip,omitzero"`
	Setpoints   map[string]Choice `json:"setpoints,omitempty"`
	Program     *StoredProgram    `json:"program,omitempty"`
	Unfinished  Unfinished        `json:"unfinished,omitzero"`
	LastOutcome *Event            `json:"last_outcome,omitempty"`
}

// The values of State.Halt.
const haltStopped, haltDrift = "stopped", "drift"

// HasDrifted reports whether the plant has left the controller's model. The first release said that by Halt alone.
func (s State) HasDrifted() bool { return s.Drifted || s.Halt == haltDrift }

// Unfinished names the data of an experiment that has no outcome yet.
type Unfinished struct {
	Kind string `json:"kind"`
	Pool []int  `json:"pool"`
}

// Choice is an operator's setpoint or sensitivity, with the configured one that it replaced.
// If the config's has changed since, the config is the later word.
type Choice struct {
	Value      float64  `json:"value"`
	Configured *float64 `json:"configured,omitempty"`
}

// Stored is what a store found.
type Stored struct {
	State
	Current, Before *Design
	Brisk           *Design        // of State.Softened
	Records         map[int]Record // of the experiments in the state's pools, as far as they could be read
	Next            int            // the number for the next experiment
	Unfit           string         // why a stored controller is not there

	Proposed      *Design // of State.Proposal
	ProposedUnfit string  // why it is not there
}

func (s *Stored) pool(numbers []int) pool {
	var records []Record
	for _, n := range numbers {
		if r, found := s.Records[n]; found {
			records = append(records, r)
		}
	}
	return pool(nil).with(records...)
}

func (l *Loop) restoredDeployment(s *Stored, design *Design, numbers []int, load *runtime.Load, sensitivity *Choice) *deployment {
	if design == nil {
		return nil
	}
	design.SetLoad(load)
	d := l.newDeployment(design, nil, l.restoredSensitivity(sensitivity))
	d.savedLoad = design.Load()
	for _, n := range numbers {
		if r, found := s.Records[n]; found {
			r.InputDelay = design.policy.Model.InputDelay
			d.data = d.data.with(r)
		}
	}
	return d
}

// shelf keeps a stored controller that does not fit the config. The config may be put right again, so the store must not forget it.
type shelf struct {
	state State
	why   string
}

// State returns what to store.
func (l *Loop) State() State {
	s := l.shelf.state
	if d := l.current; d != nil {
		s = State{Controller: d.Experiment, Pool: d.data.numbers(), Load: d.Load(), Probation: d.probation, Drifted: d.drifted, Softened: l.storedSoftening()}
	}
	if d := l.previous; d != nil {
		s.Previous = d.Experiment
		s.PreviousPool = d.data.numbers()
		s.PreviousLoad = d.Load()
		s.PreviousSensitivity = l.storedSensitivity(d.sensitivity)
	}
	s.Sensitivity = l.storedSensitivity(l.goal.Sensitivity)
	s.Proposal = l.storedProposal()
	s.Spare = l.spare.numbers()
	if e := l.experiment; e != nil && e.answersDrift() {
		s.giveUpRelearning(e.drift)
	}
	switch {
	case l.stopped:
		s.Halt = haltStopped
	case s.Drifted:
		s.Halt = haltDrift
	}
	if l.supervisor.Trip().Fault.Latches() {
		s.Trip = l.supervisor.Trip()
	}
	s.Setpoints = map[string]Choice{}
	for i, sensor := range l.goal.Sensors {
		if configured := l.cfg.Sensors[i].Setpoint; !same(sensor.Setpoint, configured) {
			s.Setpoints[sensor.Name] = Choice{*sensor.Setpoint, configured}
		}
	}
	s.Unfinished = Unfinished{l.unfinished.kind, l.unfinished.data.numbers()}
	if e := l.experiment; e != nil {
		s.Unfinished = Unfinished{e.kind, e.own().numbers()}
	}
	s.Program = l.storedProgram()
	s.LastOutcome = l.published.outcome
	return s
}

// giveUpRelearning leaves the state as the end of an answer to drift would, in case the daemon dies before that.
func (s *State) giveUpRelearning(drift safety.Trip) {
	s.Trip = drift
	s.Drifted = true
	s.Load = nil
	if s.Proposal != nil {
		s.Proposal.Drifted = true
	}
}

func (l *Loop) restore(s Stored) {
	for i := range l.goal.Sensors {
		sensor := &l.goal.Sensors[i]
		lo, hi := sensor.Limits()
		stored, found := s.Setpoints[sensor.Name]
		if found && same(stored.Configured, sensor.Setpoint) && stored.Value >= lo && stored.Value <= hi {
			sensor.Setpoint = &stored.Value
		}
	}
	l.goal.Sensitivity = l.restoredSensitivity(s.Sensitivity)
	drifted := s.HasDrifted()
	l.stopped = s.Halt != "" && s.Halt != haltDrift
	if s.Current != nil {
		l.install(l.restoredDeployment(&s, s.Current, s.Pool, s.Load, s.Sensitivity),
			l.restoredDeployment(&s, s.Before, s.PreviousPool, s.PreviousLoad, s.PreviousSensitivity))
		l.restoreSoftening(&s)
		l.current.drifted = drifted
		l.current.probation = min(max(s.Probation, 0), l.cfg.Safety.Probation)
	} else {
		l.install(nil, nil)
		l.shelf = shelf{why: s.Unfit, state: State{Controller: s.Controller, Pool: s.Pool, Load: s.Load, Drifted: drifted, Softened: s.Softened,
			Previous: s.Previous, PreviousPool: s.PreviousPool, PreviousLoad: s.PreviousLoad, PreviousSensitivity: s.PreviousSensitivity}}
	}
	l.restoreProposal(&s)
	l.keepSpare(s.pool(s.Spare))
	if kind := s.Unfinished.Kind; kind == identifyKind || kind == refineKind && s.Current != nil {
		l.unfinished = unfinished{kind, s.pool(s.Unfinished.Pool)}
	}
	l.supervisor.Latch(s.Trip)
	l.published.trip = l.supervisor.Trip()
	l.published.outcome = s.LastOutcome
	l.schedule.onStart = l.cfg.Identify.OnStart && s.Current == nil && s.Proposed == nil && s.Halt == "" && !s.Trip.Fault.Latches()
	l.restoreProgram(s.Program)
	l.nextExperiment = max(s.Next, 1)
	l.effects.Save = false
	l.resume()
}

// Describe says what a daemon with this config would make of the stored controllers, a line for each.
func (s Stored) Describe(cfg *config.Config) (lines []string) {
	l := New(cfg, "", s, config.RandomSeed)
	if d := l.current; d != nil {
		lines = append(lines, cmp.Or(d.outdated, "controller "+d.id()+" fits this config"))
	}
	if chosen := l.goal.Sensitivity; chosen != cfg.Synthesize.Sensitivity {
		lines = append(lines, fmt.Sprintf("an operator's sensitivity of %g is in force, until synthesize.sensitivity is changed", chosen))
	}
	if note := l.swingWarning(); note != "" {
		lines = append(lines, note)
	}
	if note := cmp.Or(l.proposalNote(), s.ProposedUnfit); note != "" {
		lines = append(lines, note)
	}
	return lines
}

// saveLoad asks for the state to be stored if the learnt load has moved.
func (l *Loop) saveLoad() {
	d := l.current
	if d == nil || l.ticks-d.savedAt < int64(l.cfg.Ticks(loadSaveInterval)) || d.LoadChange(d.savedLoad) < loadChangeToSave {
		return
	}
	d.savedLoad = d.Load()
	d.savedAt = l.ticks
	l.effects.Save = true
}
