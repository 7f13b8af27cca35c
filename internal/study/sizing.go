package study

import (
	"slices"

	"github.com/coarseid/coarseid/internal/files/config"
)

// Most of the study varies the size of an experiment. For a config that names none, it starts from this one.
const (
	baseRollouts = 10
	baseLength   = 40
)

// fixedSize returns a copy of a config whose experiment has a fixed size.
func fixedSize(cfg *config.Config) *config.Config {
	c := *cfg
	if c.SelfSizing() {
		c.Excite.Rollouts = baseRollouts
		c.Excite.Length = baseLength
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
