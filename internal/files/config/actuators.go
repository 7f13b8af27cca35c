package config

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/coarseid/coarseid/internal/control/actuator"
	"github.com/coarseid/coarseid/plant"
)

// wholeSteps is how near a whole number of steps a value must be to count as one.
const wholeSteps = 1e-6

func (a *Actuator) complete() error {
	if i := slices.Index([]*float64{a.Min, a.Max, a.Safe}, nil); i >= 0 {
		return fmt.Errorf("%s is missing; every actuator needs min, max and safe", []string{"min", "max", "safe"}[i])
	}
	lo, hi := *a.Min, *a.Max
	a.givenTrim = a.Trim != nil
	a.givenSigma = a.Sigma != nil
	a.Trim = cmp.Or(a.Trim, new(actuator.DefaultTrim(lo, hi, *a.Safe)))
	a.Sigma = cmp.Or(a.Sigma, new((hi-lo)/actuator.SigmasPerRange))
	switch {
	case lo >= hi:
		return fmt.Errorf("min is %g; it must be below max, %g", lo, hi)
	case *a.Safe < lo || *a.Safe > hi:
		return fmt.Errorf("safe is %g; it must lie between min and max, %g and %g", *a.Safe, lo, hi)
	case *a.Trim < lo || *a.Trim > hi:
		return fmt.Errorf("trim is %g; it must lie between min and max, %g and %g", *a.Trim, lo, hi)
	}
	return nil
}

// checkKind checks the keys of a relay, and of an actuator with steps or a rate.
func (a *Actuator) checkKind(tick time.Duration) error {
	relay := a.Cycle != 0
	switch {
	case !relay && (a.MinOn != 0 || a.MinOff != 0):
		return errors.New("min_on and min_off belong to a relay; give its cycle too, or remove them")
	case relay && (a.Step != 0 || a.Rate != 0):
		return errors.New("cycle makes it a relay, which has no step or rate; remove them")
	case relay:
		return a.checkRelay(tick)
	case a.Step > *a.Max-*a.Min:
		return fmt.Errorf("step is %g, more than the range from %g to %g; make it smaller", a.Step, *a.Min, *a.Max)
	}
	for i, value := range []float64{*a.Min, *a.Max, *a.Safe} {
		if a.Step > 0 && math.Abs(math.Remainder(value, a.Step)) > wholeSteps*a.Step {
			return fmt.Errorf("%s is %g, which is no multiple of step, %g; change one of them", []string{"min", "max", "safe"}[i], value, a.Step)
		}
	}
	return nil
}

func (a *Actuator) checkRelay(tick time.Duration) error {
	switch ticks := a.Cycle / tick; {
	case a.Cycle%tick != 0 || ticks < 2 || ticks > plant.MaxStride:
		return fmt.Errorf("cycle is %v; it must be a whole number of ticks of %v, from 2 to %d", a.Cycle, tick, plant.MaxStride)
	case *a.Safe != *a.Min && *a.Safe != *a.Max:
		return fmt.Errorf("safe is %g, but a relay is either at min or at max; use one of those", *a.Safe)
	case a.MinOn > a.Cycle || a.MinOff > a.Cycle:
		return fmt.Errorf("cycle is %v, shorter than min_on or min_off; lengthen it to at least their sum, %v", a.Cycle, a.MinOn+a.MinOff)
	}
	return nil
}

// CycleTicks returns the fewest ticks that hold whole cycles of every relay. It is 1 without relays, and may be past plant.MaxStride.
func (c *Config) CycleTicks() int { return actuator.CommonCycle(c.actuators()) }

func (c *Config) completeActuatorTopics() error {
	for j := range c.Actuators {
		a := &c.Actuators[j]
		key := fmt.Sprintf("actuators[%d]", j)
		if (a.Topic != "") != c.MappedActuators() || a.Topic == "" && a.Payload+a.PayloadOn+a.PayloadOff+a.PayloadSafe != "" {
			return fmt.Errorf("%s.topic: give every actuator a topic, or none a topic or payload", key)
		}
		if err := checkTopic(key+".topic", a.Topic); err != nil {
			return err
		}
		if err := a.completePayloads(); err != nil {
			return fmt.Errorf("%s.%w", key, err)
		}
		// Two actuators may share a topic, if their payloads differ.
		sensed := slices.ContainsFunc(c.Sensors, func(s Sensor) bool { return s.Topic == a.Topic })
		driven := slices.ContainsFunc(c.Actuators[:j], func(b Actuator) bool {
			return b.Topic == a.Topic && b.Payload == a.Payload && b.PayloadOn == a.PayloadOn
		})
		if a.Topic != "" && (sensed || driven) {
			return fmt.Errorf("%s.topic is %q, which another signal uses too; give it the device's command topic", key, a.Topic)
		}
	}
	return nil
}

func (c *Config) actuators() []plant.Actuator {
	var list []plant.Actuator
	for _, a := range c.Actuators {
		signal := plant.Actuator{
			Name:    a.Name,
			Unit:    a.Unit,
			Min:     *a.Min,
			Max:     *a.Max,
			Safe:    *a.Safe,
			Trim:    *a.Trim,
			Sigma:   *a.Sigma,
			Weight:  a.Weight,
			Jitter:  a.Jitter,
			Step:    a.Step,
			Rate:    a.Rate * c.Tick.Period.Seconds(),
			Cycle:   c.Ticks(a.Cycle),
			MinOn:   c.Ticks(a.MinOn),
			MinOff:  c.Ticks(a.MinOff),
			Opposes: a.Opposes,
			Raises:  a.Raises,
			Lowers:  a.Lowers,
		}
		list = append(list, signal)
	}
	return list
}
