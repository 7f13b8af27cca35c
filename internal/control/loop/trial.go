package loop

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/coarseid/coarseid/excite"
	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
	"github.com/coarseid/coarseid/synthesize"
)

// trial is an accepted identify or refine: an experiment, and the looks at its data.
type trial struct {
	Record
	id         string // of the command
	plan       excite.Plan
	experiment *excite.Experiment
	request    excite.Request
	recording  bool  // the experiment has seen this tick
	base       pool  // older data that it adds to
	schedule   []int // the ticks at which the data are looked at, from the next look on
	looks      int   // in all; they share the risk
	paused     int   // ticks spent stale
	solving    bool
	drift      safety.Trip // what set it off; that latches if it ends without a controller
}

func (l *Loop) beginIdentify(id string) {
	plan := l.cfg.Plan(cmp.Or(l.cfg.Excite.Seed, l.seed()))
	if gain := l.cfg.Excite.Gain; gain != nil {
		l.gain = &plant.Policy{Law: plant.Law{K: gain}}
		plan.Feedback = l.gain
	}
	l.begin("identify", id, plan, l.goal.Actuators, pool{})
}

func (l *Loop) beginRefine(id string, ticks int, fresh bool) {
	ticks = cmp.Or(ticks, l.cfg.Refine.Ticks)
	seed := l.seed()
	if l.cfg.Excite.Seed != 0 { // pooled experiments must not repeat one another's draws
		seed = l.cfg.Excite.Seed + uint64(l.pool.next)
	}
	plan := excite.Plan{Rollouts: 1, Length: ticks, Hold: min(l.cfg.Excite.Hold, ticks), Reset: excite.ResetNone, Seed: seed,
		Patience: l.cfg.Plan(0).Patience, Feedback: l.current.policy, Warm: true}
	actuators, base := slices.Clone(l.goal.Actuators), l.pool
	for j := range actuators {
		actuators[j].Sigma *= l.cfg.Refine.Dither
	}
	if fresh {
		base = pool{}
	}
	l.begin("refine", id, plan, actuators, base)
}

func (l *Loop) begin(kind, id string, plan excite.Plan, actuators []plant.Actuator, base pool) {
	experiment, _ := excite.New(plan, l.goal.Sensors, actuators) // the config and the command were checked
	schedule := tune.Looks(plan.Ticks(), l.cfg.Excite.Budget)
	l.trial = &trial{Record: Record{Number: l.pool.next, Kind: kind, Seed: plan.Seed}, id: id, plan: plan,
		experiment: experiment, base: base, schedule: schedule, looks: len(schedule)}
	l.pool.next++
	l.reset.left, l.autos.start, l.autos.refined = 0, false, l.ticks
	e := Event{Event: "accepted", Cmd: kind, ID: id, Seed: plan.Seed, Ticks: plan.Ticks()}
	if l.Waiting() {
		e.Reason = "no samples are coming from the plant yet; the experiment waits for them"
	}
	l.emit(e)
}

// stepTrial shows this tick to the experiment, and hands its data to the solver once they are complete.
func (l *Loop) stepTrial() {
	t := l.trial
	if t.recording = l.sup.Trip().Fault == safety.NoFault; !t.recording {
		t.experiment.Interrupt()
		if t.paused++; t.paused > t.plan.Patience && !t.solving {
			l.abort(fmt.Sprintf("no samples came for %d ticks", t.paused))
		}
		return
	}
	var err error
	t.paused = 0
	switch t.request, err = t.experiment.Step(l.reading, l.gap == 1); {
	case t.solving && err != nil: // the data are good, but trim no longer holds the plant
		t.request = excite.Request{}
	case err != nil && l.Waiting():
		l.abort("no usable sample came from the plant")
	case err != nil:
		l.abort(err.Error())
	case !t.solving && t.experiment.Progress().Phase == excite.Done:
		l.solve()
	}
}

// excite carries out the experiment's request.
func (l *Loop) excite() {
	switch t := l.trial; {
	case t.request.Dither == nil:
		l.safe()
		l.input.Reset = t.request.Reset
	case t.Kind == "refine" && l.usable():
		l.regulate(t.request.Dither)
	default:
		l.openLoop(t.request.Dither)
	}
}

