package loop

import (
	"cmp"

	"github.com/coarseid/coarseid/excite"
	"github.com/coarseid/coarseid/safety"
	"github.com/coarseid/coarseid/synthesize"
)

// Mode says what drives the actuators.
type Mode string

// The modes.
const (
	Idle     Mode = "idle"
	Exciting Mode = "exciting"
	Running  Mode = "running"
	Manual   Mode = "manual"
	Tripped  Mode = "tripped"
	Offline  Mode = "offline"
)

// Status is the payload of the status topic.
type Status struct {
	Mode         Mode               `json:"mode"`
	Reason       string             `json:"reason"`
	Instance     string             `json:"instance"`
	ControllerID string             `json:"controller_id"`
	PreviousID   string             `json:"previous_id,omitempty"`
	ProposedID   string             `json:"proposed_id,omitempty"`
	Sensitivity  float64            `json:"sensitivity,omitempty"` // the operator's, or else the config's
	Softened     float64            `json:"softened,omitempty"`    // the sensitivity that drives, while that is lower
	Uncertified  bool               `json:"uncertified,omitempty"` // the user's own gain, or an experiment's steering, is in the loop
	Fault        safety.Fault       `json:"fault,omitempty"`
	Resumes      bool               `json:"resumes,omitempty"` // it only lacks samples, and drives again by itself once they come
	Setpoints    map[string]float64 `json:"setpoints,omitempty"`
	Readings     map[string]float64 `json:"readings,omitempty"`
	Outputs      map[string]float64 `json:"outputs,omitempty"` // the inputs in force
	Relays       map[string]Relay   `json:"relays,omitempty"`
	Manual       map[string]float64 `json:"manual,omitempty"`
	Program      *ProgramProgress   `json:"program,omitempty"`
	Experiment   *Progress          `json:"experiment,omitempty"`
	LastOutcome  *Event             `json:"last_outcome,omitempty"`
	Warning      string             `json:"warning,omitempty"` // the shell adds its own

	Summary *synthesize.Summary `json:"summary,omitempty"` // of the current controller

	// Filled in by the shell.
	Name      string  `json:"name"`
	Version   string  `json:"version,omitempty"`
	Connected float64 `json:"connected_s,omitempty"`
}

// Progress is how far the experiment has come.
type Progress struct {
	Kind        string   `json:"kind"`
	ID          string   `json:"id,omitempty"`
	Phase       string   `json:"phase"`
	Ticks       int      `json:"ticks"`
	Total       int      `json:"total"`
	SecondsLeft *float64 `json:"seconds_left,omitempty"` // nil while Total is 0, that is, not known
	EndedEarly  int      `json:"ended_early,omitempty"`

	Targets map[string]float64 `json:"targets,omitempty"` // where the sensors are headed, while steering
}

// Share returns how much of the experiment is done, or 0 while its length is not known.
func (p *Progress) Share() float64 {
	if p.Total == 0 {
		return 0
	}
	return float64(p.Ticks) / float64(p.Total)
}

// Mode returns the present mode.
func (l *Loop) Mode() Mode {
	switch {
	case l.supervisor.Trip().Fault != safety.NoFault:
		return Tripped
	case l.state.showsExperiment():
		return Exciting
	case l.state == idle || l.Waiting():
		return Idle
	case l.state == manual:
		return Manual
	}
	return Running
}

// Waiting reports whether there has been no good sample yet, or none for stale_ticks.
func (l *Loop) Waiting() bool {
	return l.latest() == nil || !l.supervisor.Accepted() && l.supervisor.Verdict() == safety.SendSafe
}

// Status describes the loop.
func (l *Loop) Status() *Status {
	s := &Status{
		Name:         l.cfg.Name,
		Mode:         l.Mode(),
		Instance:     l.output.Instance,
		ControllerID: l.current.id(),
		PreviousID:   l.rollbackTarget().id(),
		ProposedID:   l.Proposed().ID(),
		Sensitivity:  l.goal.Sensitivity,
		Softened:     l.current.softenedTo(),
		Uncertified:  l.uncertified(),
		Fault:        l.supervisor.Trip().Fault,
		Setpoints:    l.namedSetpoints(),
		Readings:     l.namedReadings(),
		Outputs:      l.namedOutputs(),
		Relays:       l.namedRelays(),
		Manual:       l.manualInputs(),
		Program:      l.programProgress(),
		Experiment:   l.progress(),
		LastOutcome:  l.published.outcome,
		Warning:      l.warning(),
	}
	s.Resumes = (s.Fault == safety.Stale || s.Mode == Idle) && l.state != idle && l.state != tripped
	l.addSummary(s)
	s.Reason = l.reason(s)
	if s.Mode != Tripped && s.Experiment == nil {
		s.Reason = joinNotes(s.Reason, l.proposalNote())
	}
	return s
}

