package excite

import (
	"fmt"
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/actuator"
	"github.com/coarseid/coarseid/plant"
)

// Signals that are listed in the same order belong together, unless another pairing is this many times as strong.
const listedOrderBonus = 1.5

// lever is an actuator's part in the steering. Its sensor and its sign are settled once, and no later fit changes them.
type lever struct {
	sensor int     // −1 for none
	sign   float64 // of its steady effect on that sensor
	trust
}

// declaredLever returns what an actuator's Raises or Lowers says.
func declaredLever(a *plant.Actuator, sensors []plant.Sensor) lever {
	for i, s := range sensors {
		switch s.Name {
		case "":
		case a.Raises:
			return lever{sensor: i, sign: 1}
		case a.Lowers:
			return lever{sensor: i, sign: -1}
		}
	}
	return lever{sensor: -1}
}

func (e *Steered) declared(input int) lever { return declaredLever(&e.actuators[input], e.sensors) }

// wrongWay is the error for an actuator that does the opposite of what its config says.
func (e *Steered) wrongWay(input int) error {
	l := e.declared(input)
	said, does := "raises", "lowers"
	if l.sign < 0 {
		said, does = does, said
	}
	return fmt.Errorf("%s %s %s, but its config says that it %s it; check the wiring, or change %s to %s", e.actuators[input].Name, does, e.sensors[l.sensor].Name, said, said, does)
}

// settleLevers pairs each actuator with a sensor, by what the probes have shown. The pairing with the largest product
// of effects is the largest term of the plant's determinant, so loops that are closed by it do not work against each other.
func (e *Steered) settleLevers() {
	m, n := len(e.sensors), len(e.actuators)
	var free []int // an opponent goes with its pair
	held := make([]bool, m)
	for j := range e.levers {
		e.levers[j] = e.declared(j)
		if e.rescued() {
			e.levers[j] = e.expectedLever()
		}
		if i := e.levers[j].sensor; i >= 0 {
			held[i] = true
		} else if opponent := actuator.Opponent(e.pairs, j); opponent < 0 || opponent > j && e.declared(opponent).sensor < 0 {
			free = append(free, j)
		}
	}
	var open []int
	for i := range m {
		if !held[i] && e.wantsSteering(i) {
			open = append(open, i)
		}
	}
	for j, i := range bestPairing(free, open, e.strength) {
		e.levers[j].sensor = i
	}
	for j := range n {
		l := &e.levers[j]
		if opponent := actuator.Opponent(e.pairs, j); l.sensor < 0 && opponent >= 0 {
			l.sensor = e.levers[opponent].sensor
		}
		if l.sensor < 0 {
			l.sensor = e.strongestSensor(j)
		}
		if l.sensor >= 0 && l.sign == 0 {
			l.sign = signOf(e.survey.latest.path(l.sensor, j).Gain)
		}
	}
}

func (e *Steered) wantsSteering(sensor int) bool {
	return e.sensors[sensor].Setpoint != nil || e.sensors[sensor].Track
}

// strength is how far an actuator's probe has been seen to move a sensor, in that sensor's swings and for the whole range.
// What a short probe's fit says of later times is too unsure to pair by.
func (e *Steered) strength(input, sensor int) float64 {
	strength := e.knownPath(sensor, input).Effect / e.swing[sensor] / max(e.probed[input], probeStep)
	if input == sensor {
		strength *= listedOrderBonus
	}
	if !e.sensors[sensor].Track {
		strength /= untrackedPenalty
	}
	return strength
}

// Where actuators are too few, a sensor that is not tracked gets one only if that moves it this many times as strongly.
const untrackedPenalty = 1000

// strongestSensor returns the steered sensor that an actuator moves most, or −1.
func (e *Steered) strongestSensor(input int) int {
	best, most := -1, 0.0
	for i := range e.sensors {
		if s := e.strength(input, i); e.wantsSteering(i) && s > most {
			best = i
			most = s
		}
	}
	return best
}

// bestPairing gives inputs a sensor each, the strongest pairs first, and then swaps partners while that raises the product of their strengths.
func bestPairing(inputs, sensors []int, strength func(input, sensor int) float64) map[int]int {
	pairing := map[int]int{}
	var paired []int
	sensors = slices.Clone(sensors)
	for {
		input, place, most := -1, -1, 0.0
		for _, j := range inputs {
			for k, i := range sensors {
				if s := strength(j, i); s > most && !slices.Contains(paired, j) {
					input, place, most = j, k, s
				}
			}
		}
		if input < 0 {
			break
		}
		pairing[input] = sensors[place]
		paired = append(paired, input)
		sensors = slices.Delete(sensors, place, place+1)
	}
	for swapped := true; swapped; {
		swapped = false
		for _, a := range paired {
			for _, b := range paired {
				if strength(a, pairing[b])*strength(b, pairing[a]) > strength(a, pairing[a])*strength(b, pairing[b]) {
					pairing[a], pairing[b] = pairing[b], pairing[a]
					swapped = true
				}
			}
		}
	}
	return pairing
}

func signOf(v float64) float64 {
	if v == 0 {
		return 0
	}
	return math.Copysign(1, v)
}
