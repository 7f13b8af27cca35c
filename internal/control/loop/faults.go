package loop

import "github.com/coarseid/coarseid/safety"

// Reasons for which a certified controller does not drive.
const (
	haltStopped = "stopped by an operator; send start to resume"
	haltDrift   = "the plant no longer behaved as the controller's model; send identify, or start if the cause is mended"
)

// autos is the state of the experiments that start by themselves.
type autos struct {
	start    bool  // identify once samples come
	refined  int64 // the tick at which the last experiment began or ended
	relearnt bool  // the current controller is already an answer to drift
}

// respondToFaults acts on, and reports, a change in the supervisor's trip.
func (l *Loop) respondToFaults() {
	if trip := l.sup.Trip(); trip == l.reported || !trip.Fault.Drift() || !l.survive(trip) {
		l.reportTrip()
	}
}

func (l *Loop) reportTrip() {
	trip := l.sup.Trip()
	if trip == l.reported {
		return
	}
	was := l.reported
	l.reported = trip
	switch {
	case trip.Fault == safety.NoFault:
		l.emit(Event{Event: "cleared", Fault: was.Fault, Reason: "samples have returned"})
	case !trip.Fault.Latches():
		l.feed.related = false // the safe input took over at a time that no sample shows
		l.emit(Event{Event: "tripped", Fault: trip.Fault, Reason: trip.Reason})
	default:
		if l.gain, l.reset.left, l.out.Save = nil, 0, true; trip.Fault.Drift() {
			l.halt = haltDrift
		}
		l.emit(Event{Event: "tripped", Fault: trip.Fault, Reason: trip.Reason, Advice: "the safe input holds until an operator sends ack"})
		l.abort("the loop tripped: " + trip.Reason)
	}
}

// survive tries to answer drift without latching, and reports whether it did.
func (l *Loop) survive(trip safety.Trip) bool {
	t := l.trial
	switch {
	case t != nil && t.solving && t.Kind == "identify":
		// The plant's having changed may be why it was identified again: wait for the answer.
		l.sup.Acknowledge()
		l.halt, t.drift = haltDrift, trip
		l.emit(Event{Event: "drift", Fault: trip.Fault, Reason: trip.Reason, Advice: "the controller stands down until the solver answers"})
	case t != nil && t.drift.Fault != safety.NoFault:
		return false
	case l.probation > 0 && l.previous != nil:
		l.sup.Acknowledge()
		l.abort("the controller was rolled back")
		l.rollBack("", "the new controller failed its probation: "+trip.Reason)
		l.disengage() // its last input is nothing to continue from
	case l.cfg.Identify.OnDrift != "trip" && (!l.autos.relearnt || l.ticks-l.autos.refined > int64(l.cfg.Safety.Probation)):
		l.sup.Acknowledge()
		l.abort("the plant has changed")
		l.emit(Event{Event: "drift", Fault: trip.Fault, Reason: trip.Reason, Advice: "learning the plant again"})
		if l.cfg.Identify.OnDrift == "refine" {
			l.beginRefine("", 0, true)
		} else {
			l.halt = haltDrift
			l.beginIdentify("")
		}
		l.trial.drift = trip
	default:
		return false
	}
	l.verdict = safety.Proceed
	return true
}

// startWhatIsDue begins the experiment at start-up, or a scheduled one.
func (l *Loop) startWhatIsDue() {
	if l.trial != nil || l.verdict != safety.Proceed {
		return
	}
	every := int64(l.cfg.Ticks(l.cfg.Refine.Every))
	if l.autos.start {
		l.beginIdentify("")
	} else if every > 0 && l.engaged != nil && l.ticks-l.autos.refined >= every {
		l.beginRefine("", 0, false)
	}
}
