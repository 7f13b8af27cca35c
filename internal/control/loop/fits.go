package loop

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/coarseid/coarseid/internal/control/actuator"
	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

// Fits returns why a stored controller's problem does not belong to the config, or nil.
func Fits(p *plant.Problem, cfg *config.Config) error {
	goal := cfg.Goal()
	sensors, actuators := goal.Names()
	var tracked []string
	for _, s := range goal.Sensors {
		if s.Track {
			tracked = append(tracked, s.Name)
		}
	}
	for _, c := range []struct {
		what     string
		was, now []string
	}{{"sensors", p.Sensors, sensors}, {"actuators", p.Actuators, actuators}} {
		if !slices.Equal(c.was, c.now) {
			return fmt.Errorf("it was designed for the %s %q, and the config has %q", c.what, c.was, c.now)
		}
	}
	units := goal.Units()
	if !UnitsAgree(p.Units, units) {
		return fmt.Errorf("it was designed for the units %q, and the config has %q", p.Units, units)
	}
	if tick := p.Period / plant.Duration(max(p.Stride, 1)); tick != goal.Period {
		return fmt.Errorf("it was designed for a tick of %v, and tick.period is %v", tick, goal.Period)
	}
	if cycle := actuator.CommonCycle(goal.Actuators); max(p.Stride, 1)%cycle != 0 {
		return fmt.Errorf("it acts every %d tick(s), and the relays' cycles take %d", max(p.Stride, 1), cycle)
	}
	if !slices.Equal(p.Tracked, tracked) {
		return TrackingError{was: p.Tracked, now: tracked}
	}
	return nil
}

// UnitsAgree reports whether two lists of units are the same, wherever both name one.
func UnitsAgree(was, now []string) bool {
	agree := func(was, now string) bool { return was == now || was == "" || now == "" }
	return was == nil || now == nil || slices.EqualFunc(was, now, agree)
}

// TrackingError says that a controller differs from the config only in the sensors that it tracks. Its data still fit.
type TrackingError struct{ was, now []string }

func (e TrackingError) Error() string {
	return fmt.Sprintf("it was designed for the tracked sensors %q, and the config has %q", e.was, e.now)
}

// Outdated says which settings have changed since a controller that fits was designed, and what to send. It is empty if none has.
func Outdated(r *synthesize.Result, cfg *config.Config) string {
	changed := cfg.Goal().ChangedWeights(r.Certificate.Problem())
	changed = append(changed, changedObjective(r.Certificate.Problem(), cfg)...)
	was, now := r.Options, cfg.SynthesizeOptions()
	if tune.Describe(was) != tune.Describe(now) {
		changed = append(changed, fmt.Sprintf("the method (%s, now %s)", tune.Describe(was), tune.Describe(now)))
	}
	if was.Search != now.Search || !now.Search && was.Gamma != now.Gamma {
		changed = append(changed, "synthesize.gamma")
	}
	if len(changed) == 0 {
		return ""
	}
	return fmt.Sprintf("the config has changed since controller %s was designed: %s; send redesign to design for it from the stored data", r.Certificate.ID(), strings.Join(changed, ", "))
}

// changedObjective names the objective, or those of its bounds, that differ from the config's.
func changedObjective(p *plant.Problem, cfg *config.Config) []string {
	was, now := p.Objective(), cfg.Synthesize.Objective
	switch {
	case was == plant.NoiseObjective && !cfg.NamesObjective():
		return nil // A new meaning of the default is no change of the config.
	case was != now:
		return []string{fmt.Sprintf("the objective (%s, now %s)", was, now)}
	case p.Loads == nil:
		return nil
	}
	goal := cfg.Goal()
	var jitter []float64
	for _, a := range goal.Actuators {
		jitter = append(jitter, a.JitterBound())
	}
	if changedBounds(p.Loads, goal, jitter) == nil {
		return nil
	}
	goal.SpareSensors(&p.Model, jitter)
	return changedBounds(p.Loads, goal, jitter)
}

// changedBounds names the bounds of a design for loads that differ from the goal's.
//
// A failed rehearsal shrinks each jitter, and the sensitivity's excess over 1, by one share.
// Bounds that are the goal's, shrunk in that way, count as the same.
func changedBounds(was *plant.Loads, goal tune.Goal, jitter []float64) []string {
	shares := make([]float64, len(was.Jitter))
	for j := range shares {
		shares[j] = was.Jitter[j] / jitter[j]
	}
	if len(shares) > 0 && shares[0] < 1 && nearlyEqual(slices.Min(shares), slices.Max(shares)) {
		gentler := max(1+shares[0]*(goal.Sensitivity-1), plant.MinSensitivity)
		if nearlyEqual(was.Sensitivity, gentler) {
			return nil
		}
	}
	var changed []string
	if !nearlyEqual(was.Sensitivity, goal.Sensitivity) {
		changed = append(changed, fmt.Sprintf("synthesize.sensitivity (%g, now %g)", was.Sensitivity, goal.Sensitivity))
	}
	for j, share := range shares {
		if !nearlyEqual(share, 1) {
			changed = append(changed, "the jitter of "+goal.Actuators[j].Name)
		}
	}
	return changed
}

// Bounds that differ by less than this share are the same but for rounding.
const sameBound = 1e-9

func nearlyEqual(a, b float64) bool { return math.Abs(a-b) <= sameBound*math.Abs(b) }
