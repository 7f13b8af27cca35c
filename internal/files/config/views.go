package config

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
	"github.com/coarseid/coarseid/synthesize"
)

// The methods here restate the configuration in the terms of the packages that use it.

// Goal returns the signals and the weights, in fresh lists.
func (c *Config) Goal() tune.Goal {
	g := tune.Goal{Period: plant.Duration(c.Tick.Period), Q: c.Cost.Q, R: c.Cost.R, Sensitivity: c.Synthesize.Sensitivity}
	for _, s := range c.Sensors {
		g.Sensors = append(g.Sensors, s.signal())
	}
	g.Actuators = c.actuators()
	g.Disturbances = c.DisturbanceNames()
	return g
}

// Ticks converts a duration, rounding up.
func (c *Config) Ticks(d time.Duration) int {
	return int(min(math.Ceil(float64(d)/float64(c.Tick.Period)), math.MaxInt32))
}

// TTL is how long an input stays in force without a newer one.
func (c *Config) TTL() time.Duration { return time.Duration(c.Safety.StaleTicks+1) * c.Tick.Period }

// IdentifyOptions returns the fit's options.
func (c *Config) IdentifyOptions(seed uint64) identify.Options {
	i := c.Identify
	return identify.Options{
		Order:      identify.Order{Lags: i.Lags},
		NoOffset:   !i.Offset,
		Ball:       i.Uncertainty == "ball",
		Confidence: i.Confidence,
		Trials:     i.Trials,
		Seed:       seed,
		Noise:      i.Noise,
	}
}

// SynthesizeOptions returns the design's options.
func (c *Config) SynthesizeOptions() synthesize.Options {
	s := c.Synthesize
	return synthesize.Options{Method: s.Method, Length: s.Length, Tail: s.Tail, Gamma: s.Gamma, Search: s.Gamma == 0}
}

// Rules returns the supervisor's rules.
func (c *Config) Rules() safety.Rules {
	s := c.Safety
	return safety.Rules{StaleTicks: s.StaleTicks, Tolerance: s.Tolerance, Load: s.Load, CostRatio: s.CostRatio,
		Wait: s.OnRunaway == "wait", Soften: c.Identify.OnDrift == "soften"}
}

// RandomSeed draws a seed that is not 0, and that JSON readers in any language keep exactly.
func RandomSeed() uint64 { return 1 + rand.Uint64N(1<<53-1) }
