package loop

import (
	"math"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
)

// disturbanceSteps is how many of the model's steps the disturbances are remembered for.
const disturbanceSteps = plant.MaxDisturbanceTaps + safety.PastTicks

// disturbances holds the measured disturbances.
type disturbances struct {
	held []float64 // the latest value of each; NaN before its first
	past feedback.History
}

func newDisturbances(count int) disturbances {
	if count == 0 {
		return disturbances{}
	}
	return disturbances{held: la.Fill(count, math.NaN()), past: feedback.NewHistory(disturbanceSteps, count)}
}

// Measure takes a value of disturbance k. It is held until the next.
func (l *Loop) Measure(k int, value float64) {
	d := &l.disturbances
	if !la.Finite(value) {
		return
	}
	// A first value is no step.
	if math.IsNaN(d.held[k]) {
		for _, row := range d.past.Rows() {
			row[k] = value
		}
	}
	d.held[k] = value
}

// measure takes a tick's disturbances, and returns those in force.
func (l *Loop) measure(values []float64) []float64 {
	d := &l.disturbances
	if d.held == nil {
		return nil
	}
	for k, v := range values {
		if len(values) == len(d.held) && l.cfg.Disturbances[k].Topic == "" {
			l.Measure(k, v)
		}
	}
	if l.current != nil {
		d.past.Deepen(disturbanceSteps * l.current.policy.Model.Stride)
	}
	if l.proposal != nil {
		d.past.Deepen(disturbanceSteps * l.proposal.policy.Model.Stride)
	}
	if l.experiment != nil && l.experiment.steered != nil {
		d.past.Deepen(disturbanceSteps * l.experiment.steered.Stride())
	}
	d.past.Push(d.held)
	return d.held
}

// values returns a copy of the values in force, with nil for one that has never come.
func (d *disturbances) values() []*float64 {
	var values []*float64
	for _, v := range d.held {
		if math.IsNaN(v) {
			values = append(values, nil)
		} else {
			values = append(values, &v)
		}
	}
	return values
}
