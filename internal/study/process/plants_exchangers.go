package process

import (
	"math"
	"slices"
)

// inletWater is the temperature at which water enters a tube, in °C.
const inletWater = 15

// tubeRates is water in a row of cells along one hot wall, and then 20 s of pipe at the nominal flow of 1.
// The states are the probe, the wall and the cells. A heat of 1 warms the nominal flow by 1 K.
func tubeRates(b *body, dx, x []float64, flow, heat float64) {
	const probe, wall, firstCell = 0, 1, 2
	film := 0.2 * math.Pow(flow, 0.8)
	arriving := float64(inletWater)
	for i := firstCell; i < len(x); i++ {
		taken := film * (x[wall] - x[i])
		dx[i] = (flow*(arriving-x[i]) + taken) / 2
		heat -= taken
		arriving = x[i]
	}
	dx[wall] = heat / 15
	dx[probe] = (b.carried(0, arriving, flow, 20) - x[probe]) / 5
}

// exchanger heats water with steam, after chapter 6 of Smith and Corripio, "Principles and Practice of Automatic Process Control".
// The parameters are ours. The load cuts the water by 35%, so the gain and the dead time both grow.
func exchanger() design {
	return design{
		name:      "exchanger",
		sensors:   []sensor{{name: "T", unit: "°C", limits: interval{5, 98}, setpoint: 60, noise: 0.1}},
		actuators: []actuator{percent("steam", 50)},
		usable:    interval{25, 85},
		tick:      3,
		substeps:  6,
		window:    250,
		start:     slices.Repeat([]float64{inletWater}, 7),
		pipes:     []float64{inletWater},
		rates:     func(b *body, dx, x, u []float64) { tubeRates(b, dx, x, 1-0.35*b.load, 0.9*u[0]) },
	}
}

// solar is a tube in the sun whose flow is the actuator, like the Acurex field of Camacho and Berenguel; the parameters are ours.
// It starts at full flow, which is the coolest and so the safe one. The load shades 15% of the sun.
func solar(name string, setpoint, nominal float64) design {
	const coolest = 33.75
	d := exchanger()
	d.name = name
	d.sensors[0].limits.high = 110
	d.sensors[0].setpoint = setpoint
	d.actuators = []actuator{{name: "flow", unit: "l/s", limits: interval{2, 12}, safe: 12, nominal: nominal}}
	d.usable = interval{37, 90}
	d.start = []float64{coolest, 50, 19, 23, 27, 30, coolest}
	d.pipes = []float64{coolest}
	d.rates = func(b *body, dx, x, u []float64) { tubeRates(b, dx, x, u[0]/5, 45*(1-0.15*b.load)) }
	return d
}

// chiller cools a bath of glycol from the 30 °C at which its stirrer leaves it; the parameters are ours.
// The compressor's capacity falls by 3.5% for each kelvin that the bath cools. The load is 150 W from a process.
func chiller() design {
	return design{
		name:      "chiller",
		sensors:   []sensor{{name: "T", unit: "°C", limits: interval{-8, 40}, setpoint: 5, noise: 0.04, quantum: 0.0625}},
		actuators: []actuator{percent("compressor", 41.67)},
		usable:    interval{-3, 20},
		tick:      20,
		window:    200,
		start:     []float64{30, 30, 0},
		rates: func(b *body, dx, x, u []float64) {
			bath, cooling := x[1], x[2]
			dx[0] = (bath - x[0]) / 15
			dx[1] = (20*(25-bath) + 100 + 150*b.load - cooling) / 40_000
			dx[2] = (12*u[0]*math.Exp(0.035*(bath-5)) - cooling) / 60
		},
	}
}
