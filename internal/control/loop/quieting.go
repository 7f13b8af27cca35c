package loop

import "math"

const (
	// Smaller moves have helped if they leave at most this share of the misfit. Otherwise its cause is a load or friction.
	followedShare = 0.75
	// They get this many model steps for each actuator, since the earlier data are then left out.
	quietSteps = 40
)

// quieting follows whether smaller moves cure a model's misfit.
type quieting struct {
	misfit float64 // at which they were last asked for, or 0
	futile bool
}

// bound returns the misfit below which smaller moves are worth a try.
func (q quieting) bound() float64 {
	switch {
	case q.futile:
		return 0
	case q.misfit == 0:
		return math.MaxFloat64
	}
	return followedShare * q.misfit
}

// nextCheckpoint returns the ticks by which a refusal lengthens the experiment, and passes on its wish for smaller or larger moves.
func (l *Loop) nextCheckpoint() (ticks int) {
	e := l.experiment
	ticks = e.checkpoints.pass()
	if !e.report.TooLoud {
		e.quieting.futile = e.quieting.misfit > 0
		if e.steered != nil && !e.report.MayBeCurved() {
			e.steered.Louden()
		}
		return ticks
	}
	e.quieting.misfit = e.report.Misfit
	e.steered.Quieten()
	return ticks + e.checkpoints.postpone(quietSteps*len(l.goal.Actuators)*e.stride-ticks)
}
