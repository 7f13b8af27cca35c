package config

import (
	"errors"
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
