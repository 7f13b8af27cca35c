package loop

import (
	"fmt"
	"slices"

	"github.com/coarseid/coarseid/excite"
	"github.com/coarseid/coarseid/internal/control/summary"
	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/runtime"
	"github.com/coarseid/coarseid/safety"
	"github.com/coarseid/coarseid/synthesize"
)

// Design is a certified controller, ready to be deployed.
type Design struct {
	Experiment int // where it is stored
	Result     *synthesize.Result
	*runtime.Controller

	policy *plant.Policy
	watch  *safety.Watch
	recent *recent
}

// NewDesign prepares a certified result. It takes too long for a tick.
func NewDesign(experiment int, r *synthesize.Result, cfg *config.Config) (*Design, error) {
	goal := cfg.Goal()
	controller, err := runtime.NewController(r.Certificate, goal.Actuators)
	if err != nil {
		return nil, err
	}
	watch, err := safety.NewWatch(r.Certificate, goal.Sensors, goal.Actuators, cfg.Rules())
	if err != nil {
		return nil, err
	}
	if r.Summary == nil {
		r = withSummary(r, goal)
	}
	controller.NameDisturbances(goal.Disturbances)
	watch.NameDisturbances(goal.Disturbances)
	policy := &plant.Policy{Model: r.Certificate.Problem().Model, Law: *r.Certificate.Law()}
	return &Design{Experiment: experiment, Result: r, Controller: controller, policy: policy, watch: watch,
		recent: newRecent(r.Certificate, len(goal.Sensors))}, nil
}

// withSummary describes a controller whose file has no summary.
func withSummary(r *synthesize.Result, goal tune.Goal) *synthesize.Result {
	described := *r
	subject, _ := summary.SubjectOf(r, goal.Sensors, goal.Actuators)
	described.Summary = subject.Summarize()
	return &described
}

// ID names the controller, or is empty for none.
func (d *Design) ID() string {
	if d == nil {
		return ""
	}
	return d.Certificate().ID()
}

// deployment is a controller with all that belongs to it. A rollback or a restart moves it whole.
// Its learnt load is in the controller.
type deployment struct {
	*Design
	data      pool   // that it was fitted to, and that refine adds to
	probation int    // ticks for which drift still means a rollback
	drifted   bool   // the plant has stopped behaving as its model
	relearnt  bool   // it is itself an answer to drift
	shortfall string // why it cannot hold the setpoints, or empty

	sensitivity float64 // that was asked of it, by an operator or the config; 0 under the objective noise
	outdated    string  // how the config has changed since the design, or empty

	softened *softening // nil unless it stands in for a controller that swung
	returned returned
	borne    borneSwing

	calmAt    point // the operating point at which it was last calm
	calmTicks int   // that went into that

	savedLoad *runtime.Load
	savedAt   int64 // the tick
}

func (l *Loop) newDeployment(design *Design, data pool, sensitivity float64) *deployment {
	asked := *l.cfg
	asked.Synthesize.Sensitivity = sensitivity
	return &deployment{Design: design, data: data, sensitivity: sensitivity, outdated: Outdated(design.Result, &asked),
		calmAt: make(point, len(l.goal.Sensors)+len(l.goal.Actuators))}
}

func (d *deployment) id() string {
	if d == nil {
		return ""
	}
	return d.ID()
}

// hasModelOf reports whether both were designed for the same fit, as a redesign mostly is.
func (d *deployment) hasModelOf(other *deployment) bool {
	a, b := &d.policy.Model, &other.policy.Model
	return slices.EqualFunc(a.A, b.A, slices.Equal) && slices.EqualFunc(a.B, b.B, slices.Equal)
}

// describe adds the controller's figures to an event.
func (d *deployment) describe(e Event) Event {
	c := d.Certificate()
	e.ControllerID = c.ID()
	e.Method = string(d.Result.Options.Method)
	e.Gain = c.Gain()
	e.NominalCost = c.NominalCost()
	e.CostBound = c.CostBound()
	e.Margins = d.Result.Margins
	e.Summary = d.Result.Summary
	e.Advice = joinNotes(d.shortfall, d.Result.Margins.Thin(), d.Result.Advice)
	return e
}

// compare adds to an event how the controller differs from an older one, which may be nil.
func (d *deployment) compare(old *deployment, e Event) Event {
	if old == nil || old.id() == d.id() {
		return e
	}
	e.Comparison = summary.Compare(old.Result.Summary, d.Result.Summary)
	if e.Comparison != nil {
		e.ComparedWith = old.id()
	}
	return e
}

// deploy swaps a new controller in between two ticks. It takes the place of any proposal.
func (l *Loop) deploy(d *deployment) {
	previous := l.current.operators()
	if previous != nil && l.current.drifted {
		previous = nil
	}
	if previous != nil {
		d.probation = l.cfg.Safety.Probation
	}
	l.setProposal(nil)
	l.install(d, previous)
}

// swapIn deploys a controller outside an experiment, and returns the event that says so.
// A stopped loop stays stopped, unless the controller is one that starts the loop.
func (l *Loop) swapIn(d *deployment, startsLoop bool) Event {
	d.drifted = l.sharesDrift(d)
	// The learnt load is the model's error, so it holds for any controller of that model.
	if l.current != nil && d.hasModelOf(l.current) {
		d.SetLoad(l.current.Load())
	}
	l.deploy(d)
	if !d.drifted && (startsLoop || l.state == carrying) {
		l.stopped = false
	}
	note := ""
	switch {
	case d.drifted:
		note = "it rests on data from before the plant changed; send identify, or start if the cause is mended"
	case l.stopped:
		note = "the loop is stopped; send start to run it"
	case l.state == idle && l.cfg.Excite.Reset == excite.ResetPlant:
		l.becomeResetting() // Nothing has kept the plant near its operating point.
	case l.state != resetting:
		l.resume()
	}
	event := d.describe(Event{Event: "deployed", Reason: d.Result.Reason})
	event.Advice = joinNotes(event.Advice, note)
	return event
}

// withdraw drops both controllers, since new data speak against the current one. It returns words for the event's reason.
func (l *Loop) withdraw() string {
	id := l.current.id()
	l.markDrifted()
	l.install(nil, nil)
	return fmt.Sprintf("; the new data also show that controller %s no longer stabilises the plant, so it is withdrawn", id)
}

// rollBack returns to the previous controller. The one that it replaces is dropped, with its data.
func (l *Loop) rollBack(id, why string) {
	dropped := l.current
	l.install(l.previous, nil)
	if l.unfinished.kind == refineKind {
		l.unfinished = unfinished{}
	}
	if l.state == idle || l.state == carrying && l.mayRun() {
		l.resume()
	}
	reason := fmt.Sprintf("%s; controller %s replaces %s", why, l.current.id(), dropped.id())
	l.emit(l.current.describe(Event{Event: "rolled_back", ID: id, Reason: reason}))
}

// install sets both deployments. Either may be nil.
func (l *Loop) install(current, previous *deployment) {
	l.current = current
	l.previous = previous
	if current != nil {
		l.goal.Sensitivity = current.sensitivity
		l.supervisor.Remember(current.policy.Model.Stride)
	}
	l.shelf = shelf{}
	l.spare = nil
	l.effects.Controller = true
	l.effects.Save = true
	l.aim()
}
