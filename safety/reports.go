package safety

// ExpectReports tells the supervisor that a sensor reports only once in so many ticks, and that its
// reading is repeated in between. Such a standstill is no sign of a frozen sensor.
func (s *Supervisor) ExpectReports(sensor, ticks int) {
	s.history.sensors[sensor].held = max(ticks-1, 0)
}
