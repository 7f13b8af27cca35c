package field

import (
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
)

// riseTime returns the time at which a path's step response first reaches 1 − 1/e of its final value,
// and the apparent dead time, at which the steepest tangent crosses zero. The path must not integrate.
func (p Path) riseTime() (rise, dead float64) {
	const steps = 2000 // in one mean residence time, which is close to the rise time
	n := len(p.Den) - 1
	residence := p.Den[n-1] / p.Den[n]
	dt := residence / steps
	final := p.Num[len(p.Num)-1] / p.Den[n]
	a, c := p.realise(residence)
	phi, gamma := holdFor(a, 1.0/steps)
	x := gamma
	var before, steepest float64
	for t := dt; before < 1-1/math.E; t += dt {
		y := la.Dot(c, x.V) / final
		if slope := (y - before) / dt; slope > steepest {
			steepest = slope
			dead = t - y/slope
		}
		rise = t
		before = y
		x = la.Add(la.Mul(phi, x), gamma)
	}
	return p.Delay + rise, p.Delay + dead
}

// DeadShare returns Åström and Hägglund's normalised dead time L/(L+T) of a single loop.
// It is 0 for an integrator and 1 for a pure delay.
func (c Case) DeadShare() float64 {
	if c.Integrates() {
		return 0
	}
	rise, dead := c.Paths[0][0].riseTime()
	return dead / rise
}
