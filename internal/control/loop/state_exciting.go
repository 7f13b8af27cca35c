package loop

import (
	"cmp"

	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
)

// becomeExciting begins the configured experiment. Unless it is to be fresh, it goes on from one that was interrupted.
func (l *Loop) becomeExciting(id string, fresh bool) {
	plan := l.cfg.Plan(cmp.Or(l.cfg.Excite.Seed, l.seed()))
	e := &experiment{kind: identifyKind, id: id, carried: l.cfg.Excite.Gain != nil}
	if e.carried {
		plan.Feedback = &plant.Policy{Law: plant.Law{K: l.cfg.Excite.Gain}}
	}
	if !fresh {
		e.resumed = l.unfinished.dataOf(identifyKind)
	}
	if len(e.resumed) > 0 {
		plan.Rollouts = max(plan.Rollouts-e.resumed.transitions()/plan.Length, 1)
		plan.Seed += uint64(l.nextExperiment) // a configured seed would repeat the earlier draws
	}
	l.begin(exciting, e, plan, l.goal.Actuators)
}

// driveExciting carries out the experiment's request, without a certified controller.
func (l *Loop) driveExciting() {
	request := l.experiment.request
	switch {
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
		l.output.U[j] = a.Trim
	}
	l.output.set(l.output.U, dither)
}
