package loop

import (
	"fmt"
	"slices"
	"strings"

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

	policy   *plant.Policy
	watch    *safety.Watch
	recent   *recent
	outdated string // how the config has changed since the design, or empty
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
		recent: newRecent(r.Certificate, len(goal.Sensors)), outdated: Outdated(r, cfg)}, nil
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

	savedLoad *runtime.Load
	savedAt   int64 // the tick
}

func (d *deployment) id() string {
	if d == nil {
		return ""
	}
	return d.ID()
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
	advice := []string{d.shortfall, d.Result.Margins.Thin(), d.Result.Advice}
	advice = slices.DeleteFunc(advice, func(part string) bool { return part == "" })
	e.Advice = strings.Join(advice, "; ")
	return e
}

// deploy swaps a new controller in between two ticks. Only an operator's
// identify can end while the loop is stopped, and that asks for the result to run.
func (l *Loop) deploy(d *deployment) {
	previous := l.current
	if previous != nil && previous.drifted {
		previous = nil
	}
	if previous != nil {
		d.probation = l.cfg.Safety.Probation
	}
	l.stopped = false
	l.install(d, previous)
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
	l.shelf = shelf{}
	l.effects.Controller = true
	l.effects.Save = true
	l.aim()
}
