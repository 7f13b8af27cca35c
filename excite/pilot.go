package excite

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/rough"
	"github.com/coarseid/coarseid/internal/numeric/la"
)

const (
	// The steering never asks for more than this many times what has been seen to act.
	authority = 2.5
	// An input has been seen to act once it is older than the model's lag, and than this share of the time that the probe took.
	probeTimeShare = 0.3
	// Each move of the inputs is held back by this share of their effect, if there are several. Coupled loops may be all but singular.
	moveDamping = 0.1
	// This share draws them to their base, which settles what spare actuators do.
	basePull = 1e-4
	// The command is improved an input at a time, so many times over.
	commandSweeps = 20
	// A sensor is well on its way to a limit from this share of it on.
	backOffShare = 0.3
	// The sensors' distance from the model, and its trend, are averaged over these shares of the horizon.
	offsetShare, trendShare = 0.2, 4
)

// pilot steers by predictive control. It chooses the inputs that, if they were
// held, would bring the sensors to their centres one horizon from now.
type pilot struct {
	followers [][]*rough.Follower // for each sensor and input; nil before the first survey
	horizon   int
	lag       float64   // within which the sensors answer
	centre    []float64 // NaN for a sensor that is not steered
	swing     []float64

	offsets, trends []float64 // the readings less the model, and how fast that changes
	command         []float64 // the inputs, without dither
	misses          []float64
	effects         la.Mat

	seen     []float64 // the largest move of each input that has been seen to act
	mean     []float64 // scratch for the inputs over a cycle
	seenRow  int       // of the recording, up to which that has been read
	farTicks int       // for which some input has been seen near a limit other than its base
}

// beginSteering gives the pilot its state, and takes the scales from the latest survey.
func (e *Steered) beginSteering() {
	e.enter(Steering)
	p := &e.pilot
	m, inputs := len(e.sensors), len(e.actuators)
	p.centre = la.Fill(m, math.NaN())
	p.swing = make([]float64, m)
	p.trends = make([]float64, m)
	p.misses = make([]float64, m)
	p.effects = la.New(m, inputs)
	p.command = slices.Clone(e.input)
	p.seen = make([]float64, inputs)
	p.mean = make([]float64, inputs)
	for j := range p.seen {
		p.seen[j] = max(probeStep*(e.actuators[j].Max-e.actuators[j].Min), e.actuators[j].Step)
	}
	e.adoptModel()
}

func (p *pilot) advance(u, rest []float64) {
	for _, row := range p.followers {
		for j, f := range row {
			f.Advance(u[j] - rest[j])
		}
	}
}

// ahead is the model's part of a sensor, so many ticks from now.
func (p *pilot) ahead(sensor, ticks int) float64 {
	sum := 0.0
	for _, f := range p.followers[sensor] {
		sum += f.Ahead(ticks)
	}
	return sum
}

// observe follows what the model does not explain.
func (p *pilot) observe(x []float64) {
	if p.followers == nil {
		return
	}
	fresh := p.offsets == nil
	if fresh {
		p.offsets = make([]float64, len(x))
	}
	for i, v := range x {
		miss := v - p.ahead(i, 0) - p.offsets[i]
		if fresh || p.trends == nil {
			p.offsets[i] += miss
			continue
		}
		step := miss / max(offsetShare*float64(p.horizon), 1)
		p.offsets[i] += step
		p.trends[i] += (step - p.trends[i]) / (trendShare * float64(p.horizon))
	}
}

// predicted returns where a sensor will be at the horizon, if the inputs stay as they are.
func (p *pilot) predicted(sensor int) float64 {
	return p.ahead(sensor, p.horizon) + p.offsets[sensor] + p.trends[sensor]*float64(p.horizon)
}

// steer sets the input to a new command.
func (e *Steered) steer() {
	p := &e.pilot
	e.noteSeen()
	steered := false
	for i, centre := range p.centre {
		clear(p.effects.Row(i))
		p.misses[i] = 0
		if math.IsNaN(centre) {
			continue
		}
		steered = true
		p.misses[i] = (centre - p.predicted(i)) / p.swing[i]
		for j, f := range p.followers[i] {
			p.effects.Set(i, j, f.Step(float64(p.horizon))/p.swing[i])
			p.misses[i] -= p.effects.At(i, j) * (p.command[j] - e.applied[j])
		}
	}
	if steered {
		e.solveCommand()
	} else {
		for j, a := range e.actuators {
			p.command[j] = e.allowed(j, a.Trim)
		}
	}
	e.backOff()
	e.netPairs(p.command)
	copy(e.input, p.command)
}

// backOff returns inputs to their base where a sensor is well on its way from its setpoint to a limit, unless they are known
// to bring it back. The rough model may be wrong, or may be giving up one sensor for another.
func (e *Steered) backOff() {
	p := &e.pilot
	for i, s := range e.sensors {
		if s.Setpoint == nil {
			continue
		}
		lo, hi := s.Limits()
		off, room := e.last[i]-*s.Setpoint, *s.Setpoint-lo
		if off > 0 {
			room = hi - *s.Setpoint
		}
		startedThere := math.Copysign(1, off)*(e.first[i]-*s.Setpoint) > backOffShare*room/2
		if startedThere || math.Abs(off) < max(backOffShare*room, p.swing[i]) {
			continue
		}
		for j, f := range p.followers[i] {
			if f.Gain*(p.command[j]-e.base[j])*off >= 0 {
				p.command[j] = e.base[j]
			}
		}
	}
}

// solveCommand minimises the squared misses within the inputs' bounds, one input at a time.
func (e *Steered) solveCommand() {
	p := &e.pilot
	before := slices.Clone(p.command)
	damping, pull := 0.0, 0.0
	if len(before) > 1 {
		damping = moveDamping
		pull = basePull
	}
	for range commandSweeps {
		for j, u := range p.command {
			slope, curvature := 0.0, 0.0
			for i, miss := range p.misses {
				slope += p.effects.At(i, j) * miss
				curvature += p.effects.At(i, j) * p.effects.At(i, j)
			}
			if curvature == 0 {
				continue
			}
			step := (slope/curvature + damping*(before[j]-u) + pull*(e.base[j]-u)) / (1 + damping + pull)
			p.command[j] = e.allowed(j, u+step)
			for i := range p.misses {
				p.misses[i] -= p.effects.At(i, j) * (p.command[j] - u)
			}
		}
	}
}

// allowed returns the nearest input that is within the steering's authority.
func (e *Steered) allowed(j int, u float64) float64 {
	most := authority * e.pilot.seen[j]
	return e.actuators[j].Clip(min(max(u, e.base[j]-most), e.base[j]+most))
}

// noteSeen reads the recorded inputs that are old enough to have acted, a relay's cycle at a time.
func (e *Steered) noteSeen() {
	p := &e.pilot
	age := int(max(p.lag, probeTimeShare*float64(e.probe.longest))) + 1
	for ; p.seenRow+e.cycle <= e.record.rows-age; p.seenRow += e.cycle {
		clear(p.mean)
		for t := range e.cycle {
			_, _, sent := e.record.row(p.seenRow + t)
			la.Axpy(1, sent, p.mean)
		}
		la.Scal(1/float64(e.cycle), p.mean)
		far := false
		for j, u := range p.mean {
			a, base := e.actuators[j], e.base[j]
			p.seen[j] = max(p.seen[j], math.Abs(u-base))
			far = far || u > base+reachShare*(a.Max-base) || u < base-reachShare*(base-a.Min)
		}
		if far {
			p.farTicks += e.cycle
		}
	}
}
