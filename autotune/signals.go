package autotune

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/actuator"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// withDefaults returns a copy of the actuators, with the trims and the sigmas that a config would give them.
func withDefaults(actuators []plant.Actuator) []plant.Actuator {
	actuators = slices.Clone(actuators)
	pairs := actuator.Pairs(actuators)
	for j := range actuators {
		a := &actuators[j]
		switch {
		case a.Trim != 0 || a.Sigma != 0:
		case actuator.Opponent(pairs, j) >= 0:
			a.Trim = a.Safe
		default:
			a.Trim = actuator.DefaultTrim(a.Min, a.Max, a.Safe)
		}
		if a.Sigma == 0 {
			a.Sigma = (a.Max - a.Min) / actuator.SigmasPerRange
		}
	}
	return actuators
}

func checkSignals(sensors []plant.Sensor, actuators []plant.Actuator, disturbances []string) error {
	switch {
	case len(sensors) == 0 || len(sensors) > plant.MaxStates:
		return fmt.Errorf("there are %d sensors; give between 1 and %d", len(sensors), plant.MaxStates)
	case len(actuators) == 0 || len(actuators) > plant.MaxInputs:
		return fmt.Errorf("there are %d actuators; give between 1 and %d", len(actuators), plant.MaxInputs)
	case len(disturbances) > plant.MaxDisturbances:
		return fmt.Errorf("there are %d disturbances; name at most %d", len(disturbances), plant.MaxDisturbances)
	}
	names, tracked := slices.Clone(disturbances), 0
	for _, s := range sensors {
		if err := checkSensor(s); err != nil {
			return fmt.Errorf("sensor %q: %w", s.Name, err)
		}
		if s.Track {
			tracked++
		}
		names = append(names, s.Name)
	}
	for _, a := range actuators {
		if err := errors.Join(checkActuator(a), checkOpposes(a, actuators), checkDirection(a, sensors)); err != nil {
			return fmt.Errorf("actuator %q: %w", a.Name, err)
		}
		names = append(names, a.Name)
	}
	for i, name := range names {
		if name == "" || slices.Contains(names[:i], name) {
			return fmt.Errorf("a signal has the name %q; give each a name of its own", name)
		}
	}
	switch pairs := len(actuator.Pairs(actuators)); {
	case pairs > plant.MaxPairs:
		return fmt.Errorf("%d pairs of actuators oppose each other, past the limit of %d; split the plant", pairs, plant.MaxPairs)
	case tracked > len(actuators)-pairs:
		return fmt.Errorf("%d sensors have Track, but these actuators can hold at most %d on their setpoints; track fewer", tracked, len(actuators)-pairs)
	case actuator.CommonCycle(actuators) > plant.MaxStride:
		return fmt.Errorf("the relays' cycles do not come round together within %d ticks; make each a multiple of the shorter ones", plant.MaxStride)
	}
	return nil
}

func checkSensor(s plant.Sensor) error {
	lo, hi := s.Limits()
	switch {
	case !(lo < hi):
		return fmt.Errorf("its Min is %g; it must be below its Max, %g", lo, hi)
	case s.Setpoint != nil && !(la.Finite(*s.Setpoint) && *s.Setpoint >= lo && *s.Setpoint <= hi):
		return fmt.Errorf("its Setpoint is %g; it must be a number between its Min and Max, %g and %g", *s.Setpoint, lo, hi)
	case s.Weight != nil && !isSize(*s.Weight):
		return fmt.Errorf("its Weight is %g; it must be finite, and not negative", *s.Weight)
	case s.TrackWeight != nil && !(s.Track && isSize(*s.TrackWeight) && *s.TrackWeight > 0):
		return fmt.Errorf("its TrackWeight is %g; it must be positive, and goes with Track", *s.TrackWeight)
	case s.Track && s.TrackWeight == nil && s.Weight != nil && *s.Weight == 0:
		return errors.New("its Weight is 0, which leaves the integrator no default weight; give a TrackWeight")
	}
	return nil
}

