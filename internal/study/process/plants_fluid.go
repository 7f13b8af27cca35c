package process

import "math"

func square(v float64) float64 { return v * v }

// valveTank drains by gravity, and is fed through an equal-percentage valve as in chapter 9 of Seborg, Edgar and Mellichamp.
// The parameters are ours. The load widens the outlet by 15%.
func valveTank() design {
	const rangeability, seated = 50, 3
	return design{
		name:        "valve_tank",
		sensors:     []sensor{{name: "h", unit: "m", limits: interval{-0.05, 2}, setpoint: 1, noise: 0.004}},
		actuators:   []actuator{{name: "valve", unit: "%", limits: interval{0, 100}, nominal: 71.9, trimmed: true}},
		usable:      interval{0.2, 1.8},
		tick:        10,
		start:       []float64{0, 0},
		nonNegative: true,
		rates: func(b *body, dx, x, u []float64) {
			level, stem := x[0], x[1]
			dx[0] = -0.02 * (1 + 0.15*b.load) * math.Sqrt(level)
			if stem > seated {
				dx[0] += 0.06 * math.Pow(rangeability, stem/100-1)
			}
			dx[1] = (u[0] - stem) / 3
		},
	}
}

// drum is a boiler's level, in the inverse-response form of Iinoya and Altpeter (1962); the parameters are ours.
// Feed water first shrinks the level, and the load of 10% more steam first swells it. It starts in balance.
func drum() design {
	const steam = 50
	balance := []float64{0, 0, 0, steam}
	return design{
		name:      "drum",
		sensors:   []sensor{{name: "level", unit: "mm", limits: interval{-250, 250}, noise: 1.5}},
		actuators: []actuator{{name: "feed", unit: "kg/s", limits: interval{0, 100}, nominal: steam, trimmed: true}},
		usable:    interval{-150, 150},
		tick:      3,
		window:    300,
		start:     balance,
		rest:      balance,
		rates: func(b *body, dx, x, u []float64) {
			shrink, swell, feed := x[1], x[2], x[3]
			moreFeed, moreSteam := feed-steam, 0.1*steam*b.load
			dx[0] = 0.06 * (moreFeed - moreSteam)
			dx[1] = (2*moreFeed - shrink) / 15
			dx[2] = (4*moreSteam - swell) / 10
			dx[3] = (u[0] - feed) / 4
		},
		outputs: func(y, x []float64) { y[0] = x[0] - x[1] + x[2] },
	}
}

// fan holds a duct's pressure, which the affinity laws make the square of its speed; the parameters are ours.
// The load is dampers that open and let a fifth of the pressure go.
func fan() design {
	return design{
		name:      "fan",
		sensors:   []sensor{{name: "p", unit: "Pa", limits: interval{-20, 1000}, setpoint: 250, noise: 3}},
		actuators: []actuator{{name: "speed", unit: "Hz", limits: interval{0, 50}, nominal: 26.35}},
		usable:    interval{40, 800},
		tick:      0.5,
		start:     []float64{0, 0},
		rates: func(b *body, dx, x, u []float64) {
			pressure, speed := x[0], x[1]
			dx[0] = (900*(1-0.2*b.load)*square(speed/50) - pressure) / 1.5
			dx[1] = (u[0] - speed) / 5
		},
	}
}

// pump lifts water by 20 m through a check valve, which stays shut under 32 Hz. Its head follows the affinity laws,
// and the parameters are ours. The load adds 3 m to the lift.
func pump() design {
	return design{
		name:        "pump",
		sensors:     []sensor{{name: "flow", unit: "m3/h", limits: interval{-5, 110}, setpoint: 50, noise: 0.3}},
		actuators:   []actuator{{name: "speed", unit: "Hz", limits: interval{0, 50}, nominal: 37.08}},
		usable:      interval{10, 90},
		tick:        0.25,
		start:       []float64{0, 0},
		nonNegative: true,
		rates: func(b *body, dx, x, u []float64) {
			flow, speed := x[0], x[1]
			head, lift := 50*square(speed/50), 20+3*b.load
			dx[0] = (head - lift - 0.003*square(flow)) / 0.4
			dx[1] = (u[0] - speed) / 2
		},
	}
}

// cone is a tank that widens upwards and drains by Torricelli's law; the parameters are ours.
// Its time constant grows tenfold over the usable levels. The load widens the outlet by a fifth.
func cone() design {
	return design{
		name:        "cone",
		sensors:     []sensor{{name: "h", unit: "cm", limits: interval{-2, 70}, setpoint: 36, noise: 0.15}},
		actuators:   []actuator{percent("pump", 45)},
		usable:      interval{12, 60},
		tick:        5,
		start:       []float64{0, 0},
		nonNegative: true,
		rates: func(b *body, dx, x, u []float64) {
			level, inflow := x[0], x[1]
			area := math.Pi * square(3+level/4)
			dx[0] = (inflow - 30*(1+0.2*b.load)*math.Sqrt(level)) / area
			dx[1] = (4*u[0] - inflow) / 4
		},
	}
}
