package loop

import "github.com/coarseid/coarseid/safety"

// handleTrip acts on a change in the supervisor's trip.
func (l *Loop) handleTrip() {
	trip := l.supervisor.Trip()
	if trip == l.published.trip {
		return
	}
	if trip.Fault.Drift() && l.handleDrift(trip) {
		return
	}
	l.reportTrip()
}

// reportTrip publishes a change in the supervisor's trip, and enters the state tripped if that latches.
func (l *Loop) reportTrip() {
	trip, was := l.supervisor.Trip(), l.published.trip
	l.published.trip = trip
	switch {
	case trip == was:
	case trip.Fault == safety.NoFault:
		l.emit(Event{Event: "cleared", Fault: was.Fault, Reason: "samples have returned"})
	case trip.Fault.Latches():
		l.becomeTripped(trip)
	default:
		l.feed.related = false // the safe input took over at a time that no sample shows
		l.emit(Event{Event: "tripped", Fault: trip.Fault, Reason: trip.Reason})
	}
}

func (l *Loop) becomeTripped(trip safety.Trip) {
	unlikeModel := trip.Fault.Drift() || trip.Fault == safety.Runaway
	if unlikeModel {
		l.markDrifted()
	}
	if l.current != nil && (unlikeModel || trip.Fault == safety.Frozen) {
		l.current.SetLoad(nil) // it was learnt from the fault
	}
	l.effects.Save = true
	l.emit(Event{Event: "tripped", Fault: trip.Fault, Reason: trip.Reason, Advice: "the safe input holds until an operator sends ack"})
	l.abort("the loop tripped: " + trip.Reason)
	l.enter(tripped, nil)
}

// clearTrip ends a trip at an operator's word.
func (l *Loop) clearTrip(id, why string) {
	fault := l.supervisor.Trip().Fault
	l.supervisor.Acknowledge()
	l.published.trip = safety.Trip{}
	l.resume()
	l.emit(Event{Event: "cleared", ID: id, Fault: fault, Reason: why})
}
