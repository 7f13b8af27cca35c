package sim

import (
	"math"
	"slices"
	"time"

	"github.com/coarseid/coarseid/internal/numeric/scalar"
)

// maxSteps limits the integration steps in one tick, so that a very long tick still ends.
const maxSteps = 100_000

// ode is a four-state plant in continuous time, whose inputs are held over a tick.
type ode struct {
	slope    func(x [4]float64, u []float64) [4]float64
	floor    float64 // no state goes below it
	rest     [4]float64
	inputs   int
	measured []int // the states that the sensors read
	period   time.Duration
	maxStep  time.Duration // the longest integration step that is accurate
}

func (o *ode) Size() (states, inputs, sensors int) { return 4, o.inputs, len(o.measured) }

func (o *ode) Rest() []float64 { return slices.Clone(o.rest[:]) }

func (o *ode) Measure(y, x []float64) {
	for i, state := range o.measured {
		y[i] = x[state]
	}
}

// Advance integrates by the classical Runge-Kutta method.
func (o *ode) Advance(state, u []float64) {
	steps := min(max((o.period+o.maxStep-1)/o.maxStep, 1), maxSteps)
	h := o.period.Seconds() / float64(steps)
	x := [4]float64(state)
	along := func(x, k [4]float64, t float64) [4]float64 {
		for i := range x {
			x[i] += t * k[i]
		}
		return x
	}
	for range steps {
		k1 := o.slope(x, u)
		k2 := o.slope(along(x, k1, h/2), u)
		k3 := o.slope(along(x, k2, h/2), u)
		k4 := o.slope(along(x, k3, h), u)
		for i := range x {
			x[i] = max(x[i]+h/6*(k1[i]+2*k2[i]+2*k3[i]+k4[i]), o.floor)
		}
	}
	copy(state, x[:])
}

// QuadrupleTank is the process of Johansson (IEEE TCST 8(3), 2000). Its inputs are
// two pumps, 0 to 10 V. Its states are the levels of two lower and then two upper
// tanks, 0 to 20 cm, of which the first sensors are measured.
//
// Each valve sends that share of a pump's flow to its own lower tank. With
// valve1 + valve2 < 1 the plant is non-minimum-phase. It rests where 3 V hold it. Each level follows
//
//	area·ḣ = inflow − outlet·√(2gh),
//
// and each upper tank drains into the lower tank below it.
func QuadrupleTank(period time.Duration, valve1, valve2 float64, sensors int) Dynamics {
	const (
		g         = 981        // cm/s²
		k1, k2    = 3.33, 3.35 // the pumps' flows, in cm³/s for each volt
		brim      = 20         // cm
		maxVolts  = 10
		restVolts = 3
	)
	area := [4]float64{28, 32, 28, 32}               // cm²
	outlet := [4]float64{0.071, 0.057, 0.071, 0.057} // cm²
	pumped := func(v1, v2 float64) [4]float64 {
		return [4]float64{valve1 * k1 * v1, valve2 * k2 * v2, (1 - valve2) * k2 * v2, (1 - valve1) * k1 * v1}
	}
	tank := &ode{inputs: 2, measured: []int{0, 1, 2, 3}[:min(max(sensors, 1), 4)], period: period, maxStep: time.Second}
	flow := pumped(restVolts, restVolts)
	flow[0] += flow[2]
	flow[1] += flow[3]
	for i, q := range flow {
		tank.rest[i] = scalar.Square(q/outlet[i]) / (2 * g)
	}
	tank.slope = func(h [4]float64, v []float64) [4]float64 {
		d := pumped(min(max(v[0], 0), maxVolts), min(max(v[1], 0), maxVolts))
		for i := 3; i >= 0; i-- {
			out := outlet[i] * math.Sqrt(2*g*max(h[i], 0))
			if i >= 2 {
				d[i-2] += out
			}
			d[i] = (d[i] - out) / area[i]
			if h[i] >= brim {
				d[i] = min(d[i], 0)
			}
		}
		return d
	}
	return tank
}

// TCLab is the model of the Temperature Control Lab in Kantor's tclab package. Its
// inputs are two heaters, 0 to 100%. Its states are the heaters' temperatures,
// which are hidden, and then the two sensors', in °C. It rests at the room's 21 °C.
func TCLab(period time.Duration) Dynamics {
	const (
		room = 21 // °C
		// A heater warms by power·percent/capacity, in °C/s.
		power1, power2 = 200, 100
		capacity       = 5720
		// These are the time constants, in seconds.
		toRoom, betweenHeaters, toSensor = 20, 100, 140
	)
	slope := func(x [4]float64, q []float64) [4]float64 {
		across := (x[0] - x[1]) / betweenHeaters
		return [4]float64{
			power1*min(max(q[0], 0), 100)/capacity + (room-x[0])/toRoom - across,
			power2*min(max(q[1], 0), 100)/capacity + (room-x[1])/toRoom + across,
			(x[0] - x[2]) / toSensor,
			(x[1] - x[3]) / toSensor,
		}
	}
	return &ode{
		slope:    slope,
		floor:    math.Inf(-1),
		rest:     [4]float64{room, room, room, room},
		inputs:   2,
		measured: []int{2, 3},
		period:   period,
		maxStep:  2 * time.Second,
	}
}

// CartPole is the inverted pendulum of the Control Tutorials for MATLAB and
// Simulink. Its input is the force on the cart, in N. Its states, all measured, are
// the cart's position and speed, and the pole's angle from upright and its rate.
func CartPole(period time.Duration) Dynamics {
	const (
		cart     = 0.5   // the cart's mass, in kg
		m        = 0.2   // the pole's mass, in kg
		friction = 0.1   // N·s/m
		l        = 0.3   // from the pivot to the pole's centre of mass, in m
		inertia  = 0.006 // kg·m²
		g        = 9.8   // m/s²
	)
	slope := func(x [4]float64, force []float64) [4]float64 {
		sin, cos := math.Sincos(math.Pi + x[2]) // the source measures θ from hanging down
		// [cart + m, ml·cos; ml·cos, inertia + ml²]·[ẍ; θ̈] = [push; torque]
		a, b, c := cart+m, m*l*cos, inertia+m*l*l
		push := force[0] - friction*x[1] + m*l*x[3]*x[3]*sin
		torque := -m * g * l * sin
		det := a*c - b*b
		return [4]float64{x[1], (c*push - b*torque) / det, x[3], (a*torque - b*push) / det}
	}
	return &ode{
		slope:    slope,
		floor:    math.Inf(-1),
		inputs:   1,
		measured: []int{0, 1, 2, 3},
		period:   period,
		maxStep:  5 * time.Millisecond,
	}
}
