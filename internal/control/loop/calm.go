package loop

import (
	"math"
	"slices"
)

const (
	// The calm operating point is an average over this many steps of the model.
	calmSteps = 20
	// A setpoint has moved once it has changed by this share of its sensor's range.
	movedSetpointShare = 0.01
	// A load has moved once an input has changed by this share of its range. A dying swing biases the mean input by less.
	movedLoadShare = 0.08
	// The point at which the loop swung is the mean over this many periods, by which time the swing has died out.
	softPeriods = 10
	// The operator's controller returns after this many calm periods of the swing, back at its calm point.
	backPeriods = 1
	// Anywhere else, only time can tell, and it is tried again after this many periods without a swing.
	retryPeriods = 50
	// If it swings again within that time, the next wait is this many times as long.
	relapseFactor = 4
	// No wait is stretched by more than this.
	mostPatience = 64
)

// point is an operating point: the setpoints and then the inputs, which show the load. An entry differs by 1 once it has moved.
type point []float64

// distance is the largest difference between two points.
func (p point) distance(other point) float64 {
	most := 0.0
	for k := range min(len(p), len(other)) {
		most = max(most, math.Abs(p[k]-other[k]))
	}
	return most
}

// drawToPresent moves a point a share of the way to this tick's.
func (l *Loop) drawToPresent(p point, share float64) {
	for i, setpoint := range l.reference {
		if lo, hi := l.goal.Sensors[i].Limits(); !math.IsNaN(setpoint) {
			p[i] += share * (setpoint/(movedSetpointShare*(hi-lo)) - p[i])
		}
	}
	inputs := p[len(l.reference):]
	for j, u := range l.output.feedback {
		a := &l.goal.Actuators[j]
		inputs[j] += share * (u/(movedLoadShare*(a.Max-a.Min)) - inputs[j])
	}
}

// calmMemory is calmSteps in ticks.
func (d *deployment) calmMemory() int { return calmSteps * max(d.policy.Model.Stride, 1) }

// followCalm takes a tick at which the current controller drove without dither.
func (l *Loop) followCalm() {
	d, calm := l.current, l.supervisor.Calm()
	if calm {
		d.calmTicks = min(d.calmTicks+1, d.calmMemory())
		l.drawToPresent(d.calmAt, 1/float64(d.calmTicks))
	}
	if d.softened == nil {
		return
	}
	w := &d.softened.Return
	if w.Ticks < softPeriods*w.Period {
		w.Ticks++
		l.drawToPresent(w.SoftAt, 1/float64(w.Ticks))
	}
	w.follow(calm, d.calmAt)
}

// returnWatcher tells when the operator's controller may drive again.
type returnWatcher struct {
	CalmAt   point `json:"calm_at,omitempty"` // where it was last calm, if ever
	SoftAt   point `json:"soft_at"`           // where it swung
	Ticks    int64 `json:"ticks"`             // in the mean that gives that
	Period   int64 `json:"period"`            // of the swing in ticks, or the time that a calm point takes to show
	Patience int64 `json:"patience"`          // a factor on each wait

	quiet int64 // ticks since a swing was last told, but for those spent where a move had made it swing
	back  int64 // calm ticks since the loop came back to CalmAt
	calm  bool  // at the latest tick
}

// returned is when a controller came back from a softening, and with what patience.
type returned struct{ at, patience int64 }

// newReturnWatcher is for the current controller, which has swung with a period of so many ticks.
func (l *Loop) newReturnWatcher(period int) returnWatcher {
	d := l.current
	w := returnWatcher{SoftAt: make(point, len(d.calmAt)), Period: int64(max(period, d.calmMemory())), Patience: 1}
	if d.calmTicks > 0 {
		w.CalmAt = slices.Clone(d.calmAt)
	}
	if l.ticks-d.returned.at < retryPeriods*w.Period {
		w.Patience = min(max(relapseFactor*d.returned.patience, 1), mostPatience)
	}
	return w
}

// moved reports whether the setpoints or the load may be the cause of the swing.
func (w *returnWatcher) moved() bool { return w.CalmAt.distance(w.SoftAt) > 1 }

// follow takes a tick, and the operating point at which the loop was calm of late.
func (w *returnWatcher) follow(calm bool, now point) {
	if !w.moved() || now.distance(w.SoftAt) > 1 {
		w.quiet++
	}
	w.calm = calm
	switch {
	case !calm:
	case w.moved() && now.distance(w.CalmAt) < now.distance(w.SoftAt):
		w.back++
	default:
		w.back = 0
	}
}

// swung starts the waits again.
func (w *returnWatcher) swung() {
	w.quiet = 0
	w.back = 0
}

// due says why the operator's controller is to return now, or returns "".
func (w *returnWatcher) due() string {
	switch period := max(w.Period*w.Patience, 1); {
	case w.back >= backPeriods*period:
		return "the setpoints and the load are back where the loop was calm"
	case w.calm && w.quiet >= retryPeriods*period:
		return "the loop has long been calm, so the brisker controller is tried again"
	}
	return ""
}

// mayUnsoften reports whether the operator's controller is due to return.
func (l *Loop) mayUnsoften() bool {
	s := l.current.softened
	return s != nil && s.brisk != nil && s.Return.due() != ""
}
