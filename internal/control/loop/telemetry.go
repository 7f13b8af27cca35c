package loop

import (
	"math"
	"slices"
)

// Telemetry is the loop's part of the telemetry topic's payload.
type Telemetry struct {
	K         int64      `json:"k"`
	Ticks     int64      `json:"ticks"`
	Mode      Mode       `json:"mode"`
	X         []float64  `json:"x"`
	U         []float64  `json:"u"`
	Duty      []*float64 `json:"duty,omitempty"` // of each relay; nil for other actuators
	D         []*float64 `json:"d,omitempty"`
	Setpoints []*float64 `json:"setpoints"`

	RunningCost   *float64 `json:"running_cost,omitempty"`
	PredictedCost float64  `json:"predicted_cost,omitempty"`
	CostBound     float64  `json:"cost_bound,omitempty"`
	Gain          float64  `json:"gain,omitempty"`
	StateSize     *float64 `json:"state_size,omitempty"` // the sensors' distance from their target

	Scatter []float64 `json:"scatter,omitempty"` // each sensor's recent RMS error about its reference
	// ScatterSeconds is how far back Scatter reaches.
	ScatterSeconds float64 `json:"scatter_s,omitempty"`
	// Moving says that a start or a move of the reference is still part of Scatter and RunningCost.
	Moving bool `json:"moving,omitempty"`
}

// Telemetry returns the latest signals and costs.
func (l *Loop) Telemetry() Telemetry {
	t := Telemetry{K: l.output.K, Ticks: l.ticks, Mode: l.Mode(), U: slices.Clone(l.output.U), Setpoints: l.setpoints()}
	t.Duty = l.duties()
	t.D = l.disturbances.values()
	if !l.Waiting() {
		t.X = slices.Clone(l.latest())
	}
	d := l.current
	if d == nil {
		return t
	}
	t.PredictedCost = d.Certificate().NominalCost()
	t.CostBound = d.Certificate().CostBound()
	t.Gain = d.Certificate().Gain()
	if l.output.engaged != nil {
		t.RunningCost = d.recent.cost()
		t.Moving = d.recent.older.hasMove
	}
	if l.output.engaged != nil && t.Mode == Running {
		t.Scatter = d.recent.scatter()
		t.ScatterSeconds = float64(d.recent.older.ticks) * l.cfg.Tick.Period.Seconds()
	}
	if t.X != nil {
		target, _ := d.Target()
		size := 0.0
		for i, x := range t.X {
			size = math.Hypot(size, x-target[i])
		}
		t.StateSize = &size
	}
	return t
}

// Current returns the deployed controller, or nil. Only its Result may be used.
func (l *Loop) Current() *Design {
	if l.current == nil {
		return nil
	}
	return l.current.Design
}

// Ticks counts the ticks so far.
func (l *Loop) Ticks() int64 { return l.ticks }
