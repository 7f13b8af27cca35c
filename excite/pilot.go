package excite

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/rough"
	"github.com/coarseid/coarseid/internal/numeric/la"
)

// pilot steers each sensor by its own actuator, and keeps the sensors that have none within their limits.
type pilot struct {
	laws     []law
	centre   []float64 // NaN for a sensor that is not steered
	command  []float64 // the inputs, without dither
	horizon  int       // the ticks in which a law means to make most of its way
	slowness float64   // a factor on it, which each swing across a centre raises
	lag      float64   // within which the sensors answer
	shows    float64   // within which a good part of a move shows

	sum   []float64 // of the readings since the last command
	ticks int       // and their number

	review review
}

func (e *Steered) beginSteering() {
	e.enter(Steering)
	e.probe.result = e.survey.latest
	e.settleLevers()
	m := len(e.sensors)
	e.pilot = pilot{centre: la.Fill(m, math.NaN()), command: slices.Clone(e.input), slowness: 1, sum: slices.Clone(e.last), ticks: 1}
	e.chooseCentres()
	e.chooseLaws()
	e.workOutScales()
	e.beginTrust()
}

// chooseLaws gives a law to each lever, and to each known path to a sensor that has no lever.
func (e *Steered) chooseLaws() {
	mostLag := math.Inf(1)
	if e.probe.deadZone > 0 {
		mostLag = sweepTicks / 4 // The fit has taken the dead zone for a dead time.
	}
	for i, x := range e.last {
		steered := slices.ContainsFunc(e.levers, func(l lever) bool { return l.sensor == i })
		for j, l := range e.levers {
			path := e.knownPath(i, j)
			if l.sensor == i && path.Gain*l.sign <= 0 {
				path = e.guessedPath(j)
			}
			if l.sensor == i || !steered && path.Gain != 0 {
				own := law{sensor: i, input: j, hold: e.input[j], reading: x}
				own.adopt(path, mostLag)
				e.pilot.laws = append(e.pilot.laws, own)
			}
		}
	}
}

// guessedPath stands in for a lever whose effect no fit has shown: its probe has moved the sensor by a swing.
func (e *Steered) guessedPath(input int) rough.Path {
	l, a, ticks := &e.levers[input], &e.actuators[input], float64(max(e.probe.longest, 1))
	return rough.Path{Gain: l.sign * holdHorizons * e.swing[l.sensor] / (max(e.probed[input], probeStep) * (a.Max - a.Min)), Slow: ticks, Fast: ticks / 4}
}

func (p *pilot) observe(x []float64) {
	if p.sum != nil {
		la.Axpy(1, x, p.sum)
		p.ticks++
	}
}

// steer sets the input to a new command.
func (e *Steered) steer() {
	p := &e.pilot
	e.reviewTrust()
	for k := range p.laws {
		l := &p.laws[k]
		reading, ticks := p.sum[l.sensor]/float64(p.ticks), float64(p.ticks)
		e.boundSlope(l, (reading-l.reading)/ticks)
		l.follow(reading, p.command[l.input], ticks, float64(p.horizon))
		e.nudge(l)
	}
	clear(p.sum)
	p.ticks = 0
	for j := range p.command {
		p.command[j] = e.trusted(j, e.withinRoom(j, e.wanted(j)))
	}
	e.netPairs(p.command)
	copy(e.input, p.command)
}

// boundSlope raises a law's slope where the sensor moves faster than the whole input could make it. On a curve, that shows before any fit does.
func (e *Steered) boundSlope(l *law, rate float64) {
	a, base := &e.actuators[l.input], e.base[l.input]
	push := e.pilot.command[l.input] - base
	if len(e.actuators) > 1 || rate*push*l.slope <= 0 {
		return
	}
	most := max(math.Abs(push), math.Abs(l.hold-base), mostTrust*(a.Max-a.Min))
	least := (math.Abs(rate) - believedSigmas*e.noise[l.sensor]) / most
	l.slope = math.Copysign(max(math.Abs(l.slope), least), l.slope)
}

// wanted returns the input that brings an actuator's sensor to its centre. Without any centres, the plant goes where trim takes it.
func (e *Steered) wanted(input int) float64 {
	p, i := &e.pilot, e.levers[input].sensor
	if !e.hasCentres() {
		return e.actuators[input].Trim
	}
	u, sharing := p.command[input], 0.0
	for _, l := range p.laws {
		if l.sensor != i || math.IsNaN(p.centre[i]) {
			continue
		}
		sharing++
		if l.input == input {
			u = l.towards(p.centre[i], float64(p.horizon))
		}
	}
	return p.command[input] + (u-p.command[input])/max(sharing, 1)
}

func (e *Steered) hasCentres() bool {
	return slices.ContainsFunc(e.pilot.centre, func(centre float64) bool { return !math.IsNaN(centre) })
}

// withinRoom returns the input nearest to u under which no sensor without a centre heads past the usable share of its room.
func (e *Steered) withinRoom(input int, u float64) float64 {
	p := &e.pilot
	for _, l := range p.laws {
		if l.input != input || !math.IsNaN(p.centre[l.sensor]) {
			continue
		}
		lo, hi := e.sensors[l.sensor].Limits()
		first, horizon := e.first[l.sensor], float64(p.horizon)
		low, high := l.towards(first-usableShare*(first-lo), horizon), l.towards(first+usableShare*(hi-first), horizon)
		u = min(max(u, min(low, high)), max(low, high))
	}
	return u
}
