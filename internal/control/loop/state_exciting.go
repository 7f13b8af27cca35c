package loop

import (
	"cmp"

	"github.com/coarseid/coarseid/excite"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
)

// becomeExciting begins the configured experiment. Unless it is to be fresh, it goes on from one that was interrupted.
func (l *Loop) becomeExciting(id string, fresh bool) {
	e := &experiment{kind: identifyKind, id: id, carried: l.cfg.Excite.Gain != nil, stride: l.cfg.LeastStride()}
	if !fresh {
		e.resumed = l.unfinished.dataOf(identifyKind)
	}
	seed := cmp.Or(l.cfg.Excite.Seed, l.seed())
	if len(e.resumed) > 0 {
		seed += uint64(l.nextExperiment) // a configured seed would repeat the earlier draws
	}
	l.chooseRunner(e, seed)
	l.begin(exciting, e)
}

// chooseRunner gives an identify the kind of experiment that the config asks for.
func (l *Loop) chooseRunner(e *experiment, seed uint64) {
	plan := l.cfg.Plan(seed)
	if e.carried {
		plan.Feedback = &plant.Policy{Law: plant.Law{K: l.cfg.Excite.Gain}}
	}
	e.steered = nil
	e.survey = nil
	e.checkpoints = checkpoints{}
	e.saved = 0
	switch {
	case !l.cfg.SelfSizing():
		plan.Rollouts = max(plan.Rollouts-e.resumed.transitions()/plan.Length, 1)
		e.follow(plan, l.goal.Sensors, l.goal.Actuators)
		e.checkpoints = fixedCheckpoints(plan.Ticks(), l.cfg.Excite.Budget)
	case l.cfg.Steers():
		e.plan = plan
		e.steered = excite.NewSteered(l.cfg.Sizing(), plan.Seed, l.goal.Sensors, l.goal.Actuators, l.output.U)
		e.runner = e.steered
	default:
		l.sizeWithoutSteering(e, plan)
	}
}

// sizeWithoutSteering prepares a self-sizing experiment on a plant that resets or the user's gain keeps in place.
func (l *Loop) sizeWithoutSteering(e *experiment, plan excite.Plan) {
	steps := firstCheckpointSteps * len(l.goal.Actuators)
	if l.goal.Sensitivity == 0 {
		steps = noiseCheckpointSteps
	}
	e.checkpoints = l.sizedCheckpoints(min(steps*e.stride, cmp.Or(l.cfg.Excite.Budget, excite.MaxTicks)))
	plan.Sizing = new(l.cfg.Sizing())
	plan.Rollouts = 1
	plan.Length = max(e.checkpoints.ticks[0], plan.Hold)
	if plan.Reset == excite.ResetSettle {
		plan.Reset = excite.ResetNone
	}
	plan.Warm = e.carried
	e.follow(plan, l.goal.Sensors, l.goal.Actuators)
}

// sizedCheckpoints returns those of a self-sizing experiment, given the length that it chose for the first.
func (l *Loop) sizedCheckpoints(first int) checkpoints {
	if l.cfg.Excite.Ticks > 0 {
		return fixedCheckpoints(l.cfg.Excite.Ticks, 0)
	}
	return growingCheckpoints(first, l.cfg.Excite.Budget)
}

// driveExciting carries out the experiment's request, without a certified controller.
func (l *Loop) driveExciting() {
	request := l.experiment.request
	if request.BeginsStep {
		l.supervisor.BeginStep()
	}
	switch {
	case request.Input != nil:
		l.driveSteered(request.Input)
	case request.Dither == nil:
		l.driveSafe()
		l.output.Reset = request.Reset
	case l.experiment.carried:
		l.driveCarrying(request.Dither)
	default:
		l.driveAboutTrim(request.Dither)
	}
}

func (l *Loop) driveAboutTrim(dither []float64) {
	l.disengage(safety.Exciting)
	if !l.hasReading() {
		return
	}
	for j, a := range l.goal.Actuators {
		l.output.wanted[j] = a.Trim
	}
	l.output.set(l.output.wanted, dither)
}

// driveSteered passes on the input of an experiment that steers itself.
func (l *Loop) driveSteered(u []float64) {
	l.supervisor.Remember(l.experiment.steered.Stride())
	targets, lag := l.experiment.steered.Aim()
	if targets == nil {
		l.disengage(safety.Probing)
	} else {
		l.disengage(safety.Steering)
		l.supervisor.Retarget(targets, nil)
		l.supervisor.Expect(lag)
	}
	if l.hasReading() {
		l.output.set(u, nil)
	}
}

// planSurvey hands the steering's next fit to the shell, if one is due.
func (l *Loop) planSurvey() {
	e := l.experiment
	if e.steered == nil {
		return
	}
	if survey := e.steered.Survey(); survey != nil {
		e.survey = survey
		l.effects.Survey = survey
	}
}

// Surveyed takes a survey of Effects that has been run.
func (l *Loop) Surveyed(survey *excite.Survey) *plant.Input {
	defer l.noteMode()
	e := l.experiment
	if e == nil || e.survey != survey {
		return nil // it was aborted meanwhile
	}
	e.survey = nil
	e.steered.Surveyed(survey)
	return l.answerBetweenTicks()
}
