package loop

import "github.com/coarseid/coarseid/safety"

func (l *Loop) driveRunning() {
	if l.regulate(nil) {
		l.noteRecent()
		l.followCalm()
	}
}

// regulate lets the current controller drive, with dither if that is not nil. It reports whether there was a reading.
func (l *Loop) regulate(dither []float64) bool {
	if !l.hasReading() {
		return false
	}
	d := l.current
	d.Measure(l.disturbances.past.Rows())
	target, steady := d.Follow(l.referenceAhead())
	l.supervisor.Retarget(target, steady)
	l.output.target = append(l.output.target[:0], target...)
	if l.output.engaged != d.Design || l.gap == 0 || l.gap > l.cfg.Safety.StaleTicks {
		l.engage()
	} else {
		l.catchUp()
	}
	u := d.Step(l.reading.X)
	if d.Stepped() && d.policy.Model.Stride > 1 {
		l.supervisor.BeginStep()
	}
	if d.Stepped() || dither == nil {
		l.output.dither = append(l.output.dither[:0], dither...)
	}
	l.output.setFeedback(u, l.output.dither)
	l.supervisor.Use(d.watch, l.duty())
	if d.probation == 1 {
		l.effects.Save = true
	}
	d.probation = max(d.probation-1, 0)
	return true
}

// engage starts the current controller's memory. After other feedback, it takes over without a jump.
func (l *Loop) engage() {
	d := l.current
	d.Start(l.supervisor.Past())
	if l.output.engaged == d.Design {
		return
	}
	if len(l.output.feedback) > 0 && l.gap == 1 {
		d.TakeOver(l.output.feedback)
	}
	l.output.engaged = d.Design
	d.recent.restart()
}

// catchUp tells the controller what really acted. Through lost ticks that input was held.
func (l *Loop) catchUp() {
	l.current.Applied(l.supervisor.Acted())
	for range l.gap - 1 {
		l.current.Step(nil)
		l.current.Applied(l.supervisor.Acted())
	}
}

// duty tells the supervisor's monitors what the current controller is doing.
func (l *Loop) duty() safety.Duty {
	switch {
	case l.experiment != nil && l.experiment.answersDrift():
		return safety.Relearning
	case l.state == refining:
		return safety.Dithering
	}
	return safety.Regulating
}
