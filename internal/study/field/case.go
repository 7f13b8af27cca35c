// Package field judges the daemon's loop as its users would: on process models from the
// literature, after a load, beside the PID tuners that they would otherwise pick.
//
// Every sensor reads from 0 to 100 and is to hold 60. Every actuator takes from 0 to 100.
package field

import "slices"

const (
	fullScale = 100.0 // of every sensor and actuator
	setpoint  = 60.0
	ambient   = 20.0 // what a single loop reads when it is cold
)

// Path is the transfer function from one actuator to one sensor, Num(s)/Den(s) exp(−Delay s).
// The coefficients start at the highest power of s, and Num is of lower degree than Den.
type Path struct {
	Num, Den []float64
	Delay    float64 // in seconds
}

// Case is a process with as many sensors as actuators.
type Case struct {
	Name  string
	Tick  float64  // in seconds
	Hold  float64  // the input, at every actuator, that holds the setpoint
	Paths [][]Path // by sensor, then by actuator
}

// Loops returns the number of sensors, which is also that of actuators.
func (c Case) Loops() int { return len(c.Paths) }

// Integrates reports whether the process has a pole at s = 0.
func (c Case) Integrates() bool {
	return slices.ContainsFunc(slices.Concat(c.Paths...), Path.integrates)
}

// Safe returns the actuators' safe input. It is 0 for a single loop that then comes to rest at the ambient.
func (c Case) Safe() float64 {
	if c.Integrates() || c.Loops() > 1 {
		return c.Hold
	}
	return 0
}

// deadTicks returns the longest dead time of any path, in ticks.
func (c Case) deadTicks() float64 {
	longest := 0.0
	for _, p := range slices.Concat(c.Paths...) {
		longest = max(longest, p.Delay)
	}
	return longest / c.Tick
}

func (p Path) integrates() bool { return p.Den[len(p.Den)-1] == 0 }

// lags returns gain exp(−delay s) / Π(1 + sT), over the time constants T that are not 0.
func lags(gain, delay float64, timeConstants ...float64) Path {
	p := Path{Num: []float64{gain}, Den: []float64{1}, Delay: delay}
	for _, t := range timeConstants {
		if t != 0 {
			p = p.over(t, 1)
		}
	}
	return p
}

// times multiplies the path by a polynomial in s.
func (p Path) times(polynomial ...float64) Path {
	p.Num = convolve(p.Num, polynomial)
	return p
}

// over divides the path by a polynomial in s.
func (p Path) over(polynomial ...float64) Path {
	p.Den = convolve(p.Den, polynomial)
	return p
}
