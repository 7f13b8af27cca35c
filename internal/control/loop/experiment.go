package loop

import (
	"fmt"
	"math"

	"github.com/coarseid/coarseid/excite"
	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
)

// The kinds of experiment, named after their commands.
const identifyKind, refineKind = "identify", "refine"

// experiment is an accepted identify or refine, until its outcome.
type experiment struct {
	kind    string
	id      string // of the command
	number  int    // in the store
	plan    excite.Plan
	carried bool        // the user's gain is in the loop
	drift   safety.Trip // the drift that it answers; that latches unless a controller comes of it

	addsTo  *deployment // whose data it adds to, or nil
	resumed pool        // the data of interrupted experiments that it goes on from

	runner  runner
	steered *excite.Steered // the runner, if it steers; else nil
	survey  *excite.Survey  // its fit in progress, or nil
	stride  int             // ticks in a step of the model; a steering runner chooses its own
	request excite.Request
	shown   int64 // the last tick that the runner has seen
	paused  int   // ticks without samples, in a row
	blind   int   // likewise, before any input has been sent
	saved   int   // transitions that have gone to the store

	unconfirmed int // samples that have left its first request for a reset unanswered

	checkpoints checkpoints
	quieting    quieting
	recipe      *Recipe // of the latest checkpoint
	report      *tune.Report
}

// runner is an experiment as a step function.
type runner interface {
	Step(s plant.Sample, follows bool) (excite.Request, error)
	Applied(u []float64)
	Interrupt()
	Extend(ticks int)
	Resetting(epoch int64) bool
	Progress() excite.Progress
	Recording() excite.Recording
}

// follow makes the experiment carry out a plan.
func (e *experiment) follow(plan excite.Plan, sensors []plant.Sensor, actuators []plant.Actuator) {
	e.plan = plan
	e.runner, _ = excite.New(plan, sensors, actuators) // the config and the command were checked
}

// steers reports whether a rough model is in the loop, as it is once the probes are over.
func (e *experiment) steers() bool {
	if e.steered == nil {
		return false
	}
	targets, _ := e.steered.Aim()
	return targets != nil
}

func (e *experiment) answersDrift() bool { return e.drift.Fault != safety.NoFault }

// record returns what is to be stored of the experiment so far.
func (e *experiment) record(outcome, reason string) Record {
	recording := e.runner.Recording()
	return Record{Number: e.number, Kind: e.kind, Seed: e.plan.Seed, Outcome: outcome, Reason: reason, Report: e.report, Recipe: e.recipe,
		Dataset: Dataset{recording.Transitions(), recording.InputDelay(), recording.Data}}
}

// own returns the experiment's data, with those that it goes on from.
func (e *experiment) own() pool { return e.resumed.with(e.record("", "")) }

// pooled returns all the data that a controller from this experiment rests on.
func (e *experiment) pooled() pool {
	if e.addsTo == nil {
		return e.own()
	}
	return e.addsTo.data.with(e.own()...)
}

// applied records the input that answered this tick, unless the experiment has not seen the tick. A rough model follows every tick.
func (e *experiment) applied(u []float64) {
	if e.paused == 0 || e.steered != nil {
		e.runner.Applied(u)
	}
}

// begin enters an experiment's first state.
func (l *Loop) begin(first state, e *experiment) {
	e.number = l.nextExperiment
	l.nextExperiment++
	l.unfinished = unfinished{}
	l.schedule = schedule{lastExperiment: l.ticks}
	l.supervisor.Remember(e.stride)
	l.enter(first, e)
	l.effects.archive(e.record(interrupted, ""))

	event := Event{Event: "accepted", Cmd: e.kind, ID: e.id, Seed: e.plan.Seed, Ticks: e.runner.Progress().Total}
	if n := e.resumed.transitions(); n > 0 {
		event.Reason = fmt.Sprintf("it builds on the %d samples of an interrupted %s", n, e.kind)
	}
	if l.Waiting() {
		event.Advice = event.Reason
		event.Reason = "no samples are coming from the plant yet; the experiment waits for them"
	}
	l.emit(event)
}

// stepExperiment shows this tick to the experiment, and hands its data to the solver once they are complete.
func (l *Loop) stepExperiment() {
	e := l.experiment
	if l.supervisor.Trip().Fault != safety.NoFault {
		l.pauseExperiment()
		return
	}
	if l.supervisor.Waiting() {
		l.abort("a sensor does not answer the actuators, so the data would mislead")
		return
	}
	e.paused = 0
	l.reconsiderResets()
	request, err := e.runner.Step(l.reading, l.gap == 1)
	e.request = request
	e.blind++
	if l.reading.X != nil {
		e.blind = 0
	}
	switch {
	case e.steered != nil && e.blind > e.plan.Patience:
		l.abort("no usable sample came from the plant")
	case l.state == solving && err != nil:
		e.request = excite.Request{} // the data are good, but trim no longer holds the plant
	case err != nil && l.Waiting():
		l.abort("no usable sample came from the plant")
	case err != nil:
		l.abort(err.Error())
	case l.state != solving && e.runner.Progress().Phase == excite.Done:
		l.becomeSolving()
	}
}

func (l *Loop) pauseExperiment() {
	e := l.experiment
	e.runner.Interrupt()
	e.paused++
	if e.paused > e.plan.Patience && l.state != solving {
		l.abort(fmt.Sprintf("no samples came for %d ticks", e.paused))
	}
}

// abort ends the experiment or the redesign, if there is one. An experiment's data are stored.
func (l *Loop) abort(reason string) {
	if l.experiment == nil && l.redesign == nil {
		return
	}
	l.effects.Job = nil
	l.effects.Cancel = true
	event := Event{Event: "aborted", Reason: reason}
	if l.redesign != nil {
		l.endRedesign(event)
	} else {
		l.fail(event)
	}
}

// fail ends the experiment without a new controller.
func (l *Loop) fail(event Event) {
	e := l.experiment
	if e.addsTo != nil && e.own().transitions() > 0 {
		e.addsTo.data = e.pooled()
	}
	if e.answersDrift() {
		l.supervisor.Latch(e.drift)
	}
	l.end(&event)
	l.keepCarrying(e)
	l.emit(event)
	l.reportTrip()
}

// keepCarrying lets the user's gain go on after an experiment that leaves nothing to drive, since letting go could drop the plant.
func (l *Loop) keepCarrying(ended *experiment) {
	if ended.carried && l.state == idle {
		l.enter(carrying, nil)
	}
}

// end stores the experiment, leaves its state, and completes the event of its outcome.
func (l *Loop) end(event *Event) {
	e := l.experiment
	event.ID = e.id
	event.Cmd = e.kind
	event.Experiment = e.number
	l.effects.archive(e.record(event.Event, event.Reason))
	l.schedule.lastExperiment = l.ticks
	l.resume()
}

// secondsLeft estimates the time until the next checkpoint, without waits for the plant to settle. It is nil while that is not known.
func (l *Loop) secondsLeft(p excite.Progress) *float64 {
	if p.Total == 0 {
		return nil
	}
	ticks := float64(p.Total - p.Ticks)
	if plan := l.experiment.plan; plan.Reset == excite.ResetPlant {
		ticks += math.Ceil(ticks / float64(plan.Length))
	}
	return new(ticks * l.cfg.Tick.Period.Seconds())
}
