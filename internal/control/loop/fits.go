package loop

import (
	"fmt"
	"slices"
	"strings"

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
	}{{"sensors", p.Sensors, sensors}, {"actuators", p.Actuators, actuators}, {"tracked sensors", p.Tracked, tracked}} {
		if !slices.Equal(c.was, c.now) {
			return fmt.Errorf("it was designed for the %s %q, and the config has %q", c.what, c.was, c.now)
		}
	}
	units := goal.Units()
	agree := func(was, now string) bool { return was == now || was == "" || now == "" }
	if p.Units != nil && units != nil && !slices.EqualFunc(p.Units, units, agree) {
		return fmt.Errorf("it was designed for the units %q, and the config has %q", p.Units, units)
	}
	if p.Period != goal.Period {
		return fmt.Errorf("it was designed for a tick of %v, and tick.period is %v", p.Period, goal.Period)
	}
	return nil
}

// Outdated says which settings have changed since a controller that fits was designed, and what to send. It is empty if none has.
func Outdated(r *synthesize.Result, cfg *config.Config) string {
	changed := cfg.Goal().ChangedWeights(r.Certificate.Problem())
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
	return fmt.Sprintf("the config has changed since controller %s was designed: %s; send refine or identify to design for it", r.Certificate.ID(), strings.Join(changed, ", "))
}
