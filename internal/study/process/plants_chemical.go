package process

import "math"

// cstr is the cooled exothermic reactor of Seborg, Edgar and Mellichamp, "Process Dynamics and Control", example 2.5.
// It is run at its lower stable point, and ignites if the jacket passes 303 K. The load warms the feed by 5 K.
func cstr() design {
	// Euler's method would diverge on a faster reaction, which occurs only after an ignition.
	const fastestReaction = 1000
	return design{
		name:      "cstr",
		sensors:   []sensor{{name: "T", unit: "K", limits: interval{275, 400}, setpoint: 324.5, noise: 0.1}},
		actuators: []actuator{{name: "Tc", unit: "K", limits: interval{250, 350}, safe: 250, nominal: 300}},
		usable:    interval{290, 332},
		tick:      4,
		timeUnit:  60,
		substeps:  100,
		bump:      -0.02,
		start:     []float64{282.5, 1},
		rates: func(b *body, dx, x, u []float64) {
			temperature, concentration := x[0], x[1]
			reaction := concentration * min(7.2e10*math.Exp(-8750/temperature), fastestReaction)
			feed := 350 + 5*b.load
			dx[0] = feed - temperature + 5e4/239*reaction + 5e4/23900*(u[0]-temperature)
			dx[1] = 1 - concentration - reaction
		},
	}
}

// neutraliser is the pH tank of Henson and Seborg (1994), in its two reaction invariants; the parameters are not checked
// against the paper. The probe is 10 s downstream, and the curve is steepest at pH 8. The load adds 5% of acid.
func neutraliser(name string, setpoint, nominal float64) design {
	const volume, buffer = 207 * 14, 0.55
	const acidCharge, acidCarbonate = 1.94e-3, 9.6e-4 // with the base shut
	return design{
		name:      name,
		sensors:   []sensor{{name: "pH", unit: "pH", limits: interval{2, 11}, setpoint: setpoint, noise: 0.02}},
		actuators: []actuator{{name: "base", unit: "ml/s", limits: interval{0, 30}, nominal: nominal}},
		usable:    interval{4, 10},
		tick:      8,
		bump:      0.01,
		start:     []float64{acidCharge, acidCarbonate, acidCharge, acidCarbonate},
		pipes:     []float64{acidCharge, acidCarbonate},
		rates: func(b *body, dx, x, u []float64) {
			acid, base := 16.6*(1+0.05*b.load), u[0]
			outflow := acid + buffer + base
			dx[0] = (3e-3*acid - 3e-2*buffer - 3.05e-3*base - outflow*x[0]) / volume
			dx[1] = (3e-2*buffer + 5e-5*base - outflow*x[1]) / volume
			dx[2] = b.delayed(0, x[0], 10) - x[2]
			dx[3] = b.delayed(1, x[1], 10) - x[3]
		},
		outputs: func(y, x []float64) { y[0] = pH(x[2], x[3]) },
	}
}

// pH solves the balance of charge by bisection. The acid constants are those of carbonic acid.
func pH(charge, carbonate float64) float64 {
	const water, k1, k2 = 1e-14, 4.4668e-7, 5.6234e-11
	// So many halvings leave a millionth of a unit of pH.
	const halvings = 24
	low, high := water, 1.0
	for range halvings {
		h := math.Sqrt(low * high)
		if charge+water/h-h+carbonate*(1+2*k2/h)/(1+h/k1+k2/h) > 0 {
			low = h
		} else {
			high = h
		}
	}
	return -math.Log10(low*high) / 2
}

// dilution doses a stock of 100 g/l into 2 l/s of water, 40 l of pipe before the analyser; the parameters are ours.
// Dead time dominates, and more dose lowers both that and the gain. The load takes away a quarter of the water.
func dilution() design {
	return design{
		name:      "dilution",
		sensors:   []sensor{{name: "c", unit: "g/l", limits: interval{-2, 58}, setpoint: 30, noise: 0.15}},
		actuators: []actuator{{name: "dose", unit: "l/s", limits: interval{0, 3}, nominal: 0.857}},
		usable:    interval{10, 50},
		tick:      2,
		start:     []float64{0, 0},
		pipes:     []float64{0},
		rates: func(b *body, dx, x, u []float64) {
			dose := x[1]
			flow := 2*(1-0.25*b.load) + dose
			dx[0] = (b.carried(0, 100*dose/flow, flow, 40) - x[0]) / 4
			dx[1] = (u[0] - dose) / 2
		},
	}
}
