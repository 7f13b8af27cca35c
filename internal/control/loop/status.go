package loop

import (
	"cmp"
	"math"
	"slices"

	"github.com/coarseid/coarseid/excite"
	"github.com/coarseid/coarseid/safety"
)

// Mode says what drives the actuators.
type Mode string

// The modes.
const (
	Idle     Mode = "idle"
	Exciting Mode = "exciting"
	Running  Mode = "running"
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
	Uncertified  bool               `json:"uncertified,omitempty"` // the user's own gain is in the loop
	Fault        safety.Fault       `json:"fault,omitempty"`
	Setpoints    map[string]float64 `json:"setpoints,omitempty"`
	Experiment   *Progress          `json:"experiment,omitempty"`
	LastOutcome  *Event             `json:"last_outcome,omitempty"`

	// Filled in by the shell.
	Name      string  `json:"name"`
	Version   string  `json:"version,omitempty"`
	Connected float64 `json:"connected_s,omitempty"`
	Warning   string  `json:"warning,omitempty"`
}

// Progress is how far the experiment has come.
type Progress struct {
	Kind        string  `json:"kind"`
	ID          string  `json:"id,omitempty"`
	Phase       string  `json:"phase"`
	Ticks       int     `json:"ticks"`
	Total       int     `json:"total"`
	SecondsLeft float64 `json:"seconds_left"`
	EndedEarly  int     `json:"ended_early,omitempty"`
}

// Mode returns the present mode.
func (l *Loop) Mode() Mode {
	switch {
	case l.sup.Trip().Fault != safety.NoFault:
		return Tripped
	case l.experimenting():
		return Exciting
	case !l.Waiting() && (l.usable() || l.gain != nil):
		return Running
	}
	return Idle
}

// Waiting reports whether there has been no good sample yet, or none for stale_ticks.
func (l *Loop) Waiting() bool {
	return len(l.xs.Rows()) == 0 || !l.sup.Accepted() && l.verdict == safety.SendSafe
}

// Status describes the loop.
func (l *Loop) Status() *Status {
	s := &Status{Mode: l.Mode(), Instance: l.input.Instance, ControllerID: l.current.ID(), PreviousID: l.previous.ID(),
		Uncertified: l.gain != nil && l.engaged == nil, Fault: l.sup.Trip().Fault, Setpoints: map[string]float64{}, LastOutcome: l.outcome, Name: l.cfg.Name}
	for i, v := range l.setpoints() {
		if v != nil {
			s.Setpoints[l.goal.Sensors[i].Name] = *v
		}
	}
	if t := l.trial; t != nil {
		p := t.experiment.Progress()
		s.Experiment = &Progress{t.Kind, t.id, string(p.Phase), p.Ticks, p.Total, l.secondsLeft(p), p.EndedEarly}
		if t.solving {
			s.Experiment.Phase = "solving"
		}
	}
	s.Reason = l.reason(s)
	return s
}

// setpoints returns each sensor's own, or else the controller's target, or nil.
func (l *Loop) setpoints() []*float64 {
	values := make([]*float64, len(l.goal.Sensors))
	var target []float64
	if l.current != nil {
		target, _ = l.current.Target()
	}
	for i, s := range l.goal.Sensors {
		if values[i] = s.Setpoint; s.Setpoint == nil && target != nil {
			values[i] = &target[i]
		}
	}
	return values
}

var phases = map[string]string{
	string(excite.Settling):  "waiting for the plant to reach its operating point",
	string(excite.Resetting): "waiting for the plant to reset",
	string(excite.Rolling):   "exciting the plant",
	"solving":                "fitting a model and designing a controller",
}

func (l *Loop) reason(s *Status) string {
	switch {
	case s.Mode == Tripped:
		return l.sup.Trip().Reason
	case l.Waiting() && l.unfit == "":
		return "waiting for samples from the plant"
	case s.Experiment != nil && s.Uncertified:
		return phases[s.Experiment.Phase] + ", under the configured gain, which is uncertified"
	case s.Experiment != nil:
		return phases[s.Experiment.Phase]
	case s.Uncertified:
		return "the configured gain holds the plant, and is uncertified; send identify, or stop"
	case l.usable() && l.reset.left > 0:
		return "waiting for the plant to reset before the controller starts"
	case l.usable():
		return cmp.Or(l.shortfall, "a certified controller is running")
	case l.current != nil:
		return l.halt
	case l.outcome != nil && l.outcome.Event != "deployed":
		return "no controller: " + l.outcome.Reason
	}
	return cmp.Or(l.unfit, "no controller yet; send identify")
}

// Telemetry is the loop's part of the telemetry topic's payload.
type Telemetry struct {
	K         int64      `json:"k"`
	Ticks     int64      `json:"ticks"`
	Mode      Mode       `json:"mode"`
	X         []float64  `json:"x"`
	U         []float64  `json:"u"`
	Setpoints []*float64 `json:"setpoints"`

	RunningCost   *float64 `json:"running_cost,omitempty"`
	PredictedCost float64  `json:"predicted_cost,omitempty"`
	CostBound     float64  `json:"cost_bound,omitempty"`
	Gain          float64  `json:"gain,omitempty"`
	StateSize     *float64 `json:"state_size,omitempty"` // the sensors' distance from their target
}

// Telemetry returns the latest signals and costs.
func (l *Loop) Telemetry() Telemetry {
	t := Telemetry{K: l.input.K, Ticks: l.ticks, Mode: l.Mode(), U: slices.Clone(l.input.U), Setpoints: l.setpoints()}
	if !l.Waiting() {
		t.X = l.latest()
	}
	if l.current == nil {
		return t
	}
	c := l.current.Certificate()
	t.PredictedCost, t.CostBound, t.Gain = c.NominalCost(), c.CostBound(), c.Gain()
	if l.engaged != nil && l.costed > 0 && !math.IsInf(l.cost, 0) && !math.IsNaN(l.cost) {
		t.RunningCost = new(l.cost)
	}
	if target, _ := l.current.Target(); t.X != nil {
		t.StateSize = new(0.0)
		for i, x := range t.X {
			*t.StateSize = math.Hypot(*t.StateSize, x-target[i])
		}
	}
	return t
}

// Current returns the deployed controller, or nil. Only its Result may be used.
func (l *Loop) Current() *Design { return l.current }

// Ticks counts the ticks so far.
func (l *Loop) Ticks() int64 { return l.ticks }
