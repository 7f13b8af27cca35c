package actuator

import (
	"math"

	"github.com/coarseid/coarseid/plant"
)

// MaxEchoLag is the longest delay of an input, in ticks, that its echo can reveal.
const MaxEchoLag = 8

const (
	// An echo repeats one command and not another if it is this many times nearer to it.
	clearlyNearer = 4
	// Distances are shares of the range. A device may echo with few digits.
	echoRounding, floatRounding = 0.005, 1e-12
)

// LateAdvice names the usual cause of late inputs.
const LateAdvice = "the usual cause is Nagle's algorithm on the way to the plant: put set_tcp_nodelay true in mosquitto.conf; also use tick.clock: plant, or a longer tick"

// EchoLag says which command a plant's echo repeats. sent(0) is the command that
// should have acted, and sent(d) the one d ticks earlier, or nil.
//
// It returns expected if that fits, else the shortest lag that does, or −1 if none
// does. It is telling only if the commands differ enough to tell the lags apart.
func EchoLag(echo []float64, sent func(lag int) []float64, expected int, actuators []plant.Actuator) (lag int, telling bool) {
	distance := func(lag int) float64 {
		u := sent(lag)
		if u == nil {
			return math.Inf(1)
		}
		d := 0.0
		for j, a := range actuators {
			d = max(d, math.Abs(echo[j]-u[j])/(a.Max-a.Min))
		}
		return d
	}
	lag = expected
	least := distance(expected)
	telling = max(distance(0), distance(expected+1)) > clearlyNearer*least+floatRounding
	for d := 0; d <= MaxEchoLag && least > 0; d++ {
		if v := distance(d); clearlyNearer*v < least {
			lag = d
			least = v
			telling = true
		}
	}
	if least > echoRounding {
		return -1, true
	}
	return lag, telling
}