// isSize reports whether all values are finite, and none is negative.
func isSize(values ...float64) bool { return la.Finite(values...) && slices.Min(values) >= 0 }

func checkActuator(a plant.Actuator) error {
	within := func(u float64) bool { return u >= a.Min && u <= a.Max }
	switch {
	case !(a.Min < a.Max) || math.IsInf(a.Max-a.Min, 0):
		return fmt.Errorf("its Min is %g and its Max %g; give finite limits, with Min the lower", a.Min, a.Max)
	case !within(a.Safe):
		return fmt.Errorf("its Safe is %g; it must lie between its Min and Max, %g and %g", a.Safe, a.Min, a.Max)
	case !within(a.Trim):
		return fmt.Errorf("its Trim is %g; it must lie between its Min and Max, %g and %g", a.Trim, a.Min, a.Max)
	case a.Weight != nil && !(isSize(*a.Weight) && *a.Weight > 0):
		return fmt.Errorf("its Weight is %g; it must be finite and positive", *a.Weight)
	case !isSize(a.Sigma, a.Jitter, a.Step, a.Rate):
		return fmt.Errorf("its Sigma is %g, Jitter %g, Step %g and Rate %g; each must be finite, and not negative", a.Sigma, a.Jitter, a.Step, a.Rate)
	case a.Step > a.Max-a.Min:
		return fmt.Errorf("its Step is %g, more than the range from %g to %g; make it smaller", a.Step, a.Min, a.Max)
	}
	return checkRelay(a)
}

func checkDirection(a plant.Actuator, sensors []plant.Sensor) error {
	named := a.Raises + a.Lowers
	switch {
	case a.Raises != "" && a.Lowers != "":
		return errors.New("it has both Raises and Lowers; keep one")
	case named != "" && !slices.ContainsFunc(sensors, func(s plant.Sensor) bool { return s.Name == named }):
		return fmt.Errorf("it raises or lowers %q; name a sensor", named)
	}
	return nil
}

func checkRelay(a plant.Actuator) error {
	switch {
	case a.Cycle < 0 || a.Cycle == 1 || a.Cycle > plant.MaxStride:
		return fmt.Errorf("its Cycle is %d; give a relay from 2 to %d ticks, and any other actuator 0", a.Cycle, plant.MaxStride)
	case min(a.MinOn, a.MinOff) < 0 || max(a.MinOn, a.MinOff) > a.Cycle:
		return fmt.Errorf("its MinOn is %d and its MinOff %d; each must lie between 0 and its Cycle, %d", a.MinOn, a.MinOff, a.Cycle)
	case a.Cycle > 0 && (a.Step != 0 || a.Rate != 0):
		return errors.New("its Cycle makes it a relay, which has no Step or Rate; remove them")
	case a.Cycle > 0 && !actuator.OneWay(&a):
		return fmt.Errorf("its Safe is %g, but a relay is either at Min or at Max; use one of those", a.Safe)
	}
	return nil
}

func checkOpposes(a plant.Actuator, all []plant.Actuator) error {
	named, opponents := a.Opposes == "", 0
	for _, b := range all {
		if b.Name != a.Name && b.Name != "" && a.Name != "" && (a.Opposes == b.Name || b.Opposes == a.Name) {
			named = named || a.Opposes == b.Name
			opponents++
		}
	}
	switch {
	case !named:
		return fmt.Errorf("it opposes %q; name another actuator", a.Opposes)
	case opponents > 1:
		return fmt.Errorf("it is opposed to %d actuators, but can be in only one pair; remove the others", opponents)
	case opponents == 1 && !actuator.OneWay(&a):
		return fmt.Errorf("its Safe is %g, but an actuator that opposes another works only one way; make it Min or Max", a.Safe)
	}
	return nil
}
