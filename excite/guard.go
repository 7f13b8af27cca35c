package excite

import (
	"fmt"
	"math"
	"slices"

	"github.com/coarseid/coarseid/plant"
)

const (
	// Excitation may use this share of the way from the operating point to a limit.
	usableShare = 0.8
	// The band before a limit leaves space for this many ordinary steps, but never takes more than this share of the way.
	bandSteps, widestBand = 4, 0.5
	// lookahead is how many ticks a sensor's trend is carried on, since plants coast.
	lookahead = 4
	// The trend and the usual step are averages over these many ticks.
	trendTicks, stepTicks = 2, 8
	// A trend of this share of the usual step is steady, and is lost if it crosses a limit within losingTicks.
	steadyShare, losingTicks = 0.5, 2
)

// guard tells when a sensor is about to leave its limits, in time to stop exciting.
type guard struct {
	sensors []plant.Sensor
	middle  []float64 // the operating point, once known
	last    []float64
	moves   []move
}

// move describes a sensor's latest changes.
type move struct {
	change, before float64 // at this tick, and at the one before
	trend, step    float64 // their average, and that of their size
}

func newGuard(sensors []plant.Sensor) guard {
	return guard{sensors: sensors, moves: make([]move, len(sensors))}
}

// centre notes the operating point, the first time that it is reached.
func (g *guard) centre(x []float64) {
	if g.middle == nil {
		g.middle = slices.Clone(x)
	}
}

func (g *guard) observe(x []float64, follows bool) {
	for i, last := range g.last {
		m := &g.moves[i]
		if !follows {
			*m = move{step: m.step}
			continue
		}
		m.before = m.change
		m.change = x[i] - last
		m.trend += (m.change - m.trend) / trendTicks
		m.step += (math.Abs(m.change) - m.step) / stepTicks
	}
	g.last = append(g.last[:0], x...)
}

// near describes the first sensor that is too near a limit, or returns "".
func (g *guard) near() string {
	g.centre(g.last) // a warm plant is at its operating point already
	for i := range g.middle {
		lo, hi := g.sensors[i].Limits()
		for _, end := range [...]struct{ side, limit float64 }{{-1, lo}, {1, hi}} {
			if g.nearLimit(i, end.side, end.limit) {
				return fmt.Sprintf("%s reached %.4g, near its limit of %g", g.sensors[i].Name, g.last[i], end.limit)
			}
		}
	}
	return ""
}

func (g *guard) nearLimit(i int, side, limit float64) bool {
	way := side * (limit - g.middle[i])
	gone := side * (g.last[i] - g.middle[i])
	ahead := gone + side*lookahead*g.moves[i].trend
	band := min(max(1-usableShare, bandSteps*g.moves[i].step/way), widestBand)
	return gone > way*(1-band) || ahead > way*(1-band/2)
}

// losing returns an error if a sensor is about to cross a limit though nothing has excited
// it for some ticks. The trend takes a few to forget the last dither.
func (g *guard) losing(ticks int) error {
	if ticks < lookahead {
		return nil
	}
	for i, x := range g.last {
		m := &g.moves[i]
		lo, hi := g.sensors[i].Limits()
		// A single wrong reading makes one large change, and a trend makes two alike.
		sustained := m.before*m.trend > 0 && math.Abs(m.before) > steadyShare*math.Abs(m.trend)
		steady := sustained && math.Abs(m.trend) > steadyShare*m.step
		next := x + losingTicks*m.trend
		if steady && (next > hi || next < lo) {
			return fmt.Errorf("%s reached %.4g and is still heading for its limit without any dither; move trim, or widen the limit", g.sensors[i].Name, x)
		}
	}
	return nil
}
