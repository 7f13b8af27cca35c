package config

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/sim"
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
	return safety.Rules{StaleTicks: c.Safety.StaleTicks, Tolerance: c.Safety.Tolerance, Load: c.Safety.Load, CostRatio: c.Safety.CostRatio}
}

// RandomSeed draws a seed that is not 0, and that JSON readers in any language keep exactly.
func RandomSeed() uint64 { return 1 + rand.Uint64N(1<<53-1) }

// Simulator starts the plant of the sim section.
func (c *Config) Simulator(seed uint64) (*sim.Plant, error) {
	s := c.Sim
	d, err := c.dynamics()
	if err != nil {
		return nil, err
	}
	if _, inputs, sensors := d.Size(); inputs != len(c.Actuators) || sensors != len(c.Sensors) {
		return nil, fmt.Errorf("sim: the plant has %d sensors and %d inputs, but sensors lists %d and actuators %d; check sim.a, sim.b and sim.c",
			sensors, inputs, len(c.Sensors), len(c.Actuators))
	}
	p, err := sim.New(d, sim.Options{
		Noise:       s.Noise,
		SensorNoise: s.SensorNoise,
		Quantum:     s.Quantum,
		Delay:       s.Delay,
		Rest:        s.Rest,
		Scatter:     s.Scatter,
		Start:       s.Start,
		Seed:        seed,
	})
	if err != nil {
		return nil, fmt.Errorf("sim.%w", err)
	}
	p.Disturbance, err = c.simDisturbance(len(p.X))
	return p, err
}

func (c *Config) dynamics() (sim.Dynamics, error) {
	s := c.Sim
	linear := s.Model == "" || s.Model == "linear"
	switch {
	case s.Model == "" && s.A == nil && s.B == nil:
		return nil, errors.New("sim is missing; give sim.a and sim.b, or sim.model")
	case !linear && (s.A != nil || s.B != nil || s.C != nil || s.Offset != nil):
		return nil, fmt.Errorf("sim.model is %s, which takes no a, b, c or offset; remove them", s.Model)
	case s.Valves != nil && (s.Model != "tank" || len(s.Valves) != 2):
		return nil, errors.New("sim.valves takes two shares, and only with sim.model: tank")
	case s.Model == "tank" && s.Valves != nil:
		return sim.QuadrupleTank(c.Tick.Period, s.Valves[0], s.Valves[1], len(c.Sensors)), nil
	case s.Model == "tank":
		const valve1, valve2 = 0.7, 0.6 // the minimum-phase setting
		return sim.QuadrupleTank(c.Tick.Period, valve1, valve2, len(c.Sensors)), nil
	case s.Model == "tclab":
		return sim.TCLab(c.Tick.Period), nil
	case s.Model == "cartpole":
		return sim.CartPole(c.Tick.Period), nil
	}
	d, err := sim.Linear(s.A, s.B, s.C, s.Offset)
	if err != nil {
		return nil, fmt.Errorf("sim.%w", err)
	}
	return d, nil
}
