package config

import (
	"errors"
	"fmt"

	"github.com/coarseid/coarseid/plant/sim"
)

// Simulator starts the plant of the sim section.
func (c *Config) Simulator(seed uint64) (*sim.Plant, error) {
	s := c.Sim
	d, err := c.dynamics()
	if err != nil {
		return nil, err
	}
	if _, inputs, sensors := d.Size(); inputs != len(c.Actuators) || sensors != len(c.Sensors) {
		return nil, fmt.Errorf("sim: the plant has %d sensors and %d inputs, but sensors lists %d and actuators %d; check sim.a, sim.b and sim.c",
			sensors, inputs, len(c.Sensors), len(c.Actuators))
	}
	p, err := sim.New(d, sim.Options{
		Noise:       s.Noise,
		SensorNoise: s.SensorNoise,
		Quantum:     s.Quantum,
		Delay:       s.Delay,
		Rest:        s.Rest,
		Scatter:     s.Scatter,
		Start:       s.Start,
		Seed:        seed,
	})
	if err != nil {
		return nil, fmt.Errorf("sim.%w", err)
	}
	p.Disturbance, err = c.simDisturbance(len(p.X))
	return p, err
}

func (c *Config) dynamics() (sim.Dynamics, error) {
	s := c.Sim
	linear := s.Model == "" || s.Model == "linear"
	switch {
	case s.Model == "" && s.A == nil && s.B == nil:
		return nil, errors.New("sim is missing; give sim.a and sim.b, or sim.model")
	case !linear && (s.A != nil || s.B != nil || s.C != nil || s.Offset != nil):
		return nil, fmt.Errorf("sim.model is %s, which takes no a, b, c or offset; remove them", s.Model)
	case s.Valves != nil && (s.Model != "tank" || len(s.Valves) != 2):
		return nil, errors.New("sim.valves takes two shares, and only with sim.model: tank")
	case s.Model == "tank" && s.Valves != nil:
		return sim.QuadrupleTank(c.Tick.Period, s.Valves[0], s.Valves[1], len(c.Sensors)), nil
	case s.Model == "tank":
		const valve1, valve2 = 0.7, 0.6 // the minimum-phase setting
		return sim.QuadrupleTank(c.Tick.Period, valve1, valve2, len(c.Sensors)), nil
	case s.Model == "tclab":
		return sim.TCLab(c.Tick.Period), nil
	case s.Model == "cartpole":
		return sim.CartPole(c.Tick.Period), nil
	}
	d, err := sim.Linear(s.A, s.B, s.C, s.Offset)
	if err != nil {
		return nil, fmt.Errorf("sim.%w", err)
	}
	return d, nil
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

func (c *Config) checkSim() error {
	if c.Sim.Model == "" && c.Sim.A == nil && c.Sim.B == nil {
		return nil
	}
	_, err := c.Simulator(1)
	return err
}
