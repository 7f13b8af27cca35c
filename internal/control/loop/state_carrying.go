package loop

import (
	"math"

	"github.com/coarseid/coarseid/safety"
)

// driveCarrying lets the user's gain drive, u = trim + K(x − setpoint), with dither if that is not nil.
func (l *Loop) driveCarrying(dither []float64) {
	l.disengage(safety.Carrying)
	if !l.hasReading() {
		return
	}
	u := l.output.U
	for j, a := range l.goal.Actuators {
		u[j] = a.Trim
		for i, k := range l.cfg.Excite.Gain[j] {
			u[j] += k * l.reading.X[i]
			if !math.IsNaN(l.reference[i]) {
				u[j] -= k * l.reference[i]
			}
		}
		u[j] = a.Clip(u[j])
	}
	l.output.setFeedback(u, dither)
}

// uncertified reports whether the user's gain, or an experiment's own steering, is in the loop.
func (l *Loop) uncertified() bool {
	return l.state == carrying || l.state.showsExperiment() && (l.experiment.carried || l.experiment.steers())
}
