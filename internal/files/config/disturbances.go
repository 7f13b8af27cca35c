package config

import (
	"errors"
	"fmt"

	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/sim"
)

// DisturbanceNames lists the disturbances.
func (c *Config) DisturbanceNames() (names []string) {
	for _, d := range c.Disturbances {
		names = append(names, d.Name)
	}
	return names
}

func (d Disturbance) check(c *Config) error {
	switch {
	case d.Topic == "" && (d.Field != "" || d.MaxAge != 0):
		return errors.New("topic is missing, and field and max_age need one; give it, or remove them")
	case d.Topic == "" && c.MappedSensors():
		return errors.New("topic is missing; the sensors have topics of their own, so no sample could carry this value")
	}
	return checkTopic("topic", d.Topic)
}

func (c *Config) checkDisturbanceCount() error {
	if len(c.Disturbances) > plant.MaxDisturbances {
		return fmt.Errorf("disturbances has %d entries; list at most %d", len(c.Disturbances), plant.MaxDisturbances)
	}
	return nil
}

// simDisturbance returns the disturbances of a simulated plant with so many states, or nil if it has none.
func (c *Config) simDisturbance(states int) (*sim.Disturbance, error) {
	s, count := c.Sim, len(c.Disturbances)
	if s.D == nil && s.E == nil {
		return nil, nil
	}
	if count == 0 || len(s.D) == 0 || s.E == nil {
		return nil, errors.New("sim.d and sim.e go together, and need a column for each entry of disturbances; give all three")
	}
	err := errors.Join(s.D.Check("sim.d", len(s.D), count), s.E.Check("sim.e", states, count))
	return sim.Cycle(s.D, s.DHold, s.E), err
}
