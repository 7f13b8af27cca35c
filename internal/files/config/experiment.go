package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/coarseid/coarseid/excite"
	"github.com/coarseid/coarseid/plant"
)

// A fixed experiment has these unless its keys say otherwise.
const defaultRollouts, defaultLength = 10, 40

const (
	// The wait for a first reset is short, since a plant without resets is unheated meanwhile.
	firstResetTicks = 10
	// With a short tick it lasts at least this long, which leaves time for the network.
	firstResetTime = 2 * time.Second
)

// SelfSizing reports whether the experiment sizes itself.
func (c *Config) SelfSizing() bool { return c.Excite.Rollouts == 0 && c.Excite.Length == 0 }

// Steers reports whether it also takes the plant to its setpoints, since neither resets nor the user's gain do.
func (c *Config) Steers() bool {
	return c.SelfSizing() && c.Excite.Reset != excite.ResetPlant && c.Excite.Gain == nil
}

// AssumesResets reports whether excite.reset is plant only by default. The plant may then know nothing of resets.
func (c *Config) AssumesResets() bool { return c.Excite.assumesResets }

// FirstResetTicks returns how long such a plant has to confirm its first reset, before it is tuned without any.
func (c *Config) FirstResetTicks() int {
	if c.Excite.givenResetTimeout {
		return c.Ticks(c.Excite.ResetTimeout)
	}
	return max(firstResetTicks, c.Ticks(firstResetTime))
}

// WithoutResets returns the config as it would be with excite.reset: none.
func (c *Config) WithoutResets() *Config {
	plain := *c
	plain.Excite.Reset = excite.ResetNone
	plain.Excite.assumesResets = false
	if !c.Excite.givenResetTimeout {
		plain.Excite.ResetTimeout = plain.defaultResetTimeout()
	}
	return &plain
}

// LeastStride returns the ticks in a step of the model, unless an experiment that steers chooses more.
func (c *Config) LeastStride() int { return max(c.Identify.Stride, c.CycleTicks()) }

// Plan returns the experiment, without any feedback. For one that sizes itself, the rollouts and their length are the defaults.
func (c *Config) Plan(seed uint64) excite.Plan {
	e := c.Excite
	// A draw is held for whole steps of the model.
	stride := c.LeastStride()
	hold := (max(e.Hold, 1) + stride - 1) / stride * stride
	length := cmp.Or(e.Length, defaultLength)
	if c.SelfSizing() {
		length = max(length, hold)
	}
	return excite.Plan{Rollouts: cmp.Or(e.Rollouts, defaultRollouts), Length: length, Hold: hold, Reset: e.Reset, Seed: seed, Patience: c.Ticks(e.ResetTimeout)}
}

// Sizing returns what the config fixes of an experiment that sizes itself.
func (c *Config) Sizing() excite.Sizing {
	s := excite.Sizing{Ticks: c.Excite.Ticks, Budget: c.Excite.Budget, Hold: c.Excite.Hold, Stride: c.Identify.Stride}
	for _, a := range c.Actuators {
		s.GivenTrim = append(s.GivenTrim, a.givenTrim)
		s.GivenSigma = append(s.GivenSigma, a.givenSigma)
	}
	return s
}

// completeExperiment fills in a fixed experiment, and refuses the keys that only one kind has.
func (c *Config) completeExperiment() error {
	e := &c.Excite
	// The proved bound needs rollouts of one length.
	if !c.SelfSizing() || c.Identify.Bound == "theory" {
		e.Rollouts = cmp.Or(e.Rollouts, defaultRollouts)
		e.Length = cmp.Or(e.Length, defaultLength)
		e.Hold = max(e.Hold, 1)
	}
	hasSwing := slices.ContainsFunc(c.Sensors, func(s Sensor) bool { return s.Swing > 0 })
	switch {
	case !c.SelfSizing() && (e.Ticks > 0 || hasSwing):
		return errors.New("excite.ticks and swing belong to an experiment that sizes itself, which excite.rollouts, excite.length and identify.bound: theory rule out; keep one or the other")
	case e.Ticks > 0 && e.Budget > 0:
		return errors.New("excite.ticks and excite.budget are both set; keep the first for an exact length, or the second for a cap")
	case c.CycleTicks() > plant.MaxStride:
		return fmt.Errorf("actuators: the relays' cycles do not come round together within %d ticks; make each a multiple of the shorter ones", plant.MaxStride)
	case c.Identify.Stride%c.CycleTicks() != 0:
		return fmt.Errorf("identify.stride is %d, but a step must hold whole cycles of the relays; use a multiple of %d, or auto", c.Identify.Stride, c.CycleTicks())
	case c.LeastStride() > 1 && c.Identify.Bound == "theory":
		return errors.New("identify.bound is theory, which covers no stride above 1 and no relay; use a longer tick, or the bootstrap")
	}
	return nil
}
