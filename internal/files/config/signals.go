package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/coarseid/coarseid/excite"
	"github.com/coarseid/coarseid/internal/files/text"
	"github.com/coarseid/coarseid/plant"
)

const maxSignalNameBytes = 100

func (c *Config) completeSignals() error {
	m, p := len(c.Sensors), len(c.Actuators)
	switch {
	case m == 0 || m > plant.MaxStates:
		return fmt.Errorf("sensors has %d entries; list between 1 and %d, such as {name: t1}", m, plant.MaxStates)
	case p == 0 || p > plant.MaxInputs:
		return fmt.Errorf("actuators has %d entries; list between 1 and %d, such as {name: q1, min: 0, max: 100, safe: 0}", p, plant.MaxInputs)
	case len(c.Disturbances) > plant.MaxDisturbances:
		return fmt.Errorf("disturbances has %d entries; list at most %d", len(c.Disturbances), plant.MaxDisturbances)
	case c.tracked() > p:
		return fmt.Errorf("sensors: %d have track: true, but %d actuator(s) can hold at most %d on their setpoints; track fewer", c.tracked(), p, p)
	}
	var problems []error
	names := []string{"k", "time", "rollout"} // the first columns of an experiment's log
	report := func(list string, i int, name string, err error) {
		err = cmp.Or(checkSignalName(name, names), err)
		names = append(names, name)
		if err != nil {
			problems = append(problems, fmt.Errorf("%s[%d].%w", list, i, err))
		}
	}
	for i, s := range c.Sensors {
		report("sensors", i, s.Name, s.check(c))
	}
	for j := range c.Actuators {
		a := &c.Actuators[j]
		err := a.complete()
		if err == nil {
			err = cmp.Or(a.checkKind(c.Tick.Period), c.checkOpposes(a), c.checkDirection(a))
		}
		report("actuators", j, a.Name, err)
	}
	for k, d := range c.Disturbances {
		report("disturbances", k, d.Name, d.check(c))
	}
	if problems == nil {
		return c.checkPairs()
	}
	return errors.Join(problems...)
}

func checkSignalName(name string, taken []string) error {
	switch {
	case name == "":
		return errors.New("name is missing")
	case len(name) > maxSignalNameBytes || name != strings.TrimSpace(text.Printable(name)):
		return fmt.Errorf("name is %q; use up to %d printable bytes, with no space at either end", text.Excerpt(name), maxSignalNameBytes)
	case slices.Contains(taken, name):
		return fmt.Errorf("name is %q, which is taken by another signal or by a column of the log; choose another", name)
	}
	return nil
}

// tracked counts the sensors that have an integrator.
func (c *Config) tracked() (n int) {
	for _, s := range c.Sensors {
		if s.Track {
			n++
		}
	}
	return n
}

func (s Sensor) check(c *Config) error {
	lo, hi := s.signal().Limits()
	switch {
	case lo >= hi:
		return fmt.Errorf("min is %g; it must be below max, %g", lo, hi)
	case s.Setpoint != nil && (*s.Setpoint < lo || *s.Setpoint > hi):
		return fmt.Errorf("setpoint is %g; it must lie between min and max, %g and %g", *s.Setpoint, lo, hi)
	case s.Weight != nil && c.Cost.Q != nil:
		return errors.New("weight and cost.q are both set; keep one")
	case s.TrackWeight != nil && !s.Track:
		return errors.New("track_weight is set without track: true; add that, or remove it")
	case s.Track && s.TrackWeight == nil && s.Weight != nil && *s.Weight == 0:
		return errors.New("weight is 0, which leaves the integrator no default weight; give track_weight")
	}
	return nil
}

// MappedSensors reports whether the sensors have topics of their own.
func (c *Config) MappedSensors() bool { return c.Sensors[0].Topic != "" }

// MappedActuators reports whether the actuators have topics of their own.
func (c *Config) MappedActuators() bool { return c.Actuators[0].Topic != "" }

// completeMapping checks the signals of ordinary devices, and sets the defaults that they imply.
func (c *Config) completeMapping() error {
	if err := c.completeSensorTopics(); err != nil {
		return err
	}
	if err := c.completeActuatorTopics(); err != nil {
		return err
	}
	if !c.MappedSensors() && !c.MappedActuators() {
		c.Tick.Clock = cmp.Or(c.Tick.Clock, PlantClock)
		c.Excite.assumesResets = c.Excite.Reset == "" && c.Identify.Bound != "theory"
		c.Excite.Reset = cmp.Or(c.Excite.Reset, excite.ResetPlant)
		return nil
	}
	c.Tick.Clock = cmp.Or(c.Tick.Clock, DaemonClock)
	c.Excite.Reset = cmp.Or(c.Excite.Reset, excite.ResetNone)
	if c.Tick.Clock != DaemonClock {
		return fmt.Errorf("tick.clock is %s, but signals with their own topics need the daemon's; remove the key", c.Tick.Clock)
	}
	if c.Excite.Reset == excite.ResetPlant {
		return errors.New("excite.reset is plant, but a device with its own topics cannot be asked to reset; use settle or none")
	}
	return nil
}

func (c *Config) completeSensorTopics() error {
	for i := range c.Sensors {
		s := &c.Sensors[i]
		key := fmt.Sprintf("sensors[%d]", i)
		if (s.Topic != "") != c.MappedSensors() || s.Topic == "" && (s.Field != "" || s.MaxAge != 0) {
			return fmt.Errorf("%s.topic: give every sensor a topic, or none a topic, field or max_age", key)
		}
		if err := checkTopic(key+".topic", s.Topic); err != nil {
			return err
		}
		s.givenMaxAge = s.MaxAge != 0
		// By default a reading may be half a tick late.
		s.MaxAge = cmp.Or(s.MaxAge, 3*c.Tick.Period/2)
	}
	return nil
}

// GivenMaxAge reports whether max_age is the user's own. The default gives way to a sensor's slower pace.
func (s Sensor) GivenMaxAge() bool { return s.givenMaxAge }

func (s Sensor) signal() plant.Sensor {
	return plant.Sensor{
		Name:        s.Name,
		Unit:        s.Unit,
		Setpoint:    s.Setpoint,
		Min:         s.Min,
		Max:         s.Max,
		Weight:      s.Weight,
		Swing:       s.Swing,
		Track:       s.Track,
		TrackWeight: s.TrackWeight,
	}
}
