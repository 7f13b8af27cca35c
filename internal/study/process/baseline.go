package process

import (
	"cmp"
	"slices"
)

// The derivative's filter follows the reading by this share in a tick.
const filterShare = 0.7

// baseline is a plant under single PI loops, as an engineer would commission it.
type baseline struct {
	*bench
	settings []Setting // by loop; one without a gain is open

	u, setpoints        []float64
	integrals, filtered []float64
}

// commission closes one loop after another, each from a step test at the operating point with the earlier loops closed.
func commission(d *design, seed uint64) *baseline {
	p := &baseline{bench: newBench(coldBody(d), seed), settings: make([]Setting, len(d.actuators))}
	for n, i := range d.closing {
		p.restart(false)
		if n > 0 {
			p.run(d.window)
		}
		p.settings[i] = fitStep(p.stepTest(i), d.derivative).simc(len(d.closing) > 1)
	}
	p.restart(false)
	p.trace = Trace{}
	return p
}

// stepTest bumps an open loop's input, and returns the readings' answer to a step of 1.
func (p *baseline) stepTest(i int) []float64 {
	before := p.outputs()[i]
	size := p.bump * p.actuators[i].limits.width()
	p.u[i] += size
	response := make([]float64, p.bumpTicks)
	for k := range response {
		p.run(1)
		response[k] = (p.read()[i] - before) / size
	}
	return response
}

func (p *baseline) run(ticks int) {
	for range ticks {
		y := p.read()
		for i, s := range p.settings {
			if s.Gain != 0 {
				p.u[i] = p.control(i, y[i])
			}
		}
		p.step(p.u)
	}
}

// control is one tick of loop i. The integral waits while it would push the input further past a limit.
func (p *baseline) control(i int, y float64) float64 {
	s, limits := p.settings[i], p.actuators[i].limits
	limits.high = cmp.Or(p.ceiling, limits.high)
	rate := filterShare * (y - p.filtered[i])
	p.filtered[i] += rate
	push := s.Gain * (p.setpoints[i] - y)
	wanted := p.integrals[i] + push - s.Gain*s.Lead*rate
	u := limits.clip(wanted)
	windsUp := (wanted-u)*push > 0
	if !windsUp {
		p.integrals[i] += push / s.Reset
	}
	return u
}

func (p *baseline) aim(setpoint float64) { p.setpoints[0] = setpoint }

func (p *baseline) restart(cold bool) {
	p.u = p.nominalInput()
	p.setpoints = make([]float64, len(p.u))
	for i, a := range p.actuators {
		p.setpoints[i] = p.sensors[i].setpoint
		if cold {
			p.u[i] = a.safe
		}
	}
	p.replaceBody(cold)
	p.integrals = slices.Clone(p.u)
	p.filtered = p.read()
}

// trouble is a limit crossed, since a PI has no guards to trip.
func (p *baseline) trouble(ticks int) string {
	if p.crossing(p.trace.last(ticks).Y) != "" {
		return "crossed a limit"
	}
	return ""
}
