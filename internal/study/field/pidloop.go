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

// pidLoop is a single loop under a PID.
type pidLoop struct {
	regulator Regulator
	process   *Process
	y         []float64 // the sensor's true value
}

// newPIDLoop starts without a bump on a process that is at its setpoint.
func newPIDLoop(pid PID, process *Process) *pidLoop {
	regulator := Regulator{PID: pid, Target: setpoint, lastReading: setpoint, integral: process.hold}
	return &pidLoop{regulator: regulator, process: process, y: process.Rest()}
}

func (l *pidLoop) tick() (y, u []float64) {
	u = []float64{l.regulator.Step(l.process.Read(l.y)[0])}
	l.process.Advance(l.y, u)
	return slices.Clone(l.y), u
}

func (l *pidLoop) setSetpoint(value float64) error {
	l.regulator.Target = value
	return nil
}

// fault is always nil, because nothing supervises the PID.
func (l *pidLoop) fault() error { return nil }
