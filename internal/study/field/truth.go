package field

import (
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
)

// Lag is a first-order lag after a dead time, with times in the case's ticks. An integrator's gain and time constant are infinite.
type Lag struct{ Gain, TimeConstant, DeadTime float64 }

// Lag returns the lag that passes 28% and 63% of its way when the true path does, in continuous time.
// An integrator's dead time is where the asymptote of its ramp begins.
func (c Case) Lag(sensor, actuator int) Lag {
	const substeps = 50 // in a tick
	p := c.Paths[sensor][actuator]
	n, m := len(p.Den)-1, len(p.Num)-1
	if p.integrates() {
		late := p.Delay
		if n > 1 {
			late += p.Den[n-2] / p.Den[n-1]
		}
		if m > 0 {
			late -= p.Num[m-1] / p.Num[m]
		}
		return Lag{math.Copysign(math.Inf(1), p.Num[m]/p.Den[n-1]), math.Inf(1), max(late/c.Tick, 0)}
	}
	gain := p.Num[m] / p.Den[n]
	a, output := p.realise(c.Tick)
	phi, gamma := holdFor(a, 1.0/substeps)
	x, t := la.New(n, 1), p.Delay/c.Tick
	passes := func(share float64) float64 {
		for la.Dot(output, x.V)/gain < share {
			x = la.Add(la.Mul(phi, x), gamma)
			t += 1.0 / substeps
		}
		return t
	}
	first := passes(1 - math.Exp(-1.0/3))
	second := passes(1 - math.Exp(-1))
	timeConstant := min(1.5*(second-first), second)
	return Lag{gain, timeConstant, second - timeConstant}
}
