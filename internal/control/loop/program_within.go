package loop

import (
	"fmt"
	"math"

	"github.com/coarseid/coarseid/internal/control/summary"
)

const (
	// Without within, a sensor misses a hold while it is further off than this share of its range.
	missedRangeShare = 0.02
	// One without a range may be off by this share of the step's move, or of its setpoint.
	missedMoveShare = 0.05
)

// stepHolds reports whether a sensor is one of the present step's. A plain hold has those that are tracked.
func (l *Loop) stepHolds(sensor int) bool {
	step := &l.program.steps[l.program.step]
	if len(step.asked.Values) == 0 {
		return l.goal.Sensors[sensor].Track && !math.IsNaN(l.reference[sensor])
	}
	return !math.IsNaN(step.to[sensor])
}

// outsideBand returns a sensor for which the present step waits, or −1.
func (l *Loop) outsideBand() int {
	within := l.program.steps[l.program.step].asked.Within
	for i, x := range l.latest() {
		if within > 0 && l.stepHolds(i) && math.Abs(x-l.reference[i]) > within {
			return i
		}
	}
	return -1
}

// followHold warns once a hold that does not wait for the plant has been missed for half of its time.
func (l *Loop) followHold() {
	p := l.program
	step := &p.steps[p.step]
	if p.done <= step.over || step.hold == 0 || step.asked.Within > 0 {
		return
	}
	for i, x := range l.latest() {
		if !l.stepHolds(i) || math.Abs(x-l.reference[i]) <= l.holdTolerance(i) {
			continue
		}
		p.missed++
		if s := &l.goal.Sensors[i]; p.missed == step.hold/2+1 && l.missedHold == "" {
			l.missedHold = p.about(p.step, fmt.Sprintf("%s has missed most of its hold at %s; give the step within, so that it waits for the plant",
				s.Name, summary.WithUnit(l.reference[i], 6, s.Unit)))
		}
		return
	}
}

func (l *Loop) holdTolerance(sensor int) float64 {
	lo, hi := l.goal.Sensors[sensor].Limits()
	if !math.IsInf(hi-lo, 0) {
		return missedRangeShare * (hi - lo)
	}
	return missedMoveShare * max(math.Abs(l.reference[sensor]-l.program.from[sensor]), math.Abs(l.reference[sensor]))
}

// waitingReason says what the present step waits for, or is empty.
func (l *Loop) waitingReason() string {
	i := l.outsideBand()
	if i < 0 || !l.program.waiting {
		return ""
	}
	s := &l.goal.Sensors[i]
	return fmt.Sprintf(", which waits until %s is within %g of %s", s.Name, l.program.steps[l.program.step].asked.Within, summary.WithUnit(l.reference[i], 6, s.Unit))
}
