package safety

// Interrupted says, between ticks, that an actuator has the input u, whatever it was sent, and perhaps only from
// this moment: as after a last will, or a message that was lost. Its least times and its rate count from there.
func (s *Supervisor) Interrupted(actuator int, u float64) { s.bank.Interrupt(actuator, u) }
