// Package life draws heaters, rooms and kettles with their devices, and lives ordinary days with each under the daemon's loop.
package life

import (
	"math"
	"time"
)

// The states of a body.
const (
	heatState  = iota // the power that has passed the element, in W
	bodyState         // the true temperature
	probeState        // the temperature of the probe
	states
)

// body is heated through an element and read through a probe. Its input is in % of its power. Times are in seconds.
type body struct {
	tick                 time.Duration
	power                float64 // in W
	capacity             float64 // in J/K
	loss                 float64 // in W/K
	elementLag, probeLag float64
	air, boilsAt         float64 // in °C

	// What life changes. The first three are shares of the usual value that come on top of it.
	morePower, moreCapacity, moreLoss float64
	otherHeat                         float64 // in W
}

func (b *body) Size() (n, inputs, sensors int) { return states, 1, 1 }

func (b *body) Rest() []float64 { return []float64{bodyState: b.air, probeState: b.air} }

func (b *body) Measure(y, x []float64) { y[0] = x[probeState] }

func (b *body) Advance(x, u []float64) {
	const steps = 4 // Each is then short beside the body's own lag.
	dt := b.tick.Seconds() / steps
	elementShare, probeShare := -math.Expm1(-dt/b.elementLag), -math.Expm1(-dt/b.probeLag)
	for range steps {
		x[heatState] += elementShare * ((1+b.morePower)*b.power*u[0]/100 - x[heatState])
		net := x[heatState] + b.otherHeat - (1+b.moreLoss)*b.loss*(x[bodyState]-b.air)
		x[bodyState] = min(x[bodyState]+dt*net/((1+b.moreCapacity)*b.capacity), b.boilsAt)
		x[probeState] += probeShare * (x[bodyState] - x[probeState])
	}
}

func (b *body) timeConstant() time.Duration {
	return time.Duration(b.capacity / b.loss * float64(time.Second))
}
