package loop

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/coarseid/coarseid/excite"
	"github.com/coarseid/coarseid/internal/control/summary"
)

// namedSignals keeps a reason about a large plant readable.
const namedSignals = 3

// steeringTargets returns where the experiment is steering each sensor, or nil outside that phase.
func (e *experiment) steeringTargets() []float64 {
	if e.steered == nil || e.steered.Progress().Phase != excite.Steering {
		return nil
	}
	targets, _ := e.steered.Aim()
	return targets
}

func (l *Loop) namedTargets() map[string]float64 {
	named := map[string]float64{}
	for i, target := range l.experiment.steeringTargets() {
		if !math.IsNaN(target) {
			named[l.goal.Sensors[i].Name] = target
		}
	}
	return named
}

// steeringReason says where the steering heads, since a plant that stops short of its setpoint looks like a fault.
func (l *Loop) steeringReason(p *Progress) string {
	var aims []string
	where := "a little short of its setpoints"
	for _, s := range l.goal.Sensors {
		target, steered := p.Targets[s.Name]
		if !steered || s.Setpoint == nil {
			continue
		}
		aims = append(aims, s.Name+" to "+summary.WithUnit(target, 4, s.Unit))
		if math.Abs(target-*s.Setpoint) > excite.MostSwing(s, *s.Setpoint) {
			where = "as near its setpoints as the actuators leave room for"
		}
	}
	reason := "steering the plant to its operating point"
	if aims != nil {
		reason = fmt.Sprintf("steering the plant to %s (%s)", where, firstFew(aims))
	}
	reason += ", by a rough model, which is uncertified"
	if p.Total == 0 {
		reason += "; the experiment's length is known only once it is there"
	}
	return reason + fmt.Sprintf("; after %v without a gain it stays where it has got", l.steeredPatience())
}

// probingReason says how long a probe may take.
func (l *Loop) probingReason() string {
	return fmt.Sprintf("ramping each actuator slowly, until a sensor answers or for up to %v", l.steeredPatience())
}

func (l *Loop) steeredPatience() time.Duration {
	return time.Duration(l.experiment.steered.Patience()) * l.cfg.Tick.Period
}

// limitWarning says which limit holds the setpoints back, if any does.
func (l *Loop) limitWarning() string {
	if l.current == nil || l.output.engaged != l.current.Design {
		return ""
	}
	i, limit, forGood := l.current.HeldBack()
	if i < 0 {
		return ""
	}
	s, key := &l.goal.Sensors[i], "min"
	if _, hi := s.Limits(); limit == hi {
		key = "max"
	}
	named := fmt.Sprintf("%s's %s of %s", s.Name, key, summary.WithUnit(limit, 6, s.Unit))
	if forGood {
		return named + " keeps the setpoints out of reach; move them, or widen that limit"
	}
	return named + " slows the way to the setpoints"
}

// uncontrolledReason says what the plant gets while nothing drives it.
func (l *Loop) uncontrolledReason() string {
	var inputs []string
	for _, a := range l.goal.Actuators {
		at := " at "
		if a.Cycle > 0 && a.Safe == a.Min {
			at = " off, at "
		}
		inputs = append(inputs, a.Name+at+summary.WithUnit(a.Safe, 6, a.Unit))
	}
	return fmt.Sprintf("nothing holds the plant, since the safe input is in force (%s)", firstFew(inputs))
}

func firstFew(items []string) string {
	if len(items) > namedSignals {
		return strings.Join(items[:namedSignals], ", ") + ", …"
	}
	return strings.Join(items, ", ")
}

// extensionAdvice takes the place of a refusal's advice, whose orders the experiment carries out itself.
func (l *Loop) extensionAdvice() string {
	lasting := ""
	if left := l.secondsLeft(l.experiment.runner.Progress()); left != nil && *left > 0 {
		lasting = " for about " + summary.Seconds(*left)
	}
	return fmt.Sprintf("no action is needed: the experiment goes on by itself%s to gather more data, and then tries again", lasting)
}
