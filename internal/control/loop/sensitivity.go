package loop

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

// An operator's sensitivity belongs to the controller that was designed for it. It comes into
// force with that controller, so a refusal or a discard leaves no trace, and a rollback undoes it.

// sensitivityFor returns the sensitivity that a redesign asks for, or else that of the design that it replaces.
func (l *Loop) sensitivityFor(c plant.Command) (float64, error) {
	switch {
	case c.Sensitivity == nil && l.proposal != nil:
		return l.proposal.sensitivity, nil
	case c.Sensitivity == nil:
		return l.goal.Sensitivity, nil
	case l.cfg.Synthesize.Objective == plant.NoiseObjective:
		return 0, errors.New("sensitivity belongs to the objective loads, and this config has the objective noise; " +
			"edit the weights or set synthesize.objective to loads, restart, and send redesign")
	case !inSensitivityRange(*c.Sensitivity):
		return 0, fmt.Errorf("sensitivity is %g; it must lie between %g and %d: 1.3 is gentle, and 2 is brisk",
			*c.Sensitivity, plant.MinSensitivity, plant.MaxSensitivity)
	}
	return *c.Sensitivity, nil
}

func inSensitivityRange(s float64) bool {
	return s >= plant.MinSensitivity && s <= plant.MaxSensitivity
}

// Two designs are much alike if the dips that they predict after a load differ by less than this share.
const alikeDips = 0.05

// littleChange says so if a redesign has hardly changed the loop, and why. was may be nil.
func littleChange(was, now *deployment) string {
	if was == nil || was.Result.Summary == nil || now.Result.Summary == nil {
		return ""
	}
	alike := func(a, b synthesize.LoopSummary) bool { return math.Abs(a.LoadDip-b.LoadDip) < alikeDips*a.LoadDip }
	before, after := was.Result.Summary.Loops, now.Result.Summary.Loops
	switch {
	case was.sensitivity == now.sensitivity && was.id() == now.id():
		return "it is the same controller, since the data and the settings are the same"
	case was.sensitivity == now.sensitivity || len(after) == 0 || !slices.EqualFunc(before, after, alike):
		return ""
	case now.sensitivity > was.sensitivity:
		return "the loop is hardly brisker, since its dead time or the actuators' jitter limits it; with a noisy sensor, raise jitter"
	}
	return "the loop is hardly gentler, since other bounds held it back already; try a lower sensitivity"
}

// storedSensitivity returns what to store of a sensitivity, which is nothing for the config's own.
func (l *Loop) storedSensitivity(sensitivity float64) *Choice {
	configured := l.cfg.Synthesize.Sensitivity
	if sensitivity == configured {
		return nil
	}
	return &Choice{Value: sensitivity, Configured: &configured}
}

// restoredSensitivity returns the operator's sensitivity, or the config's if there is none or that has changed since.
func (l *Loop) restoredSensitivity(stored *Choice) float64 {
	configured := l.cfg.Synthesize.Sensitivity
	if stored == nil || configured == 0 || !same(stored.Configured, &configured) || !inSensitivityRange(stored.Value) {
		return configured
	}
	return stored.Value
}
