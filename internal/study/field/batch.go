package field

import (
	"fmt"
	"slices"
)

const (
	// midScale holds the setpoint of integrating and of coupled processes.
	midScale = fullScale / 2
	// integratorGain makes a full input raise an integrating process by 10 a second.
	integratorGain = 0.2
	integratorTick = 0.2
)

// batchHolds are given to the batch's processes in turn, so that some have much power to spare and some little.
var batchHolds = []float64{15, 30, 45, 60}

// Batch returns the 134 processes of Åström and Hägglund, "Revisiting the Ziegler–Nichols
// step response method for PID control" (2004). A name gives the family and its parameters.
// Each gain is scaled so that Hold takes the process from the ambient to the setpoint.
func Batch() []Case {
	var cases []Case
	add := func(p Path, name string, parameters ...any) {
		i := len(cases)
		cases = append(cases, single(fmt.Sprintf(name, parameters...), p, batchTicks[i], batchHolds[i%len(batchHolds)]))
	}
	for _, t := range []float64{0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.3, 1.5, 2, 4, 6, 8, 10, 20, 50, 100, 200, 500, 1000} {
		add(lags(1, 1, t), "P1/%g", t)
	}
	for _, t := range []float64{0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.3, 1.5, 2, 4, 6, 8, 10, 20, 50, 100, 200, 500} {
		add(lags(1, 1, t, t), "P2/%g", t)
	}
	for _, t := range []float64{0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 2, 5, 10} {
		add(lags(1, 0, 1, t, t), "P3/%g", t)
	}
	for n := 3; n <= 8; n++ {
		add(lags(1, 0, slices.Repeat([]float64{1}, n)...), "P4/%d", n)
	}
	for _, a := range tenths(9) {
		add(lags(1, 0, 1, a, a*a, a*a*a), "P5/%g", a)
	}
	for _, l := range []float64{0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9, 1} {
		add(lags(integratorGain, l, 1-l).over(1, 0), "P6/%g", l)
	}
	for _, t := range []float64{1, 2, 5, 10} {
		for _, l := range []float64{0.01, 0.02, 0.05, 0.1, 0.3, 0.5, 0.7, 0.9, 1} {
			add(lags(1, l, t, 1-l), "P7/%g/%g", t, l)
		}
	}
	for _, a := range tenths(11) {
		add(lags(1, 0, 1, 1, 1).times(-a, 1), "P8/%.1f", a)
	}
	for _, t := range tenths(10) {
		add(lags(1, 0, 1).over(t*t, 1.4*t, 1), "P9/%.1f", t)
	}
	return cases
}

// single makes a case of one path. Unless the path integrates, it must have a static gain of 1.
func single(name string, p Path, tick, hold float64) Case {
	if p.integrates() {
		hold = midScale
	} else {
		p = p.times((setpoint - ambient) / hold)
	}
	return Case{Name: name, Tick: tick, Hold: hold, Paths: [][]Path{{p}}}
}

// tenths returns 0.1, 0.2 and so on, n in all.
func tenths(n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = float64(i+1) / 10
	}
	return values
}
