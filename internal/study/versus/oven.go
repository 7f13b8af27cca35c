package versus

import (
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/plant/sim"
)

// Oven is one of the two copies of the plant, with all that has happened to it.
type Oven struct {
	Plant *sim.Plant
	// Temperature has the true value at the end of each tick, and Power the input during it.
	Temperature, Power []float64

	tuningTicks int // 0 until its controller has taken over
	heater      *heater
}

// heater changes what an input does, in a way that no controller is told of.
type heater struct {
	sim.Dynamics
	strength float64 // 1 as built
	loss     float64 // in % of the power
}

func (h *heater) Advance(x, u []float64) {
	h.Dynamics.Advance(x, []float64{h.strength*u[0] - h.loss})
}

// newOven builds the config's plant. Ovens of the same seed have the same noise at each tick.
func newOven(cfg *config.Config, seed uint64) (*Oven, error) {
	p, err := cfg.Simulator(seed)
	if err != nil {
		return nil, err
	}
	h := &heater{Dynamics: p.Dynamics, strength: 1}
	p.Dynamics = h
	p.Step([]float64{0}) // A simulator's first input skips the dead time, so that one must be no power.
	return &Oven{Plant: p, heater: h}, nil
}

// record notes the tick that the plant has just made.
func (o *Oven) record(power float64) {
	o.Temperature = append(o.Temperature, o.Plant.Truth()[0])
	o.Power = append(o.Power, power)
}

func (o *Oven) tuned() bool { return o.tuningTicks > 0 }
