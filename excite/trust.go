package excite

import (
	"math"
	"slices"
)

const (
	// The trust in an actuator grows by this factor at each review that finds it used up. It falls by as much if the plant's slope has grown by it.
	trustGrowth = 2
	// The trust stays below this share of the range, since the gain may be another at the far end of a move.
	mostTrust = 0.2
	// A first move that does not show may be hidden by a dead time, so its review waits up to this many times as long.
	longestWait = 6
	// Each swing across a centre lengthens the horizon by this factor.
	slowing = 1.5
	// It is never lengthened by more than this one.
	mostSlowness = 8
)

// trust is how far an input may move away from its base until the next review. It may always go back by twice the most trust.
type trust struct {
	anchor float64 // the input at the last one
	reach  float64
}

// review is what the sensors have done since the trust was last judged. That happens when the last move has had the time to show.
type review struct {
	at       int
	from     []float64 // the readings at which the steering began
	side     []float64 // of its centre, on which each was last far from it
	farAt    []int     // and when
	surprise int       // the tick at which the plant last turned out stronger, or swung
	mostLag  float64   // that a new fit may have, since one takes a curve for a longer lag
}

func (e *Steered) beginTrust() {
	e.pilot.review = review{from: slices.Clone(e.last), side: make([]float64, len(e.sensors)), farAt: make([]int, len(e.sensors))}
	e.beginReview()
	if e.fall.direction != 0 {
		e.pilot.review.at += listenTicks // A load is at work, and may have passed for an answer that a dead time still hides.
	}
	for j, a := range e.actuators {
		e.levers[j].trust = trust{anchor: e.input[j], reach: min(trustGrowth*max(e.probed[j], probeStep), mostTrust) * (a.Max - a.Min)}
	}
}

func (e *Steered) beginReview() {
	p := &e.pilot
	p.review.at = e.ticks
	p.review.mostLag = 2 * trustGrowth * (p.lag + 1)
	for k := range p.laws {
		l := &p.laws[k]
		l.reviewedSlope = math.Abs(l.slope)
		l.reviewedSureness = l.sureness
		l.reviewedLag = l.lag
	}
}

func (e *Steered) reviewTrust() {
	p := &e.pilot
	e.followSides()
	waited := float64(e.ticks-p.review.at) / max(p.shows, float64(e.stride))
	if waited < 1 || waited < longestWait && !e.hasMoved(p.review.from) {
		return
	}
	for j := range e.levers {
		l, a := &e.levers[j], &e.actuators[j]
		switch {
		case e.phase == Steering && e.turnedStronger(j):
			l.reach /= trustGrowth
			p.review.surprise = e.ticks
		case math.Abs(p.command[j]-l.anchor) >= l.reach/trustGrowth:
			l.reach *= trustGrowth
		}
		l.reach = min(l.reach, mostTrust*(a.Max-a.Min))
		l.anchor = p.command[j]
	}
	e.beginReview()
}

// hasMoved reports whether any sensor differs from some earlier readings by more than its noise.
func (e *Steered) hasMoved(from []float64) bool {
	for i, x := range e.last {
		if math.Abs(x-from[i]) > believedSigmas*e.noise[i] {
			return true
		}
	}
	return false
}

func (e *Steered) turnedStronger(input int) bool {
	return slices.ContainsFunc(e.pilot.laws, func(l law) bool {
		return l.input == input && l.sensor == e.levers[input].sensor && math.Abs(l.slope) > trustGrowth*l.reviewedSlope
	})
}

// followSides slows the laws whenever a sensor has swung across its centre within a horizon. A slower swing comes from a load.
func (e *Steered) followSides() {
	p := &e.pilot
	for i, before := range p.review.side {
		side := e.sideOf(i)
		if side*before < 0 && e.ticks-p.review.farAt[i] <= p.horizon {
			p.slowness = min(p.slowness*slowing, mostSlowness)
			p.review.surprise = e.ticks
			e.workOutScales()
		}
		if side != 0 {
			p.review.side[i] = side
			p.review.farAt[i] = e.ticks
		}
	}
}

// sideOf returns on which side of its centre a sensor is, or 0 within a swing of it.
func (e *Steered) sideOf(sensor int) float64 {
	if off := e.last[sensor] - e.pilot.centre[sensor]; math.Abs(off) > e.swing[sensor] {
		return signOf(off)
	}
	return 0
}

// trusted returns the input nearest to u that the trust allows.
func (e *Steered) trusted(input int, u float64) float64 {
	l, a := &e.levers[input], &e.actuators[input]
	least := max(probeStep*(a.Max-a.Min), a.Step)
	// A gain often grows without bound towards a limit, as that of a flow does, so a move goes only half of the way there.
	low := l.anchor - max(min(l.reach, (l.anchor-a.Min)/2), least)
	high := l.anchor + max(min(l.reach, (a.Max-l.anchor)/2), least)
	retreat := trustGrowth * mostTrust * (a.Max - a.Min)
	back := min(max(e.base[input], l.anchor-retreat), l.anchor+retreat)
	return a.Clip(min(max(u, min(low, back)), max(high, back)))
}
