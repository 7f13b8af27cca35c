package excite

import (
	"fmt"
	"math"
)

const (
	// The push grows by this factor in this share of the time that the probe took. No dead time is longer than that whole time.
	pushGrowth, pushTimeShare = 2, 0.6
	// It lasts until the sensor has made the first of these shares of its way, or under a doubtful model the second.
	surePushShare, doubtfulPushShare = 0.1, 0.3
	// A model is doubtful if it credits the input with this many times the move that was seen.
	doubtfulEffect = 2
	// A sensor that goes the wrong way may be showing an inverse response, which a growing push would prolong.
	// From this share of the range on, the push then waits this many times as long.
	waryPushShare, waryWait = 0.2, 5
	// If the sensor stays away by this share of its range, the actuator works the wrong way.
	wrongWayShare = 0.12
	// A way of fewer swings than this may be only that of a plant which is still coming back to rest.
	leastWaySwings = 2
	// The sensor has not moved at all within this many times its noise.
	movedNoises = 4
)

// push keeps a warm-up going when the probe's answer was only drift, such as a room's between day and night.
// A model fitted to drift may have any gain and any sign, and would never ask for the larger input that corrects it.
// It needs no model, so it is only for one actuator that starts at a limit, and can move one way.
type push struct {
	move   float64 // of the input, from its base; 0 before the first step
	grewAt int
	over   bool // the sensor has gone further than drift would take it
	awayAt int  // the last tick at which the sensor had not begun its way
}

func (p *push) grow(now int, most float64) {
	p.move = min(pushGrowth*p.move, most)
	p.grewAt = now
}

// oneWay returns the way that a single sensor has to go, and the only direction in which
// a single actuator can move. Both are 0 for any other plant.
func (e *Steered) oneWay() (way, direction float64) {
	a, s, base := e.actuators[0], e.sensors[0], e.base[0]
	if len(e.actuators) > 1 || len(e.sensors) > 1 || s.Setpoint == nil || base > a.Min && base < a.Max {
		return 0, 0
	}
	way = *s.Setpoint - e.first[0]
	if math.Abs(way) < leastWaySwings*swingOf(s, *s.Setpoint, 0) {
		return 0, 0
	}
	return way, math.Copysign(1, a.Max+a.Min-2*base)
}

// insist raises the steering's input to the push, while the sensor has made little of its way.
func (e *Steered) insist() error {
	way, direction := e.oneWay()
	if way == 0 {
		return nil
	}
	p, a, s, base := &e.push, e.actuators[0], e.sensors[0], e.base[0]
	path := e.survey.latest.models[0].Paths[0]
	moved := e.last[0] - e.first[0]
	away := -moved * math.Copysign(1, way)
	wrongWay := wrongWayShare * sizeOf(s, e.first[0])
	wary := waryPushShare * (a.Max - a.Min)
	if p.move == 0 {
		p.move = max(e.pilot.seen[0], e.probe.reached)
		p.grewAt = e.ticks
		if away > 0 {
			p.grow(e.ticks, max(wary, p.move))
		}
	}
	if away > -movedNoises*e.survey.latest.noise[0] {
		p.awayAt = e.ticks
	}
	wait := pushTimeShare * float64(e.probe.longest)
	waited := float64(e.ticks-p.grewAt) > wait
	longWaited := float64(e.ticks-p.grewAt) > waryWait*wait
	if longWaited && away > wrongWay {
		return fmt.Errorf("%s moves %s away from its setpoint of %g, from %.4g to %.4g, and cannot move the other way; check the wiring, the setpoint and the safe value",
			a.Name, s.Name, *s.Setpoint, e.first[0], e.last[0])
	}
	doubtful := way*direction*path.Gain <= 0 || path.Significance < believedSigmas || path.Effect > doubtfulEffect*math.Abs(moved)
	p.over = p.over || moved/way > doubtfulPushShare
	if p.over || moved/way > surePushShare && !doubtful {
		p.move = 0
		return nil
	}
	switch {
	case longWaited || waited && float64(e.ticks-p.awayAt) > wait:
		p.grow(e.ticks, a.Max-a.Min)
	case waited && p.move < wary && away < wrongWay:
		p.grow(e.ticks, wary)
	}
	if p.move > math.Abs(e.input[0]-base) {
		e.input[0] = a.Clip(base + direction*p.move)
		e.pilot.command[0] = e.input[0]
	}
	return nil
}