func (l *Loop) solve() {
	t := l.trial
	t.solving, t.Data = true, t.experiment.Data()
	job := &tune.Job{Goal: l.goal, Data: t.base.with(t.Record).data, Identify: l.cfg.IdentifyOptions(t.Seed), Synthesize: l.cfg.SynthesizeOptions()}
	job.Sensors = slices.Clone(job.Sensors)
	job.Identify.Confidence = tune.PerLook(job.Identify.Confidence, t.looks)
	if l.current != nil {
		job.Current = l.current.policy
	}
	l.archive("solving", "")
	l.out.Job, l.out.Cancel = &Job{Job: job, Experiment: t.Number, Look: len(t.schedule)}, false
	l.out.notify(Notice{Status: l.Status()})
}

// Solved takes the answer to a Job. design is nil unless the report is certified.
func (l *Loop) Solved(job *Job, report *tune.Report, design *Design) *plant.Input {
	defer l.noteMode()
	t := l.trial
	if t == nil || !t.solving || t.Number != job.Experiment || len(t.schedule) != job.Look {
		return nil // it was aborted meanwhile
	}
	t.Report = report
	if design != nil {
		l.succeed(design)
	} else {
		l.refuse(report)
	}
	if l.owed {
		return l.answer()
	}
	if l.trial == nil && !l.usable() && l.gain == nil && l.driven {
		return l.safeNow()
	}
	return nil
}

func (l *Loop) succeed(d *Design) {
	t := l.trial
	if t.plan.Reset == excite.ResetPlant && !l.usable() && l.gain == nil {
		l.askReset() // the first controller starts from a fresh reset
	}
	l.deploy(d)
	l.autos.relearnt = t.drift.Fault != safety.NoFault
	l.finish(l.describe(Event{Event: "deployed", Reason: t.Report.Result.Reason}))
}

func (l *Loop) refuse(report *tune.Report) {
	t, r := l.trial, report.Result
	e := Event{Event: "refused", Reason: r.Reason, Advice: r.Advice, Outcome: string(r.Outcome), BestLevel: r.BestLevel}
	if report.CurrentUnstable {
		e.Reason += fmt.Sprintf("; the new data also show that controller %s no longer stabilises the plant, so it is withdrawn", l.current.ID())
		l.previous = nil
		l.install(nil)
	}
	if r.Outcome == synthesize.Infeasible && report.MoreData && len(t.schedule) > 1 && (t.Kind == "identify" || l.usable()) {
		e.Event, e.Cmd, e.ID, e.Ticks = "extended", t.Kind, t.id, t.schedule[1]
		t.experiment.Extend(t.schedule[1] - t.schedule[0])
		t.schedule, t.solving, t.Report = t.schedule[1:], false, nil
		l.emit(e)
		return
	}
	l.finish(e)
}

// abort ends the trial, if there is one. Its data are kept.
func (l *Loop) abort(reason string) {
	if t := l.trial; t != nil {
		t.Data, l.out.Job, l.out.Cancel = t.experiment.Data(), nil, true
		l.finish(Event{Event: "aborted", Reason: reason})
	}
}

func (l *Loop) finish(e Event) {
	t := l.trial
	l.archive(e.Event, e.Reason)
	// Data that may be of another plant must not join those of a controller that goes on.
	if e.Event == "deployed" || len(t.base.members) > 0 && len(t.Data.Runs) > 0 {
		next := l.pool.next
		l.pool = t.base.with(t.Record)
		l.pool.next = next
	}
	if e.Event != "deployed" && t.drift.Fault != safety.NoFault {
		l.sup.Latch(t.drift)
	}
	if l.usable() {
		l.gain = nil
	}
	e.ID, e.Cmd, e.Experiment = t.id, t.Kind, t.Number
	l.trial, l.out.Save, l.autos.refined = nil, true, l.ticks
	l.emit(e)
	l.reportTrip()
}

func (l *Loop) archive(outcome, reason string) {
	r := l.trial.Record
	r.Outcome, r.Reason = outcome, reason
	l.out.archive(r)
}

// secondsLeft estimates the experiment's remaining time, without waits for the plant to settle.
func (l *Loop) secondsLeft(p excite.Progress) float64 {
	ticks := float64(p.Total - p.Ticks)
	if plan := l.trial.plan; plan.Reset == excite.ResetPlant {
		ticks += math.Ceil(ticks / float64(plan.Length))
	}
	return ticks * l.cfg.Tick.Period.Seconds()
}
