package loop

import (
	"math"
	"slices"
)

const (
	// The calm operating point is an average over this many steps of the model.
	calmSteps = 20
	// Two operating points differ if a setpoint or an input does by this share of its range.
	distinctShare = 0.05
	// The operator's controller returns after this many calm periods of the swing, back at its calm point.
	backPeriods = 1
	// Where it swung at that very point, only time can tell, and it is tried again after this many.
	retryPeriods = 50
	// If it soon swings again, the next wait is this many times as long.
	relapseFactor = 4
)

// An operating point lists the setpoints and then the inputs, each as a share of its range. The inputs show the load.

// returnWatcher tells when the operator's controller may drive again.
type returnWatcher struct {
	CalmAt  []float64 `json:"calm_at,omitempty"` // where it was last calm; nil if it swung there too
	SwungAt []float64 `json:"swung_at"`
	Wait    int64     `json:"wait"` // calm ticks

	waited int64
}

// returned is when a controller came back from a softening, and after what wait.
type returned struct{ at, waited int64 }

// shareOfRange returns the entry of an operating point for some setpoints and inputs.
func (l *Loop) shareOfRange(entry int, inputs []float64) float64 {
	if j := entry - len(l.reference); j >= 0 {
		return inputs[j] / (l.goal.Actuators[j].Max - l.goal.Actuators[j].Min)
	}
	lo, hi := l.goal.Sensors[entry].Limits()
	if math.IsNaN(l.reference[entry]) {
		return 0
	}
	return l.reference[entry] / (hi - lo)
}

// followCalm takes a tick at which the current controller drove without dither.
func (l *Loop) followCalm() {
	if !l.supervisor.Calm() {
		return
	}
	d := l.current
	d.calmTicks = min(d.calmTicks+1, calmSteps*max(d.policy.Model.Stride, 1))
	for k := range d.calmAt {
		d.calmAt[k] += (l.shareOfRange(k, l.output.feedback) - d.calmAt[k]) / float64(d.calmTicks)
	}
	if s := d.softened; s != nil {
		s.Return.follow(d.calmAt)
	}
}

// newReturnWatcher notes where the current controller has swung, with a period of so many ticks.
func (l *Loop) newReturnWatcher(period int) returnWatcher {
	d := l.current
	_, inputs := l.supervisor.Past()
	inputs = inputs[:min(period, len(inputs))]
	w := returnWatcher{SwungAt: make([]float64, len(d.calmAt)), Wait: retryPeriods * int64(period)}
	for _, u := range inputs {
		for k := range w.SwungAt {
			w.SwungAt[k] += l.shareOfRange(k, u) / float64(len(inputs))
		}
	}
	if d.calmTicks > 0 && distance(d.calmAt, w.SwungAt) > distinctShare {
		w.CalmAt = slices.Clone(d.calmAt)
		w.Wait = backPeriods * int64(period)
	}
	if l.ticks-d.returned.at < d.returned.waited+retryPeriods*int64(period) {
		w.Wait = max(w.Wait, relapseFactor*d.returned.waited)
	}
	return w
}

// follow takes a calm tick at an operating point.
func (w *returnWatcher) follow(point []float64) {
	w.waited++
	if w.CalmAt != nil && distance(point, w.CalmAt) >= distance(point, w.SwungAt) {
		w.waited = 0
	}
}

// distance is the largest difference between two operating points.
func distance(a, b []float64) float64 {
	most := 0.0
	for k := range min(len(a), len(b)) {
		most = max(most, math.Abs(a[k]-b[k]))
	}
	return most
}

// mayUnsoften reports whether the operator's controller is due to return.
func (l *Loop) mayUnsoften() bool {
	s := l.current.softened
	return s != nil && s.brisk != nil && s.Return.waited >= s.Return.Wait
}
