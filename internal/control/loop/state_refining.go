package loop

import (
	"cmp"
	"slices"

	"github.com/coarseid/coarseid/excite"
)

// becomeRefining begins to dither the current controller. Unless it is to be fresh, it adds to that controller's data.
func (l *Loop) becomeRefining(id string, ticks int, fresh bool) {
	ticks = cmp.Or(ticks, l.cfg.Refine.Ticks)
	plan := excite.Plan{
		Rollouts: 1,
		Length:   ticks,
		Hold:     min(l.cfg.Excite.Hold, ticks),
		Reset:    excite.ResetNone,
		Seed:     l.seed(),
		Patience: l.cfg.Plan(0).Patience,
		Feedback: l.current.policy,
		Warm:     true,
	}
	if l.cfg.Excite.Seed != 0 {
		plan.Seed = l.cfg.Excite.Seed + uint64(l.nextExperiment) // pooled experiments must not repeat one another's draws
	}
	actuators := slices.Clone(l.goal.Actuators)
	for j := range actuators {
		actuators[j].Sigma *= l.cfg.Refine.Dither
	}
	e := &experiment{kind: refineKind, id: id}
	if !fresh {
		e.addsTo = l.current
		e.resumed = l.unfinished.dataOf(refineKind)
	}
	l.begin(refining, e, plan, actuators)
}

func (l *Loop) driveRefining() { l.regulate(l.experiment.request.Dither) }
