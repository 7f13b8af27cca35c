package loop

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
)

const (
	// Each softening keeps this share of what the sensitivity exceeds 1 by.
	softerShare = 0.5
	// Under the gentlest controller, a swing is still dying out while each period has under this share of the one before.
	dyingShare = 0.85
	// A swing that has kept this share of its size under the gentlest controller is not the feedback's doing.
	unshrunkShare = 0.6
	// Such a swing is borne until it has grown by this factor.
	borneGrowth = 2
	// For this many periods after a softening, a swing may be what the controller before has left.
	ownPeriods = 2
	// A swing that goes on is told once in a period. It has paused if it is not told for this many.
	pausePeriods = 3
)

// softening is what a gentler controller knows of the operator's, for which it stands in.
type softening struct {
	brisk      *deployment // nil if its file cannot be used
	latestSize float64     // of the swing
	begunAt    int64       // the tick at which this controller was asked for
	latestAt   int64       // the tick at which it was told
	Softening
}

// Softening is the stored part of a softening.
type Softening struct {
	Sensitivity float64       `json:"sensitivity"` // that drives
	Brisk       int           `json:"brisk"`       // the operator's controller
	Size        float64       `json:"size"`        // of the swing under that
	Return      returnWatcher `json:"return"`
}

// note takes a swing that is told at a tick.
func (s *softening) note(swing safety.Oscillation, tick int64) {
	s.latestSize = swing.Size
	s.latestAt = tick
	s.Return.swung()
}

// goesOn reports whether a swing is this controller's own, and has neither paused nor shrunk since it was last told.
func (s *softening) goesOn(swing safety.Oscillation, tick int64) bool {
	period := int64(swing.Ticks)
	return tick-s.begunAt >= ownPeriods*period && tick-s.latestAt <= pausePeriods*period && swing.Size >= dyingShare*s.latestSize
}

// borneSwing is a swing that softening did not shrink.
type borneSwing struct {
	size  float64
	until int64 // the tick at which the warning ends
}

// softenedTo returns the sensitivity that drives, or 0 if that is the operator's.
func (d *deployment) softenedTo() float64 {
	if d == nil || d.softened == nil {
		return 0
	}
	return d.softened.Sensitivity
}

// operators returns the controller that an operator has deployed: d, or the one for which it stands in.
func (d *deployment) operators() *deployment {
	if d == nil || d.softened == nil || d.softened.brisk == nil {
		return d
	}
	return d.softened.brisk
}

// rollbackTarget returns the controller that an operator's rollback brings back, or nil. That first undoes a softening.
func (l *Loop) rollbackTarget() *deployment {
	if brisk := l.current.operators(); brisk != l.current {
		return brisk
	}
	return l.previous
}

// answerSwing tries to answer drift without latching, and reports whether it did.
func (l *Loop) answerSwing(trip safety.Trip) bool {
	d, swing := l.current, l.supervisor.Oscillation()
	loads := d.Certificate().Problem().Loads
	if loads == nil || trip.Fault != safety.Cost {
		return false
	}
	gentler := 1 + softerShare*(loads.Sensitivity-1)
	source := l.sourceOf(d)
	switch {
	case l.state == refining:
		// The dither hides whether the loop swings by itself.
		l.supervisor.Acknowledge()
		l.abort("the loop does far worse under the dither than it did at first")
	case swing.Ticks == 0:
		return false
	case l.redesign != nil || l.experiment != nil:
		l.supervisor.Acknowledge() // Another controller is on its way, and the swing will be told again.
	case swing.Size < borneGrowth*d.borne.size:
		l.supervisor.Acknowledge()
		l.bear(d.borne.size, swing)
	case gentler >= plant.MinSensitivity && l.checkSource(source) == nil:
		l.supervisor.Acknowledge()
		l.beginSoftening(trip, swing, source, gentler)
	case d.softened != nil && !d.softened.goesOn(swing, l.ticks):
		l.supervisor.Acknowledge()
		d.softened.note(swing, l.ticks)
	case d.operators() != d && !swing.Wide && swing.Size > unshrunkShare*d.softened.Size:
		l.supervisor.Acknowledge()
		l.unsoften(Event{Reason: "gentler controllers did not shrink the swing", Advice: borneAdvice})
		l.bear(swing.Size, swing)
	default:
		return false
	}
	return true
}

const borneAdvice = "it comes from outside, or from an actuator that sticks; look for a load that comes and goes, and check the actuators"

