// Package limits draws heaters with a second sensor that has only a limit, and tries whether the daemon's loop keeps that.
package limits

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/study/field"
	"github.com/coarseid/coarseid/internal/study/rig"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/sim"
)

const (
	// The body is tuned at this rise above the air.
	homeRise = 100
	// No setpoint is higher than this, which each heater can hold.
	highestRise = 2.4 * homeRise
	// A step has arrived at this share of its way.
	arrivedShare = 0.95
	// The limit leaves at least this share above what the step's setpoint needs.
	leastRoom = 0.08
	// Each scene lasts this many of the body's time constants.
	sceneLags = 5
	// An experiment that takes longer than this many ticks counts as endless.
	longestTuning = 5000
)

// Result is what came of one heater.
type Result struct {
	Tuned    bool
	Trouble  string  // the first trip, with its scene; empty if there was none
	Nearest  float64 // the second sensor's highest true rise, as a share of its limit
	Slowed   bool    // the whole input would have taken the step past the limit
	Slowness float64 // the step's time over the quickest that keeps the limit
	Cost     float64 // the same, or over the loop's own time without the limit where that is longer
	Untold   bool    // the status did not name the limit at a setpoint that it keeps out of reach
}

type trial struct {
	*heater
	*rig.Rig
	Result
	limit float64
	seen  int // events
}

// Try tunes a heater from cold. It then plays a step, a setpoint that the limit keeps out of reach, a load that does the same, and a cold start.
func Try(ctx context.Context, keys map[string]string, seed uint64) (Result, error) {
	rng := rand.New(rand.NewPCG(seed, 0x11))
	t := &trial{heater: drawHeater(rng)}
	stepped := homeRise * (1.2 + 0.3*rng.Float64())
	arrived := homeRise + arrivedShare*(stepped-homeRise)
	_, freePeak := t.quickest(homeRise, arrived, math.Inf(1))
	needed := (1 + leastRoom) * t.secondAt(stepped)
	t.limit = needed + (0.1+0.7*rng.Float64())*max(freePeak-needed, 0)
	t.Slowed = freePeak > t.limit
	if err := t.join(ctx, rng, keys, seed); err != nil {
		return Result{}, err
	}
	t.Command(plant.Command{Cmd: "identify"})
	if t.Tuned = t.Await(longestTuning).Event == "deployed"; !t.Tuned {
		return t.Result, ctx.Err()
	}
	t.play("the takeover", homeRise)

	quickest, _ := t.quickest(homeRise, arrived, t.limit)
	unlimited := t.withoutLimit()
	took := float64(t.playUntil("a step", stepped, arrived))
	t.Slowness = took / float64(quickest)
	t.Cost = took / float64(max(quickest, unlimited.playUntil("a step", stepped, arrived)))
	far := 1.1 * t.limit / t.secondAt(1)
	t.play("a setpoint out of reach", min(far, highestRise))
	t.Untold = far <= highestRise && !strings.Contains(t.Loop.Status().Warning, "second's")
	t.play("the way back", stepped)
	t.moreLoss = 0.8
	t.play("a load", stepped)
	t.moreLoss = 0
	t.play("the load's end", stepped)

	t.Command(plant.Command{Cmd: "stop"})
	clear(t.Plant.X)
	t.Run(int(t.bodyLag))
	t.Command(plant.Command{Cmd: "start"})
	t.play("a cold start", stepped)
	return t.Result, ctx.Err()
}

func (t *trial) join(ctx context.Context, rng *rand.Rand, keys map[string]string, seed uint64) error {
	const form = `
name: limits
tick: {period: 1s}
sensors: [{name: body, %s, setpoint: %g, track: true}, {name: second, %s}]
actuators: [{name: q, min: 0, max: 100, safe: 0}]
excite: {reset: none}
`
	limits := func(rise float64) string {
		far, near := t.side*rise, -t.side*rise/5
		return fmt.Sprintf("min: %g, max: %g", min(far, near), max(far, near))
	}
	cfg, err := config.Read(strings.NewReader(fmt.Sprintf(form, limits(3*homeRise), t.side*homeRise, limits(t.limit))), ".yaml", keys)
	if err != nil {
		return err
	}
	noise := []float64{field.LogUniform(rng, 0.02, 0.2), field.LogUniform(rng, 0.02, 0.5)}
	p, err := sim.New(t.heater, sim.Options{SensorNoise: noise, Seed: seed + 1})
	t.Rig = rig.Join(ctx, cfg, p, seed)
	return err
}

// withoutLimit returns a twin that has come to rest at the same setpoint, with the same controller and no limit on the second sensor.
func (t *trial) withoutLimit() *trial {
	cfg := *t.Config
	cfg.Sensors = slices.Clone(cfg.Sensors)
	cfg.Sensors[1].Min = nil
	cfg.Sensors[1].Max = nil
	p, _ := sim.New(t.heater, sim.Options{Start: t.Plant.X}) // The state is the heater's own.
	twin := &trial{heater: t.heater, Rig: t.Fork(p), limit: t.limit}
	twin.Config = &cfg
	twin.Restart()
	twin.play("the takeover", homeRise)
	return twin
}

func (t *trial) play(scene string, rise float64) { t.playUntil(scene, rise, 0) }

// playUntil holds a setpoint for a whole scene, and returns the ticks that the body took to reach some rise.
func (t *trial) playUntil(scene string, rise, awaited float64) (took int) {
	t.Command(plant.Command{Cmd: "setpoint", Values: map[string]float64{"body": t.side * rise}})
	reached := false
	for range int(sceneLags * t.bodyLag) {
		if reached = reached || t.Plant.X[bodyProbe] >= awaited; !reached {
			took++
		}
		t.Tick()
		t.Nearest = max(t.Nearest, t.Plant.X[secondProbe]/t.limit)
	}
	for ; t.seen < len(t.Events); t.seen++ {
		if e := t.Events[t.seen]; e.Event == "tripped" && t.Trouble == "" {
			t.Trouble = scene + ": " + e.Reason
		}
	}
	return took
}
