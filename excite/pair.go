package excite

import (
	"math"

	"github.com/coarseid/coarseid/internal/control/actuator"
	"github.com/coarseid/coarseid/plant"
)

const (
	// Each side of a pair is to work in at least this share of the model's steps.
	leastSideShare = 0.3
	// A side that is behind gets a turn at this share of the steps. Turns at fixed times would show only one frequency.
	turnChance = 0.5
	// A turn moves the actuator by between these shares of its range, unless the swing allows less.
	leastTurn, mostTurn = 0.2, 0.8
	// A turn begins only while the sensor is within this share of its swing on that side.
	turnRoomShare = 0.6
	// It lasts a step, and at least these many ticks, since a change of side takes one.
	shortestTurn = 3
	// In a plain experiment, this share of a pair's draws are taken about the safe values and not the trim.
	safeDrawShare = 0.33
)

// drawPairs makes each pair's draw one signed input, so that both sides are excited and never together.
// Under feedback the trim is not known, and the supervisor does the netting.
func (e *Experiment) drawPairs() {
	if e.plan.Feedback != nil {
		return
	}
	for _, pair := range e.pairs {
		aboutSafe := e.rng.Float64() < safeDrawShare
		e.draw[pair[1]] = 0
		for _, j := range pair {
			if aboutSafe {
				e.draw[j] += e.actuators[j].Safe
			} else {
				e.draw[j] += e.actuators[j].Trim
			}
		}
		gains := [2]float64{1 / e.sigma(pair[0]), 1 / e.sigma(pair[1])}
		if math.IsInf(gains[0]+gains[1], 1) {
			gains = actuator.RangeGains(e.actuators, pair)
		}
		actuator.Net(e.draw, e.actuators, pair, gains)
		for _, j := range pair {
			e.draw[j] -= e.actuators[j].Trim
		}
	}
}

// turns sees that a Steered experiment excites both sides of a pair, though its setpoints need only one.
type turns struct {
	pair   plant.Pair
	steps  int
	worked [2]int // steps, for each side

	input int // whose turn it is
	work  float64
	until int // the tick at which the turn ends
}

// netPairs leaves one of each pair at its safe value, with the same effect by the rough model.
func (e *Steered) netPairs(u []float64) {
	for _, pair := range e.pairs {
		actuator.Net(u, e.actuators, pair, e.pairGains(pair))
		for _, j := range pair {
			u[j] = e.actuators[j].Clip(u[j])
		}
	}
}

// pairGains says how strong each side is over the horizon. Until both are known, they count alike.
func (e *Steered) pairGains(pair plant.Pair) [2]float64 {
	var gains [2]float64
	for side, j := range pair {
		for i, swing := range e.swing {
			gains[side] = math.Hypot(gains[side], e.knownPath(i, j).Step(float64(e.pilot.horizon))/swing)
		}
		if !(gains[side] > 0) {
			return actuator.RangeGains(e.actuators, pair)
		}
	}
	return gains
}

// takeTurns replaces this step's input where it is the turn of a side that seldom works.
func (e *Steered) takeTurns(mayBegin bool) {
	for k := range e.turns {
		t := &e.turns[k]
		for side, j := range t.pair {
			behind := float64(t.worked[side]) < leastSideShare*float64(t.steps)
			if mayBegin && behind && e.ticks >= t.until && e.rng.Float64() < turnChance {
				e.beginTurn(t, j)
			}
		}
		if e.ticks < t.until {
			a := &e.actuators[t.input]
			e.restOpponent(t.input)
			e.input[t.input] = a.Clip(a.Safe + actuator.Direction(a)*t.work)
		}
		t.steps++
		for side, j := range t.pair {
			a := &e.actuators[j]
			enough := min(leastTurn*(a.Max-a.Min), t.work)
			if e.input[j] != a.Safe && actuator.Work(a, e.input[j]) >= enough {
				t.worked[side]++
			}
		}
	}
}

// beginTurn gives an actuator a turn, unless a sensor is still too far out on its side from the last.
func (e *Steered) beginTurn(t *turns, input int) {
	p, a := &e.pilot, &e.actuators[input]
	ticks := max(e.stride, shortestTurn)
	most := mostTurn * (a.Max - a.Min)
	if given(e.sizing.GivenSigma, input) {
		most = min(largestDraw*a.Sigma, most)
	}
	for i, swing := range e.swing {
		path := e.knownPath(i, input)
		if path.Gain == 0 {
			continue
		}
		if out := (e.last[i] - p.centre[i]) * math.Copysign(1, path.Gain*actuator.Direction(a)); out > turnRoomShare*swing {
			return
		}
		effect := math.Abs(path.Step(path.Lag()+float64(ticks)) - path.Step(path.Lag()))
		most = min(most, swing/max(effect, math.Abs(path.Step(path.Delay+float64(ticks)))))
	}
	t.input = input
	t.work = most * (leastTurn + (mostTurn-leastTurn)*e.rng.Float64()) / mostTurn
	t.until = e.ticks + ticks
}