func (l *Loop) namedSetpoints() map[string]float64 {
	named := map[string]float64{}
	for i, v := range l.setpoints() {
		if v != nil {
			named[l.goal.Sensors[i].Name] = *v
		}
	}
	return named
}

func (l *Loop) progress() *Progress {
	if l.redesign != nil {
		return &Progress{Kind: redesignKind, ID: l.redesign.id, Phase: "solving"}
	}
	e := l.experiment
	if e == nil {
		return nil
	}
	p := e.runner.Progress()
	progress := &Progress{Kind: e.kind, ID: e.id, Phase: string(p.Phase), Ticks: p.Ticks, Total: p.Total, SecondsLeft: l.secondsLeft(p), EndedEarly: p.EndedEarly}
	progress.Targets = l.namedTargets()
	if l.state.awaitsSolver() {
		progress.Phase = "solving"
	}
	return progress
}

func (l *Loop) warning() string {
	warnings := []string{l.supervisor.Warning(), l.limitWarning(), l.swingWarning(), l.unfinished.warning(), l.lostProgram, l.missedHold, l.proposalWarning()}
	switch {
	case l.experiment != nil || l.redesign != nil:
	case l.proposal != nil:
		warnings = append(warnings, l.proposal.outdated)
	case l.current != nil:
		warnings = append(warnings, l.current.outdated)
	}
	return joinNotes(warnings...)
}

// setpoints returns each sensor's own, or else the controller's target, or nil.
func (l *Loop) setpoints() []*float64 {
	values := make([]*float64, len(l.goal.Sensors))
	var target []float64
	if l.current != nil {
		target, _ = l.current.Target()
	}
	for i, s := range l.goal.Sensors {
		if s.Setpoint != nil {
			values[i] = new(l.reference[i])
		} else if target != nil {
			values[i] = &target[i]
		}
	}
	return values
}

var phases = map[string]string{
	string(excite.Listening): "listening to the sensors' noise",
	string(excite.Settling):  "waiting for the plant to reach its operating point",
	string(excite.Resetting): "waiting for the plant to reset",
	string(excite.Rolling):   "exciting the plant",
	"solving":                "fitting a model and designing a controller",
}

func (l *Loop) reason(s *Status) string {
	switch {
	case s.Mode == Tripped:
		return l.supervisor.Trip().Reason
	case l.redesign != nil:
		return "designing a new controller from the stored data"
	case l.Waiting() && l.shelf.why == "":
		return "waiting for samples from the plant"
	case s.Experiment != nil && s.Experiment.Phase == string(excite.Steering):
		return l.steeringReason(s.Experiment)
	case s.Experiment != nil && s.Experiment.Phase == string(excite.Probing):
		return l.probingReason()
	case s.Experiment != nil && s.Uncertified && l.experiment.steered != nil:
		return phases[s.Experiment.Phase] + ", by a rough model, which is uncertified"
	case s.Experiment != nil && s.Uncertified:
		return phases[s.Experiment.Phase] + ", under the configured gain, which is uncertified"
	case s.Experiment != nil:
		return phases[s.Experiment.Phase]
	case l.state == carrying && l.proposal != nil:
		return "the configured gain holds the plant, and is uncertified"
	case l.state == carrying:
		return "the configured gain holds the plant, and is uncertified; send identify, or stop"
	case l.state == resetting:
		return "waiting for the plant to reset before the controller starts"
	case l.state == manual && l.current == nil:
		return "an operator holds the inputs; send stop, or identify"
	case l.state == manual:
		return "an operator holds the inputs; send start for the controller, or stop"
	case l.state == running && l.program != nil:
		return l.programReason()
	case l.state == running:
		return cmp.Or(l.shortfall(), "a certified controller is running")
	}
	return l.whyIdle()
}

func (l *Loop) whyIdle() string {
	const drifted = "the plant no longer behaved as the controller's model; send identify, or start if the cause is mended"
	switch outcome := l.published.outcome; {
	case l.proposal != nil && l.current == nil:
		return l.uncontrolledReason()
	case l.approvalWouldDrive() && l.current.drifted:
		return "the plant no longer behaved as the controller's model"
	case l.current != nil && l.stopped && l.current.drifted:
		return "stopped by an operator, and " + drifted
	case l.stopped && l.hasImported():
		return "stopped, with a controller imported from a log; send start to run it"
	case l.current != nil && l.stopped:
		return "stopped by an operator; send start to resume"
	case l.current != nil:
		return drifted
	case l.unfinished.kind != "":
		return "no controller: " + l.unfinished.warning()
	case outcome != nil && (outcome.Event == "refused" || outcome.Event == "aborted"):
		return "no controller: " + outcome.Reason
	case len(l.spare) > 0 && l.shelf.why == "":
		return "no controller; send redesign for another from the stored data, or identify"
	}
	return cmp.Or(l.shelf.why, "no controller yet; send identify")
}
