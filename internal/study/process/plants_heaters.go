package process

import (
	"fmt"
	"math"
	"slices"
)

const stefanBoltzmann = 5.67e-8

// glow is the difference of the fourth powers of two temperatures that are given in °C.
func glow(hot, cold float64) float64 {
	const zeroCelsius = 273.15
	return square(square(hot+zeroCelsius)) - square(square(cold+zeroCelsius))
}

// withZones adds a copy of a sensor for each setpoint, with its heater. They are named T1, Q1 and so on.
func (d design) withZones(probe sensor, setpoints, nominal []float64) design {
	probe.unit = "°C"
	for i, setpoint := range setpoints {
		probe.name = fmt.Sprintf("T%d", i+1)
		probe.setpoint = setpoint
		d.sensors = append(d.sensors, probe)
		d.actuators = append(d.actuators, percent(fmt.Sprintf("Q%d", i+1), nominal[i]))
	}
	return d
}

// fromNeighbours sums how much warmer than zone i its neighbours in a row are.
func fromNeighbours(zones []float64, i int) float64 {
	return zones[max(i-1, 0)] + zones[min(i+1, len(zones)-1)] - 2*zones[i]
}

// tclab is the two-heater model of Hedengren's Temperature Control Lab (APMonitor), with probes that lag by 20 s.
// The load is a draught that raises the convection by 40%.
func tclab() design {
	const air, emissivity = 23, 0.9
	watts := [2]float64{0.01, 0.0075}
	flux := func(from, to, convection float64) float64 {
		return convection*(from-to) + emissivity*stefanBoltzmann*glow(from, to)
	}
	d := design{name: "tclab", usable: interval{30, 70}, tick: 12, bump: 0.15, start: slices.Repeat([]float64{air}, 4)}
	d.rates = func(b *body, dx, x, u []float64) {
		heaters := x[2:]
		for i, own := range heaters {
			dx[i] = (own - x[i]) / 20
			dx[2+i] = (watts[i]*u[i] - 1e-3*flux(own, air, 10+4*b.load) - 2e-4*flux(own, heaters[1-i], 10)) / 2
		}
	}
	return d.withZones(sensor{limits: interval{0, 100}, noise: 0.1, quantum: 0.3223}, []float64{50, 45}, []float64{45, 44})
}

// barrel is an extruder's row of zones with band heaters, after Tsai and Lu (1998); the parameters are ours.
// The states are the probes, the zones and the bands. The load is the screw, which brings in polymer at 100 °C and passes it on.
func barrel(name string, limit float64, usable interval, setpoints, nominal []float64) design {
	const air = 22
	n := len(setpoints)
	d := design{name: name, usable: usable, tick: 90, start: slices.Repeat([]float64{air}, 3*n)}
	d.rates = func(b *body, dx, x, u []float64) {
		zones, bands := x[n:2*n], x[2*n:]
		polymer := 100.0
		for i, zone := range zones {
			fromBand := 40 * (bands[i] - zone)
			lost := 2.5*(zone-air) + 5e-9*glow(zone, air) + 3*b.load*(zone-polymer)
			dx[i] = (zone - x[i]) / 30
			dx[n+i] = (fromBand + 8*fromNeighbours(zones, i) - lost) / 6000
			dx[2*n+i] = (15*u[i] - fromBand) / 2400
			polymer = zone
		}
	}
	return d.withZones(sensor{limits: interval{0, limit}, noise: 0.15, quantum: 0.1}, setpoints, nominal)
}

func extruder() design {
	return barrel("extruder", 300, interval{150, 230}, []float64{180, 190, 200, 205}, []float64{35, 42, 46, 50})
}

// longExtruder has eight zones, and much power for its low limit.
func longExtruder() design {
	setpoints := []float64{120, 122, 124, 126, 128, 130, 132, 134}
	return barrel("long_extruder", 180, interval{105, 140}, setpoints, []float64{21, 22, 23, 23, 24, 25, 25, 27})
}

// sheath heats oil with an element whose skin has a limit of its own, which full power would pass; the parameters are ours.
// The load raises the oil's loss by 30%.
func sheath() design {
	return design{
		name: "sheath",
		sensors: []sensor{
			{name: "oil", unit: "°C", limits: interval{0, 180}, setpoint: 110, noise: 0.1},
			{name: "sheath", unit: "°C", limits: interval{0, 250}, onlyLimited: true, noise: 0.5},
		},
		actuators: []actuator{percent("Q", 30)},
		usable:    interval{40, 150},
		tick:      60,
		window:    200,
		ceiling:   62,
		start:     []float64{20, 20},
		rates: func(b *body, dx, x, u []float64) {
			oil, skin := x[0], x[1]
			passed := 20 * (skin - oil)
			dx[0] = (passed - (10+3*b.load)*(oil-20)) / 12_000
			dx[1] = (30*u[0] - passed) / 1200
		},
	}
}

// furnace has an element of 6 kW that reaches its chamber almost only by radiation; the parameters are ours.
// Both its lags are several times as long when it is cold. The load is a door ajar, which radiates half as much again.
func furnace() design {
	const air = 20
	return design{
		name:      "furnace",
		sensors:   []sensor{{name: "T", unit: "°C", limits: interval{0, 1100}, setpoint: 800, noise: 0.5, quantum: 0.25}},
		actuators: []actuator{percent("Q", 37.08)},
		usable:    interval{400, 1000},
		tick:      120,
		start:     []float64{air, air, air},
		rates: func(b *body, dx, x, u []float64) {
			chamber, element := x[1], x[2]
			passed := 0.15*stefanBoltzmann*glow(element, chamber) + 2*(element-chamber)
			lost := 1.5*(chamber-air) + 8e-10*(1+0.5*b.load)*glow(chamber, air)
			dx[0] = (chamber - x[0]) / 60
			dx[1] = (passed - lost) / 30_000
			dx[2] = (60*u[0] - passed) / 4000
		},
	}
}

// rooms are three in a row, with oil-filled radiators of the usual exponent of 1.3; the parameters are ours.
// The states are the rooms and the radiators. The load tilts a window in the middle room.
func rooms() design {
	const outside, n = 5, 3
	walls, window := [n]float64{60, 40, 70}, [n]float64{1: 30}
	d := design{name: "rooms", usable: interval{17, 24}, tick: 300, bump: 0.15, start: slices.Repeat([]float64{outside}, 2*n)}
	d.rates = func(b *body, dx, x, u []float64) {
		air := x[:n]
		for i, room := range air {
			given := 15 * math.Pow(max(x[n+i]-room, 0), 1.3)
			lost := (walls[i] + window[i]*b.load) * (room - outside)
			dx[i] = (given + 50*fromNeighbours(air, i) - lost) / 1e6
			dx[n+i] = (25*u[i] - given) / 50_000
		}
	}
	return d.withZones(sensor{limits: interval{0, 30}, noise: 0.03, quantum: 0.1}, []float64{21, 20, 19}, []float64{40.4, 24, 37.2})
}
