package config

import (
	"fmt"
	"slices"

	"github.com/coarseid/coarseid/internal/files/text"
	"github.com/coarseid/coarseid/plant"
)

// opponents returns the actuators that a names, or that name it.
func (c *Config) opponents(a *Actuator) []*Actuator {
	var list []*Actuator
	for j := range c.Actuators {
		b := &c.Actuators[j]
		if b != a && (a.Opposes != "" && a.Opposes == b.Name || b.Opposes != "" && b.Opposes == a.Name) {
			list = append(list, b)
		}
	}
	return list
}

// checkOpposes checks one actuator of a pair, once it is complete. Its trim is by default its safe value.
func (c *Config) checkOpposes(a *Actuator) error {
	var names []string
	for _, b := range c.Actuators {
		if b.Name != a.Name {
			names = append(names, b.Name)
		}
	}
	opponents := c.opponents(a)
	switch {
	case a.Opposes != "" && !slices.Contains(names, a.Opposes):
		return fmt.Errorf("opposes is %q; it must name another actuator%s", text.Excerpt(a.Opposes), text.Suggest(a.Opposes, names))
	case len(opponents) > 1:
		return fmt.Errorf("opposes: it is opposed to both %q and %q, but an actuator can be in only one pair; remove one", text.Excerpt(opponents[0].Name), text.Excerpt(opponents[1].Name))
	case len(opponents) == 0:
		return nil
	case *a.Safe != *a.Min && *a.Safe != *a.Max:
		return fmt.Errorf("safe is %g, but an actuator that opposes another works only one way; make it min or max, %g or %g", *a.Safe, *a.Min, *a.Max)
	case !a.givenTrim:
		a.Trim = new(*a.Safe)
	}
	return nil
}

// checkPairs checks what concerns whole pairs, once each actuator is in order.
func (c *Config) checkPairs() error {
	paired := 0
	for j := range c.Actuators {
		a := &c.Actuators[j]
		for _, b := range c.opponents(a) {
			paired++
			if *a.Trim != *a.Safe && *b.Trim != *b.Safe {
				return fmt.Errorf("actuators[%d].trim is %g and that of %s is %g, but the two never work together; remove one", j, *a.Trim, b.Name, *b.Trim)
			}
		}
	}
	pairs := paired / 2
	switch free := len(c.Actuators) - pairs; {
	case pairs > plant.MaxPairs:
		return fmt.Errorf("actuators: %d pairs oppose each other, past the limit of %d; split the plant among several daemons", pairs, plant.MaxPairs)
	case c.tracked() > free:
		return fmt.Errorf("sensors: %d have track: true, but an opposed pair counts as one actuator, so at most %d can be held on their setpoints; track fewer", c.tracked(), free)
	}
	return nil
}
