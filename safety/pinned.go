package safety

import (
	"fmt"
	"math"
)

const (
	// A sensor that has fallen away from its setpoint is given this many ticks to turn round. The
	// plant is warm then, and has little room left.
	turnTicks = 4
	// It has fallen away once it has lost this share of its range.
	fallenAway = 0.1
	// Where the plant's lag is known, each wait is longer by this many lags.
	lagsOfPatience = 3
	// Steering need not go to a limit. While no sensor has left its start, it pushes from this share of the range on.
	hardPush = 0.5
	// Steering may itself have let a sensor fall, so it pushes harder only from this many times its usual push on.
	steeringPush = 1.5
)

// pinned is the runaway guard for feedback without a certified model. A sensor that is far from its setpoint
// must gain on it while an actuator is at its limit, or if it has fallen away though the actuators push harder.
type pinned struct {
	started bool
	ticks   int       // of such pushing, since the last gain
	worst   []float64 // each sensor's furthest reading from its setpoint since then
	best    []float64 // and its nearest one so far
	push    float64   // the mean push while no sensor had fallen away

	first []float64 // the readings when it began
	lag   float64   // the plant's, when a sensor was last at its best; later fits may take a loose probe for a long lag
}

func newPinned(sensors int) pinned {
	return pinned{worst: make([]float64, sensors), best: make([]float64, sensors), first: make([]float64, sensors)}
}

func (p *pinned) reset() { *p = pinned{worst: p.worst, best: p.best, first: p.first} }

func (s *Supervisor) checkPinned(r reading) Trip {
	p := &s.pinned
	far, fallen, gained := s.followApproach(r.x)
	if !fallen {
		average(&p.push, s.bank.Push(), characterTicks)
	}
	pushing := s.bank.Pinned() >= 0 || fallen && s.bank.Push() > p.push*s.harderPush()
	steering, warm := s.duty == Steering, s.hasWarmed()
	cold := steering && !warm
	pushing = pushing || cold && s.bank.Push() > hardPush
	// A loose probe upsets the steering's model, and so its push comes and goes.
	paused := !pushing && (cold || steering && fallen)
	if !pushing && !paused || far < 0 || gained || !s.rules.SeesRunaway() {
		p.ticks = 0
		return Trip{}
	}
	if paused {
		return Trip{}
	}
	p.ticks++
	if float64(p.ticks) < s.patience(fallen, warm)*s.rules.Tolerance {
		return Trip{}
	}
	if s.history.sensors[far].same >= p.ticks-1 {
		return s.frozenTrip(far, "the actuators push it")
	}
	if cold && fallen {
		return Trip{Runaway, fmt.Sprintf("%s has moved away from its setpoint, from %.4g to %.4g, while the actuators pushed; check that they are not wired the wrong way, and that the sensor is in its place",
			s.sensors[far].Name, p.first[far], r.x[far])}
	}
	return Trip{Runaway, fmt.Sprintf("the actuators have pushed for %d ticks, and %s reads %.4g and does not gain on its setpoint; check that the sensor is in its place and that the actuators work; for a plant that is slow to answer, raise safety.tolerance",
		p.ticks, s.sensors[far].Name, r.x[far])}
}

// harderPush returns the factor on the usual push from which a sensor that has fallen away must turn round.
func (s *Supervisor) harderPush() float64 {
	if s.duty == Steering {
		return steeringPush
	}
	return 1
}

// overshoots reports whether steering has taken a sensor from far on one side of its setpoint to the other. That is an answer.
func (s *Supervisor) overshoots(i int, x float64) bool {
	way := s.target[i] - s.pinned.first[i]
	return s.duty == Steering && math.Abs(way) > fallenAway*s.rangeOf(i) && way*(x-s.target[i]) > 0
}

// hasWarmed reports whether any sensor is near its setpoint or has ever come clearly nearer to it.
func (s *Supervisor) hasWarmed() bool {
	p := &s.pinned
	for i, best := range p.best {
		least := fallenAway * s.rangeOf(i)
		if math.IsInf(least, 0) || math.Abs(best-p.first[i]) > least || math.Abs(best-s.target[i]) < least {
			return true
		}
	}
	return false
}

// patience returns the ticks of pushing after which a sensor must have gained.
func (s *Supervisor) patience(fallen, warm bool) float64 {
	switch {
	case fallen && warm:
		// Where the lag is many ticks long, turnTicks no longer makes up for what the rough model has missed of it.
		lag := min(s.pinned.lag, s.lag)
		return max(turnTicks+lag, lagsOfPatience*(lag-turnTicks))
	case fallen:
		return turnTicks + lagsOfPatience*s.lag
	case warm:
		return answerTicks + lagsOfPatience*s.lag
	}
	return max(answerTicks, turnTicks+lagsOfPatience*s.lag)
}

// followApproach returns a sensor that is far from its setpoint, or −1, and whether that has fallen
// away. It also reports whether any has gained. Readings are kept, not distances, since the setpoints may move.
func (s *Supervisor) followApproach(readings []float64) (far int, fallen, gained bool) {
	p := &s.pinned
	if !p.started {
		p.started = true
		copy(p.best, readings)
		copy(p.first, readings)
		p.lag = s.lag
	}
	far = -1
	for i, x := range readings {
		distanceOf := func(reading float64) float64 { return math.Abs(reading - s.target[i]) } // NaN without a setpoint
		distance := distanceOf(x)
		if distance < distanceOf(p.best[i]) {
			p.best[i] = x
			p.lag = s.lag
		}
		if distance > partShare*s.rangeOf(i) && !s.overshoots(i, x) {
			far = i
			fallen = fallen || distance-distanceOf(p.best[i]) > fallenAway*s.rangeOf(i)
		}
		gain := p.ticks > 0 && distance < distanceOf(p.worst[i])-s.leastAnswer(i)
		if gain || p.ticks == 0 || distance > distanceOf(p.worst[i]) {
			p.worst[i] = x
		}
		if gain {
			p.best[i] = x // It has answered, so an earlier fall is no longer held against it.
		}
		gained = gained || gain
	}
	return far, fallen, gained
}
