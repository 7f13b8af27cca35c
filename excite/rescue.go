package excite

import "math"

const (
	// For each swing that a load carries a sensor, the probe rises by this share of the range.
	rescueShare = 0.6
	// A move the wrong way by this many swings may be an inverse response to the probe.
	inverseSwings = 0.5
	// Far from the setpoint nothing is urgent, so a load adds at most this many times the usual ramp.
	hurriedRamps = 3
)

// fall follows a lone sensor that the base input does not hold, as in a room whose heating is off. Its actuator must be there to stop that.
type fall struct {
	direction float64 // 0 unless it has been seen to fall
	rate      float64 // in a tick, when that was seen
	since     int     // the tick from which it counts
	nearest   float64 // its reading nearest to the setpoint, until then
	furthest  float64 // and the one furthest along the fall
}

// loneSensor returns the only sensor with a setpoint, if there is only one actuator too, and that can move only one way. Otherwise it returns −1.
func (e *Steered) loneSensor() int {
	a, lone := &e.actuators[0], -1
	if len(e.actuators) > 1 || e.base[0] > a.Min && e.base[0] < a.Max {
		return -1
	}
	for i, s := range e.sensors {
		if s.Setpoint != nil && lone >= 0 {
			return -1
		}
		if s.Setpoint != nil {
			lone = i
		}
	}
	return lone
}

// drifting reports whether the base input is about to take a lone sensor to its setpoint. A probe could only get in the way.
func (e *Steered) drifting() bool {
	i := e.loneSensor()
	if i < 0 {
		return false
	}
	ticks := max(e.record.rows/2, min(e.record.rows-1, listenTicks))
	before, _, _ := e.record.row(e.record.rows - 1 - ticks)
	way := *e.sensors[i].Setpoint - e.last[i]
	gained := signOf(way) * (e.last[i] - before[i])
	return gained > answerSigmas*e.noise[i] && gained*longestDeadTime > math.Abs(way)*float64(ticks)
}

// followFall takes this tick's reading.
func (e *Steered) followFall() {
	i, f := e.loneSensor(), &e.fall
	if i < 0 {
		return
	}
	x, setpoint := e.last[i], *e.sensors[i].Setpoint
	if f.direction != 0 {
		if f.direction*(x-f.furthest) > 0 {
			f.furthest = x
		}
		return
	}
	if e.ticks == 0 || math.Abs(x-setpoint) < math.Abs(f.nearest-setpoint) {
		f.nearest = x
		f.since = e.ticks
	}
	direction, moved := signOf(x-setpoint), x-e.first[i]
	switch {
	case e.phase == Listening && e.ticks >= listenTicks && direction*moved > believedSigmas*e.noise[i]:
		*f = fall{direction: direction, rate: math.Abs(moved) / float64(e.ticks), since: f.since, nearest: f.nearest, furthest: x}
	case e.phase == Probing && math.Abs(x-f.nearest) > e.swing[i]:
		// Less than a swing may be an inverse response to the probe.
		*f = fall{direction: direction, rate: e.swing[i] / float64(e.ticks-f.since), since: e.ticks, nearest: x, furthest: x}
	}
}

// fallen returns how many swings the sensor has fallen at worst, and how many of them it has won back.
// A fall that gets faster under the probe is the probe's doing, and more of that would be no rescue.
func (e *Steered) fallen() (lost, regained float64) {
	i, f := e.loneSensor(), &e.fall
	if f.direction == 0 {
		return 0, 0
	}
	lost = min(f.direction*(f.furthest-f.nearest), f.rate*float64(e.ticks-f.since))
	return lost / e.swing[i], f.direction * (f.furthest - e.last[i]) / e.swing[i]
}

// carried returns the swings by which a load has moved a lone sensor, which the probe must outdo. Far from the setpoint a
// drift towards it counts too, at the pace that it had before the probe. Anything faster may be the probe's own doing.
func (e *Steered) carried() float64 {
	lost, _ := e.fallen()
	i := e.loneSensor()
	if i < 0 || math.Abs(*e.sensors[i].Setpoint-e.last[i]) < farSwings*e.swing[i] {
		return lost
	}
	before, _, _ := e.record.row(e.probe.start)
	towards := signOf(*e.sensors[i].Setpoint - e.last[i])
	pace := (towards*(before[i]-e.first[i]) - believedSigmas*e.noise[i]) / float64(e.probe.start)
	moved := towards * (e.last[i] - before[i])
	drifted := min(moved, pace*float64(e.ticks-e.probe.start))
	wandered := max(drifted/e.swing[i], -moved/e.swing[i]-inverseSwings)
	return max(lost, min(wandered, hurriedRamps*probeRamp*e.probeTicks()/rescueShare))
}

// rescued reports whether a lone sensor that was falling has come back by half a swing under the probe. No fit need confirm that.
func (e *Steered) rescued() bool {
	_, regained := e.fallen()
	return regained > 0.5 && e.probe.backFrom == 0
}
