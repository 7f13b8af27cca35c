package loop

// namedReadings returns the latest good readings, or nil while there are none.
func (l *Loop) namedReadings() map[string]float64 {
	if l.Waiting() {
		return nil
	}
	named := map[string]float64{}
	for i, v := range l.latest() {
		named[l.goal.Sensors[i].Name] = v
	}
	return named
}

// namedOutputs returns the inputs in force.
func (l *Loop) namedOutputs() map[string]float64 {
	named := map[string]float64{}
	for j, v := range l.output.U {
		named[l.goal.Actuators[j].Name] = v
	}
	return named
}

// addSummary gives a status the current controller's summary. The last outcome does not repeat it.
func (l *Loop) addSummary(s *Status) {
	if l.current == nil {
		return
	}
	s.Summary = l.current.Result.Summary
	if s.LastOutcome != nil && s.LastOutcome.ControllerID == s.ControllerID {
		brief := *s.LastOutcome
		brief.Summary = nil
		s.LastOutcome = &brief
	}
}
