package loop

import "github.com/coarseid/coarseid/safety"

// handleDrift tries to answer drift without latching, and reports whether it did.
func (l *Loop) handleDrift(trip safety.Trip) bool {
	switch e := l.experiment; {
	case l.state == overlapped && e.kind == identifyKind:
		l.awaitNewModel(trip)
	case e != nil && e.answersDrift():
		return false
	case l.current.probation > 0 && l.previous != nil:
		l.failProbation(trip)
	case l.cfg.Rules().Soften:
		return l.answerSwing(trip)
	case l.mayRelearn():
		l.relearn(trip)
	default:
		return false
	}
	return true
}

// markDrifted notes that the plant has left the models of all controllers so far. None of them may run until start.
func (l *Loop) markDrifted() {
	if l.current != nil {
		l.current.drifted = true
	}
	if l.proposal != nil {
		l.proposal.drifted = true
	}
	l.shelvedProposal.stored.Drifted = l.shelvedProposal.exists()
}

// sharesDrift reports whether d is from before the plant changed, and no start or rollback has set a controller going since.
func (l *Loop) sharesDrift(d *deployment) bool {
	return d.drifted && (l.current == nil || l.current.drifted)
}

// awaitNewModel stands the controller down. The plant's having changed may be why it was identified again.
func (l *Loop) awaitNewModel(trip safety.Trip) {
	l.supervisor.Acknowledge()
	l.markDrifted()
	l.experiment.drift = trip
	l.effects.Save = true
	l.enter(solving, l.experiment)
	l.emit(Event{Event: "drift", Fault: trip.Fault, Reason: trip.Reason, Advice: "the controller stands down until the solver answers"})
}

func (l *Loop) failProbation(trip safety.Trip) {
	l.supervisor.Acknowledge()
	l.abort("the controller was rolled back")
	l.rollBack("", "the new controller failed its probation: "+trip.Reason)
	l.output.feedback = l.output.feedback[:0] // its last input is nothing to continue from
}

// mayRelearn is false where the config says so, and where learning the plant again has just failed to help.
func (l *Loop) mayRelearn() bool {
	recent := l.ticks-l.schedule.lastExperiment <= int64(l.cfg.Safety.Probation)
	return l.cfg.Identify.OnDrift != "trip" && (!l.current.relearnt || !recent)
}

func (l *Loop) relearn(trip safety.Trip) {
	l.supervisor.Acknowledge()
	l.abort("the plant has changed")
	l.emit(Event{Event: "drift", Fault: trip.Fault, Reason: trip.Reason, Advice: "learning the plant again"})
	if l.cfg.Identify.OnDrift == refineKind {
		l.becomeRefining("", 0, true)
	} else {
		l.markDrifted()
		l.becomeExciting("", true)
	}
	l.experiment.drift = trip
}
