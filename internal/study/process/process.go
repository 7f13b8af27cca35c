// Package process judges the daemon's loop on curved and coupled plants in their own units, beside PI loops from step tests.
//
// The loop is told the limits, the safe inputs and the setpoints, and tunes itself on the plant as a user would find it.
// Both controllers then hold the setpoint, meet a load, follow steps of the first setpoint, and start from cold.
package process

import (
	"cmp"
	"context"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/study/rig"
)

// Case is one trial.
type Case struct {
	Name string // from Names or Others
	// Seed 1, or 0, gives the plant as written. Any other also draws its tick, its noise and perhaps its operating point.
	Seed uint64
	// Keys are merged into the config. They look like "safety.tolerance", "sensors.p.max" or "actuators.speed.trim".
	Keys     map[string]string
	Shuffled bool     // The config lists the first actuator last, so that none stands in its sensor's place.
	TuneOnly bool     // No scenes are played.
	Scenes   []string // from SceneNames; all if empty
}

// Result is what came of a case.
type Result struct {
	Case
	End           loop.Event // of the tuning: deployed, refused, aborted, tripped, or "endless" if there was none
	CrossedTuning string     // the sensor that truly crossed a limit meanwhile, if one did

	Ours, PI      Scenes
	LoadRatio     float64  // our error after a load over the PI's; NaN if not measured
	CrossedScenes []string // our scenes in which a sensor truly crossed a limit
	Softenings    int
	CalmReturns   int      // rollbacks that ended a softening because the loop was calm
	Complaints    []string // empty if the trial passed

	Trace      Trace // Its rows count as an event's K does.
	Events     []loop.Event
	Rig        *rig.Rig // as the trial left it, with the config and the solver's latest job and report
	PITrace    Trace
	PISettings []Setting
}

// Tuned reports whether the experiment gave a controller.
func (r Result) Tuned() bool { return r.End.Event == "deployed" }

// Passed reports whether there is nothing to complain of.
func (r Result) Passed() bool { return len(r.Complaints) == 0 }

// Try carries out a case, whose fields alone decide the result. The error is for a bad case or an ended context.
func Try(ctx context.Context, c Case) (Result, error) {
	c.Seed = cmp.Or(c.Seed, 1)
	d, err := find(c.Name)
	if err != nil {
		return Result{}, err
	}
	d.vary(c.Seed)
	acts, err := d.script(c.Scenes)
	if err != nil {
		return Result{}, err
	}
	ours, err := join(ctx, d, c)
	if err != nil {
		return Result{}, err
	}
	r := Result{Case: c, End: ours.tune(ctx), Rig: ours.rig}
	if !r.Tuned() {
		ours.run(coastTicks)
	}
	r.CrossedTuning = d.crossing(ours.trace.Y)
	if !c.TuneOnly {
		pi := commission(d, c.Seed)
		r.PI = play(ctx, pi, pi.bench, acts)
		r.PITrace = pi.trace
		r.PISettings = pi.settings
		if r.Tuned() {
			r.Ours = play(ctx, ours, ours.bench, acts)
		}
	}
	r.Trace = ours.trace
	r.Events = ours.rig.Events
	r.sumUp()
	return r, ctx.Err()
}

// sumUp fills in what follows from the events and the scenes.
func (r *Result) sumUp() {
	for _, e := range r.Events {
		if e.Event == "softened" {
			r.Softenings++
		}
		if e.Event == "rolled_back" && e.Calm {
			r.CalmReturns++
		}
	}
	for _, f := range r.Ours {
		if f.Crossed != "" {
			r.CrossedScenes = append(r.CrossedScenes, f.Scene)
		}
	}
	r.LoadRatio = loadRatio(r.Ours, r.PI)
	r.Complaints = r.complaints()
}
