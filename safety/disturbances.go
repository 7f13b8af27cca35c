package safety

// NameDisturbances says what the rows of Observation.Disturbances hold. By default they are the model's disturbances, in its order.
func (w *Watch) NameDisturbances(names []string) {
	if w.measured != nil {
		w.measured.Name(names)
	}
}

// measure takes this tick's measured disturbances.
func (w *Watch) measure(past [][]float64) {
	if w != nil && w.measured != nil {
		w.measured.Past = past
	}
}

// addDisturbances adds their effect to the forecast of the reading some steps ago.
func (w *Watch) addDisturbances(steps int) {
	if w.measured != nil {
		w.measured.AddEffect(w.ahead[:len(w.next)], steps)
	}
}
