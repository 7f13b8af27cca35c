package config

import (
	"cmp"
	"errors"
	"slices"

	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

// completeObjective settles what auto stands for.
func (c *Config) completeObjective() error {
	s := &c.Synthesize
	if s.Objective == "" || s.Objective == "auto" {
		s.Objective = plant.NoiseObjective
		if c.Goal().SuitsLoads() && !c.asksForThePapersDesign() {
			s.Objective = plant.LoadsObjective
		}
	}
	if s.Objective == plant.NoiseObjective {
		if s.Sensitivity != 0 || slices.ContainsFunc(c.Actuators, func(a Actuator) bool { return a.Jitter != 0 }) {
			return errors.New("synthesize.sensitivity and jitter belong to the objective loads, and this config has the objective noise; set synthesize.objective to loads, or remove them")
		}
		return nil
	}
	s.Sensitivity = cmp.Or(s.Sensitivity, plant.DefaultSensitivity)
	switch {
	case s.Method != synthesize.FIR || s.Tail != synthesize.StaticTail || s.Gamma == 0:
		return errors.New("synthesize.objective is loads, which needs the method fir, the static tail and a fixed gamma; remove those keys, or use the objective noise")
	case c.Identify.Uncertainty == "ball":
		return errors.New("synthesize.objective is loads, which needs identify.uncertainty: ellipsoid; remove that key, or use the objective noise")
	}
	return nil
}

// asksForThePapersDesign reports whether the config has a key that only makes sense for the paper's programs or set.
func (c *Config) asksForThePapersDesign() bool {
	return c.given["synthesize.method"] || c.given["synthesize.tail"] || c.given["synthesize.gamma"] ||
		c.Identify.Uncertainty == "ball" || c.Identify.Bound == "theory"
}

// NamesObjective reports whether the config itself gives the objective or the sensitivity.
func (c *Config) NamesObjective() bool {
	return c.given["synthesize.objective"] || c.given["synthesize.sensitivity"]
}
