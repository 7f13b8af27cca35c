package process

import "math"

// encoderCounts is the encoder's resolution, in a turn.
const encoderCounts = 2048

// countedTurns returns the angle that the encoder shows, in turns.
func countedTurns(x []float64) float64 {
	return math.Floor(x[1]/(2*math.Pi)*encoderCounts) / encoderCounts
}

// servo is Quanser's QUBE with its disc; the parameters are not checked against its manual, and the friction is ours.
// The states are the speed and the angle. Torques are given as the volts that balance them, and the load is 1 V.
func servo(name string, s sensor, usable interval, nominal float64) design {
	const motorConstant, resistance, inertia = 0.042, 8.4, 2.1e-5
	const sliding, breakaway = 0.5, 0.8
	// Under this speed, in rad/s, the shaft may stick.
	const creep = 0.2
	return design{
		name:      name,
		sensors:   []sensor{s},
		actuators: []actuator{{name: "V", unit: "V", limits: interval{-10, 10}, nominal: nominal}},
		usable:    usable,
		tick:      0.01,
		start:     []float64{0, 0},
		rates: func(b *body, dx, x, u []float64) {
			speed := x[0]
			torque := u[0] - motorConstant*speed - b.load
			still := math.Abs(speed) < creep
			if still && math.Abs(torque) < breakaway {
				dx[0] = -speed / b.h
				dx[1] = 0
				return
			}
			friction := math.Copysign(sliding, speed)
			if still {
				friction = math.Copysign(sliding, torque)
			}
			dx[0] = (torque - friction) * motorConstant / resistance / inertia
			dx[1] = speed
		},
	}
}

// motorSpeed reads its speed from the counts of one tick.
func motorSpeed() design {
	d := servo("motor_speed", sensor{name: "speed", unit: "rpm", limits: interval{-500, 2500}, setpoint: 1000}, interval{100, 2000}, 4.9)
	d.outputs = func(y, x []float64) { y[0] = x[0] * 30 / math.Pi }
	d.encoder = func(x, before []float64, tick float64) float64 {
		return (countedTurns(x) - countedTurns(before)) * 60 / tick
	}
	return d
}

// motorAngle is the same motor as a position servo.
func motorAngle() design {
	d := servo("motor_angle", sensor{name: "angle", unit: "deg", limits: interval{-360, 360}, setpoint: 90}, interval{-180, 270}, 0)
	d.outputs = func(y, x []float64) { y[0] = x[1] * 180 / math.Pi }
	d.encoder = func(x, _ []float64, _ float64) float64 { return 360 * countedTurns(x) }
	d.rest = []float64{0, math.Pi / 2}
	d.bump = 0.15
	d.bumpTicks = 40
	d.derivative = true
	return d
}
