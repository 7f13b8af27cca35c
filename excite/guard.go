package excite

import (
	"fmt"
	"math"
	"slices"

	"github.com/coarseid/coarseid/plant"
)

const (
	// room is the share of the way from the operating point to a limit that excitation may use.
	room = 0.8
	// lookahead is how many ticks a sensor's trend is carried on, since plants coast.
	lookahead = 4
)

// guard tells when a sensor is about to leave its limits, in time to stop exciting.
type guard struct {
	sensors           []plant.Sensor
	middle            []float64 // the operating point, once known
	last, trend, step []float64 // the reading, its smoothed change, and the usual size of a change
}

func newGuard(sensors []plant.Sensor) guard {
	n := len(sensors)
	return guard{sensors: sensors, trend: make([]float64, n), step: make([]float64, n)}
}

// centre notes the operating point, the first time that it is reached.
func (g *guard) centre(x []float64) {
	if g.middle == nil {
		g.middle = slices.Clone(x)
	}
}

func (g *guard) observe(x []float64, follows bool) {
	for i, v := range g.last {
		if change := x[i] - v; follows {
			g.trend[i] += (change - g.trend[i]) / 2
			g.step[i] += (math.Abs(change) - g.step[i]) / 8
		} else {
			g.trend[i] = 0
		}
	}
	g.last = append(g.last[:0], x...)
}

// near describes the first sensor that is too near a limit, or returns "".
func (g *guard) near() string {
	if g.middle == nil {
		g.middle = slices.Clone(g.last) // a warm plant is at its operating point already
	}
	for i, mid := range g.middle {
		lo, hi := g.sensors[i].Limits()
		x, ahead := g.last[i], g.last[i]+lookahead*g.trend[i]
		for k, limit := range [2]float64{lo, hi} {
			side := float64(2*k - 1)
			// The band leaves space for a few ordinary steps, but never takes more than half of the way.
			way := side * (limit - mid)
			band := min(max(1-room, 4*g.step[i]/way), 0.5)
			if side*(x-mid) > way*(1-band) || side*(ahead-mid) > way*(1-band/2) {
				return fmt.Sprintf("%s reached %.4g, near its limit of %g", g.sensors[i].Name, x, limit)
			}
		}
	}
	return ""
}

// losing returns an error if a sensor is about to cross a limit though nothing has excited
// it for some ticks. The trend takes a few to forget the last dither.
func (g *guard) losing(ticks int) error {
	if ticks < lookahead {
		return nil
	}
	for i, x := range g.last {
		lo, hi := g.sensors[i].Limits()
		steady := math.Abs(g.trend[i]) > 0.5*g.step[i]
		if next := x + 2*g.trend[i]; steady && (next > hi || next < lo) {
			return fmt.Errorf("%s reached %.4g and is still heading for its limit without any dither; move trim, or widen the limit", g.sensors[i].Name, x)
		}
	}
	return nil
}
