package field

import "slices"

// Regulator runs a PID as firmware does. The derivative acts on the reading alone,
// and the integral stands still while it would push the input further past a limit.
type Regulator struct {
	PID
	Target float64 // the setpoint, which may be changed at any tick

	lastReading          float64
	integral, derivative float64
}

// Step returns the input that answers a reading.
func (r *Regulator) Step(reading float64) float64 {
	e := r.Target - reading
	r.derivative = r.Pole*r.derivative + r.Kd*(1-r.Pole)*(r.lastReading-reading)
	r.lastReading = reading
	wanted := r.Kp*e + r.integral + r.Ki*e + r.derivative
	applied := min(max(wanted, 0), fullScale)
	windingUp := (wanted-applied)*e > 0
	if !windingUp {
		r.integral += r.Ki * e
	}
	return applied
}

// Law returns the input that answers a reading, as a firmware does at each tick.
type Law func(reading, setpoint float64) float64

// warmLaw starts without a bump on a process that is at its setpoint.
func (p PID) warmLaw(hold float64) Law {
	regulator := Regulator{PID: p, lastReading: setpoint, integral: hold}
	return func(reading, target float64) float64 {
		regulator.Target = target
		return regulator.Step(reading)
	}
}

// lawLoop is a single loop under a law.
type lawLoop struct {
	law     Law
	target  float64
	process *Process
	y       []float64 // the sensor's true value
}

func newLawLoop(law Law, process *Process) *lawLoop {
	return &lawLoop{law: law, target: setpoint, process: process, y: process.Rest()}
}

func (l *lawLoop) tick() (y, u []float64) {
	u = []float64{l.law(l.process.Read(l.y)[0], l.target)}
	l.process.Advance(l.y, u)
	return slices.Clone(l.y), u
}

func (l *lawLoop) setSetpoint(value float64) error {
	l.target = value
	return nil
}

// fault is always nil, because nothing supervises the law.
func (l *lawLoop) fault() error { return nil }
