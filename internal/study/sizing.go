package study

import (
	"slices"

	"github.com/coarseid/coarseid/internal/files/config"
)

// fixedSize returns a copy of a config whose experiment has a fixed size, which the study can then vary.
func fixedSize(cfg *config.Config) *config.Config {
	c := *cfg
	if c.SelfSizing() {
		plan := c.Plan(0)
		c.Excite.Rollouts = plan.Rollouts
		c.Excite.Length = plan.Length
		c.Excite.Hold = plan.Hold
		c.Excite.Ticks = 0
	}
	return &c
}

// selfSizing returns a copy of a config whose experiment sizes itself.
// Its stride is 1, because truth judges models and controllers that step at every tick.
func selfSizing(cfg *config.Config) *config.Config {
	c := *cfg
	c.Excite.Rollouts = 0
	c.Excite.Length = 0
	c.Excite.Hold = 0
	c.Excite.Budget = 0
	c.Identify.Stride = 1
	return &c
}

// withSwing returns a copy of a config in which every sensor has the swing.
func withSwing(cfg *config.Config, swing float64) *config.Config {
	c := *cfg
	c.Sensors = slices.Clone(c.Sensors)
	for i := range c.Sensors {
		c.Sensors[i].Swing = swing
	}
	return &c
}
