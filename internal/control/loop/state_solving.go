package loop

import (
	"fmt"
	"slices"

	"github.com/coarseid/coarseid/excite"
	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

// Job is work for the solver. Its answer goes to Solved.
type Job struct {
	Experiment int
	checkpoint int
	job        tune.Job
	data       pool
}

// Build gathers the job's data. That takes too long for a tick.
func (j *Job) Build() *tune.Job {
	job := j.job
	job.Data = j.data.withLogsPrepared(job.Stride).gather()
	return &job
}

// becomeSolving hands the experiment's data to the solver. A controller that may run takes over meanwhile.
func (l *Loop) becomeSolving() {
	e := l.experiment
	if e.steered != nil {
		e.stride = e.steered.Stride()
	}
	if e.checkpoints.ticks == nil {
		e.checkpoints = l.sizedCheckpoints(e.runner.Progress().Total)
	}
	// An experiment that steers goes on meanwhile, since it may well be extended.
	if l.mayRun() && e.steered == nil {
		l.enter(overlapped, e)
	} else {
		l.enter(solving, e)
	}
	job := tune.Job{Goal: l.goal, Identify: l.cfg.IdentifyOptions(e.plan.Seed), Synthesize: l.cfg.SynthesizeOptions()}
	job.Sensors = slices.Clone(job.Sensors)
	job.Identify.Confidence = e.checkpoints.confidence(job.Identify.Confidence)
	job.Stride = e.stride
	job.SelfSized = l.cfg.SelfSizing()
	job.WarmUp = e.steered != nil || e.addsTo != nil && l.cfg.Steers()
	if e.pooled().hasLog() {
		job.WarmUp = false // A log may lie anywhere, and would be left out whole.
	}
	if e.kind == identifyKind && l.cfg.SelfSizing() && !e.checkpoints.last() {
		job.Patience = &tune.Patience{Waits: e.checkpoints.passed}
	}
	if l.current != nil {
		job.Current = l.current.policy
	}
	l.effects.archive(e.record("solving", ""))
	l.effects.Job = &Job{Experiment: e.number, checkpoint: e.checkpoints.passed, job: job, data: e.pooled()}
	l.effects.Cancel = false
	l.effects.notify(Notice{Status: l.Status()})
}

// Solved takes the answer to a Job. design is nil unless the report is certified.
func (l *Loop) Solved(job *Job, report *tune.Report, design *Design) *plant.Input {
	defer l.noteMode()
	e := l.experiment
	if !l.state.awaitsSolver() || e.number != job.Experiment || e.checkpoints.passed != job.checkpoint {
		return nil // it was aborted meanwhile
	}
	e.report = report
	if design != nil {
		l.succeed(design)
	} else {
		l.refuse(report)
	}
	return l.answerBetweenTicks()
}

func (l *Loop) succeed(design *Design) {
	e := l.experiment
	// Without feedback, the plant has been kept near its operating point by resets alone.
	needsReset := l.state == solving && e.plan.Reset == excite.ResetPlant && !e.carried
	l.deploy(&deployment{Design: design, data: e.pooled(), relearnt: e.answersDrift()})
	event := l.current.describe(Event{Event: "deployed", Reason: e.report.Result.Reason})
	l.end(&event)
	if needsReset && l.state == running {
		l.becomeResetting()
	}
	l.emit(event)
}

func (l *Loop) refuse(report *tune.Report) {
	e, result := l.experiment, report.Result
	event := Event{Event: "refused", Reason: result.Reason, Advice: result.Advice, Outcome: string(result.Outcome), BestLevel: result.BestLevel}
	if report.CurrentUnstable {
		event.Reason += fmt.Sprintf("; the new data also show that controller %s no longer stabilises the plant, so it is withdrawn", l.current.id())
		l.install(nil, nil)
	}
	curable := result.Outcome == synthesize.Infeasible && report.MoreData
	if curable && !e.checkpoints.last() && (e.kind == identifyKind || l.mayRun()) {
		l.extend(event)
		return
	}
	event.Summary = result.Summary
	l.fail(event)
}

// extend answers a refusal with more data, up to the next checkpoint.
func (l *Loop) extend(refusal Event) {
	e := l.experiment
	e.runner.Extend(e.checkpoints.pass())
	e.report = nil
	if e.kind == refineKind {
		l.enter(refining, e)
	} else {
		l.enter(exciting, e)
	}
	refusal.Event = "extended"
	refusal.Cmd = e.kind
	refusal.ID = e.id
	refusal.Ticks = e.checkpoints.ticks[0]
	l.emit(refusal)
}
