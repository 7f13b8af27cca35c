package loop

// ExpectReports says that a sensor reports only once in so many ticks, and that its reading is repeated in between.
func (l *Loop) ExpectReports(sensor, ticks int) { l.supervisor.ExpectReports(sensor, ticks) }
