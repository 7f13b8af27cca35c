package loop

import (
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
	data := j.data.measured()
	if !job.Logged { // A job on a log alone prepares it itself.
		data = data.withLogsPrepared(job.Stride)
	}
	job.Data = data.gather()
	if !slices.ContainsFunc(job.Data.Runs, func(run plant.Run) bool { return run.D != nil }) {
		job.Disturbances = nil // The data are from before the config had any.
	}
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
	e.recipe = l.recipeAtCheckpoint()
	job := l.newJob(e.number, e.pooled(), e.recipe, e.plan.Seed)
	job.checkpoint = e.checkpoints.passed
	if patience := job.job.Patience; patience != nil && e.steered != nil {
		patience.QuietenBelow = e.quieting.bound()
	}
	if l.current != nil {
		job.job.Current = l.current.policy
	}
	l.effects.archive(e.record("solving", ""))
	l.effects.Job = job
	l.effects.Cancel = false
	l.effects.notify(Notice{Status: l.Status()})
}

// Solved takes the answer to a Job. design is nil unless the report is certified.
func (l *Loop) Solved(job *Job, report *tune.Report, design *Design) *plant.Input {
	defer l.noteMode()
	if l.redesign != nil && l.redesign.record.Number == job.Experiment {
		l.redesigned(report, design)
		return l.answerBetweenTicks()
	}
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
	d := l.newDeployment(design, e.pooled(), l.goal.Sensitivity)
	d.relearnt = e.answersDrift()
	if l.cfg.Synthesize.Review {
		l.endWithProposal(d)
		return
	}
	// Without feedback, the plant has been kept near its operating point by resets alone.
	needsReset := l.state == solving && e.plan.Reset == excite.ResetPlant && !e.carried
	// Only an operator's identify can end while the loop is stopped, and that asks for the result to run.
	l.stopped = false
	l.deploy(d)
	event := l.current.describe(Event{Event: "deployed", Reason: e.report.Result.Reason})
	l.end(&event)
	if needsReset && l.state == running {
		l.becomeResetting()
	}
	l.emit(event)
}

// refusal returns the event for a report without a controller.
func refusal(report *tune.Report) Event {
	result := report.Result
	return Event{Event: "refused", Reason: result.Reason, Advice: result.Advice, Outcome: string(result.Outcome), BestLevel: result.BestLevel,
		Summary: result.Summary}
}

func (l *Loop) refuse(report *tune.Report) {
	e, result := l.experiment, report.Result
	event := refusal(report)
	if report.CurrentUnstable {
		event.Reason += l.withdraw()
	}
	curable := result.Outcome == synthesize.Infeasible && report.MoreData
	if curable && !e.checkpoints.last() && (e.kind == identifyKind || l.mayRun()) {
		l.extend(event)
		return
	}
	data := e.pooled()
	l.fail(event)
	l.keepSpare(data)
}

// extend answers a refusal with more data, up to the next checkpoint.
func (l *Loop) extend(event Event) {
	e := l.experiment
	e.runner.Extend(l.nextCheckpoint())
	e.report = nil
	if e.kind == refineKind {
		l.enter(refining, e)
	} else {
		l.enter(exciting, e)
	}
	event.Event = "extended"
	event.Advice = l.extensionAdvice()
	event.Cmd = e.kind
	event.ID = e.id
	event.Ticks = e.checkpoints.ticks[0]
	l.emit(event)
}
