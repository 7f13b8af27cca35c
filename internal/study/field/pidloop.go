package field

import "slices"

// pidLoop is a single loop under a PID as firmware runs it. The derivative acts on the reading alone,
// and the integral stands still while it would push the input further past a limit.
type pidLoop struct {
	PID
	process              *Process
	y                    []float64 // the sensor's true value
	target, lastReading  float64
	integral, derivative float64
}

// newPIDLoop starts without a bump on a process that is at its setpoint.
func newPIDLoop(pid PID, process *Process) *pidLoop {
	return &pidLoop{PID: pid, process: process, y: process.Rest(), target: setpoint, lastReading: setpoint, integral: process.hold}
}

func (l *pidLoop) tick() (y, u []float64) {
	reading := l.process.Read(l.y)[0]
	e := l.target - reading
	l.derivative = l.Pole*l.derivative + l.Kd*(1-l.Pole)*(l.lastReading-reading)
	l.lastReading = reading
	wanted := l.Kp*e + l.integral + l.Ki*e + l.derivative
	applied := min(max(wanted, 0), fullScale)
	windingUp := (wanted-applied)*e > 0
	if !windingUp {
		l.integral += l.Ki * e
	}
	u = []float64{applied}
	l.process.Advance(l.y, u)
	return slices.Clone(l.y), u
}

func (l *pidLoop) setSetpoint(value float64) error {
	l.target = value
	return nil
}

// fault is always nil, because nothing supervises the PID.
func (l *pidLoop) fault() error { return nil }
