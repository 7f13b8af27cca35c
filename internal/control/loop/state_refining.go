package loop

import (
	"cmp"
	"math"
	"slices"

	"github.com/coarseid/coarseid/excite"
	"github.com/coarseid/coarseid/plant"
)

// becomeRefining begins to dither the current controller. Unless it is to be fresh, it adds to that controller's data.
func (l *Loop) becomeRefining(id string, ticks int, fresh bool) {
	stride := max(l.current.policy.Model.Stride, 1)
	ticks = cmp.Or(ticks, l.cfg.Refine.Ticks, l.defaultRefineTicks(stride))
	plan := excite.Plan{
		Rollouts: 1,
		Length:   ticks,
		Hold:     min((l.cfg.Plan(0).Hold+stride-1)/stride*stride, ticks),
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
	e := &experiment{kind: refineKind, id: id, stride: stride}
	if !fresh {
		e.addsTo = l.current
		e.resumed = l.unfinished.dataOf(refineKind)
	}
	sensors := l.goal.Sensors
	if l.cfg.SelfSizing() {
		plan.Sizing, sensors = l.refineSizing()
	}
	e.follow(plan, sensors, actuators)
	e.checkpoints = fixedCheckpoints(ticks, l.cfg.Excite.Budget)
	l.begin(refining, e)
}

// defaultRefineTicks is the length of a fixed experiment. Where that sizes itself, it is the default length in steps of the model.
func (l *Loop) defaultRefineTicks(stride int) int {
	if l.cfg.SelfSizing() {
		return min(l.cfg.Plan(0).Ticks()*stride, excite.MaxTicks)
	}
	return l.cfg.Plan(0).Ticks()
}

// refineSizing returns the sizing with the model's noise, and the sensors with the controller's target as their setpoints.
func (l *Loop) refineSizing() (*excite.Sizing, []plant.Sensor) {
	sizing, sensors := l.cfg.Sizing(), slices.Clone(l.goal.Sensors)
	target, _ := l.current.Target()
	model := &l.current.policy.Model
	for i := range sensors {
		sensors[i].Setpoint = &target[i]
		if model.W != nil {
			sizing.Noise = append(sizing.Noise, math.Sqrt(model.W[i][i]*float64(max(model.Stride, 1))))
		}
	}
	return &sizing, sensors
}

func (l *Loop) driveRefining() {
	l.regulate(l.experiment.request.Dither)
	if l.experiment.request.Louder {
		l.supervisor.ExpectMoreDither()
	}
}
