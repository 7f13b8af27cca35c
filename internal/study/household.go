package study

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/study/rig"
	"github.com/coarseid/coarseid/plant"
)

// household tunes a kettle and a room from cold, with nothing given but their limits and their setpoints.
func household(quick bool) experiment {
	appliances := append(kettles(), room())
	keys := bootstrapKeys(quick)
	// No two appliances have the same tick, so it tells them apart.
	byTick := map[int]appliance{}
	for _, a := range appliances {
		byTick[a.tickSeconds()] = a
	}
	trial := func(ctx context.Context, tick int, seed uint64, record recorder) error {
		a := byTick[tick]
		result, err := a.tuneFromCold(ctx, keys, seed)
		if err != nil {
			return err
		}
		result.record(a, record)
		return nil
	}
	summary := func(t *table) (lines []string) {
		for _, a := range appliances {
			lines = append(lines, a.summary(t))
		}
		return lines
	}
	return experiment{
		name:        "household",
		variable:    "tick_seconds",
		points:      slices.Sorted(maps.Keys(byTick)),
		fullTrials:  20,
		quickTrials: 1,
		trial:       trial,
		summary:     summary,
	}
}

// householdResult holds the figures of one appliance, from cold.
type householdResult struct {
	took       time.Duration // until the experiment ended
	peak       float64       // the highest true temperature until then
	worstError float64       // the furthest that it went from the setpoint afterwards; NaN without a deployment
	failure    string        // empty if a controller was deployed and kept
}

// tuneFromCold sends identify to an appliance that has had no heat, and then watches its controller.
func (a appliance) tuneFromCold(ctx context.Context, keys map[string]string, seed uint64) (householdResult, error) {
	cfg, err := a.config(keys)
	if err != nil {
		return householdResult{}, err
	}
	p, err := a.plant(seed)
	if err != nil {
		return householdResult{}, err
	}
	r := rig.Join(ctx, cfg, p, seed)
	r.Command(plant.Command{Cmd: "identify"})
	result := householdResult{peak: p.X[bodyState], worstError: math.NaN()}
	var end loop.Event
	for end.Event == "" && result.took < a.patience && ctx.Err() == nil {
		end = r.Await(1)
		result.took += a.tick
		result.peak = max(result.peak, p.X[bodyState])
	}
	switch end.Event {
	case "deployed":
		result.worstError, result.failure = a.watch(r)
	case "":
		result.failure = "the experiment has not ended"
	default:
		result.failure = fmt.Sprintf("%s: %s", end.Event, end.Reason)
	}
	return result, ctx.Err()
}

// watch returns the worst true error under the deployed controller, and why it was taken off, if it was.
func (a appliance) watch(r *rig.Rig) (worstError float64, failure string) {
	seen := len(r.Events)
	for range a.watched / a.tick {
		r.Tick()
		worstError = max(worstError, math.Abs(r.Plant.X[bodyState]-a.setpoint))
	}
	for _, e := range r.Events[seen:] {
		if e.Event == "tripped" || e.Event == "rolled_back" {
			return worstError, fmt.Sprintf("%s (%s) after the deployment: %s", e.Event, e.Fault, e.Reason)
		}
	}
	return worstError, ""
}

// tickSeconds is the appliance's point in a table.
func (a appliance) tickSeconds() int { return int(a.tick.Seconds()) }

// record puts the figures into a table. The time and the error are only of trials that passed; the peak is of all.
func (r householdResult) record(a appliance, record recorder) {
	x := a.tickSeconds()
	record(x, "passed: "+a.name, "", oneIf(r.failure == ""))
	record(x, "peak: "+a.name, "", r.peak)
	if r.failure == "" {
		record(x, "hours: "+a.name, "", r.took.Hours())
		record(x, "worst_error: "+a.name, "", r.worstError)
	}
}

func (a appliance) summary(t *table) string {
	figure := func(quantity string) string {
		return t.medianAndWorst(cell{a.tickSeconds(), quantity + ": " + a.name, ""})
	}
	passed, trials := t.count("passed: " + a.name)
	return fmt.Sprintf("%s: %d of %d passed; median (worst) hours to deployment %s, peak in °C %s, error in K over the next %g hours %s",
		a.name, passed, trials, figure("hours"), figure("peak"), a.watched.Hours(), figure("worst_error"))
}