func (l *Loop) bear(size float64, swing safety.Oscillation) {
	l.current.borne = borneSwing{size: size, until: l.ticks + pausePeriods*int64(swing.Ticks)}
}

// beginSoftening asks the solver for a gentler controller from the current one's data.
func (l *Loop) beginSoftening(trip safety.Trip, swing safety.Oscillation, source source, sensitivity float64) {
	d := l.current
	next := d.softened
	if next == nil {
		next = &softening{brisk: d, Softening: Softening{Brisk: d.Experiment, Size: swing.Size, Return: l.newReturnWatcher(swing.Ticks)}}
	}
	l.beginRedesign("", source, sensitivity)
	l.redesign.data = d.data // It keeps the operator's controller in the store.
	l.redesign.softens = new(*next)
	l.redesign.softens.Sensitivity = sensitivity
	l.redesign.softens.begunAt = l.ticks
	l.redesign.softens.note(swing, l.ticks)
	l.redesign.swing = trip
}

// endSoftening takes the solver's answer. design is nil unless it is certified.
// A softening is no answer to an operator, so it needs no review, and leaves the proposal and the previous controller alone.
func (l *Loop) endSoftening(design *Design, refused Event) {
	r, old := l.redesign, l.current
	if design == nil {
		l.endRedesign(refused)
		l.supervisor.Latch(r.swing)
		l.reportTrip()
		return
	}
	d := l.newDeployment(design, r.data.with(r.record), old.sensitivity)
	d.outdated = old.outdated
	d.softened = r.softens
	l.replaceCurrent(d)
	l.output.feedback = l.output.feedback[:0] // An input in mid-swing is nothing to continue from.
	event := d.describe(Event{Event: "softened", Reason: r.swing.Reason, Sensitivity: r.softens.Sensitivity})
	event.Advice = fmt.Sprintf("a gentler controller has taken over, with a sensitivity of %.3g; controller %s returns once the setpoints and the load are back where it was calm",
		r.softens.Sensitivity, cmp.Or(d.softened.brisk.id(), "of the operator"))
	l.endRedesign(event)
}

// unsoften lets the operator's controller drive again. The event says why.
func (l *Loop) unsoften(event Event) {
	gentle := l.current
	brisk := gentle.operators()
	brisk.drifted = gentle.drifted
	brisk.returned = returned{at: l.ticks, patience: gentle.softened.Return.Patience}
	l.replaceCurrent(brisk)
	event.Event = "rolled_back"
	event.Reason += fmt.Sprintf("; controller %s replaces %s", brisk.id(), gentle.id())
	advice := event.Advice
	event = brisk.describe(event)
	event.Advice = joinNotes(advice, event.Advice)
	l.emit(event)
}

// replaceCurrent swaps in another controller from the same data.
func (l *Loop) replaceCurrent(d *deployment) {
	if d.hasModelOf(l.current) {
		d.SetLoad(l.current.Load())
	}
	l.install(d, l.previous)
}

// swingWarning says that the loop is softened, or bears a swing.
func (l *Loop) swingWarning() string {
	switch d := l.current; {
	case d == nil:
		return ""
	case d.softened != nil:
		return fmt.Sprintf("the loop swung, so a gentler controller drives, with a sensitivity of %.3g; if that lasts, identify again at this operating point", d.softenedTo())
	case l.ticks < d.borne.until:
		return "the loop swings, and gentler controllers did not help: " + borneAdvice
	}
	return ""
}

func (l *Loop) storedSoftening() *Softening {
	if l.current.softened == nil {
		return nil
	}
	stored := l.current.softened.Softening
	stored.Return.SoftAt = slices.Clone(stored.Return.SoftAt)
	return &stored
}

// restoreSoftening makes the current controller a stand-in again. Both rest on the same data.
func (l *Loop) restoreSoftening(s *Stored) {
	if s.Softened == nil {
		return
	}
	d := l.current
	d.softened = &softening{Softening: *s.Softened, brisk: l.restoredDeployment(s, s.Brisk, s.Pool, nil, s.Sensitivity)}
	d.softened.Return.SoftAt = make(point, len(d.calmAt))
	copy(d.softened.Return.SoftAt, s.Softened.Return.SoftAt)
	d.outdated = ""
	if d.softened.brisk != nil {
		d.outdated = d.softened.brisk.outdated
	}
}
