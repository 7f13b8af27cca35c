package synthesize

import (
	"encoding/json"
	"math"
)

// Summary says what was learnt of a plant, and what its loop will do, in the signals' own units.
// It is for people: no certificate rests on it. A figure that does not exist is nil.
type Summary struct {
	Units   map[string]string `json:"units,omitempty"`    // by the signal's name
	InTicks bool              `json:"in_ticks,omitempty"` // the period is not known, so times are in ticks and not in seconds
	Rough   bool              `json:"rough,omitempty"`    // the data speak against the model, so its ranges may be too narrow

	// WarmUp is the time at the start of the data that was left out of the fit.
	WarmUp float64 `json:"warm_up_s,omitempty"`

	// Doubling is the time in which an unstable plant, left alone, doubles a deviation.
	Doubling      *float64  `json:"doubling_s,omitempty"`
	DoublingRange *Interval `json:"doubling_s_range,omitempty"`

	Paths []PathSummary `json:"paths"`
	Loops []LoopSummary `json:"loops,omitempty"` // none after a refusal
}

// PathSummary describes how one sensor answers a step of one actuator, as a first-order lag after a dead time.
// That lag passes 28% and 63% of its way when the model does. The ranges are those of the model's set.
type PathSummary struct {
	Sensor   string `json:"sensor"`
	Actuator string `json:"actuator"`

	// A path that does not settle has no gain and no time constant. One whose effect is not clear has no times.
	SteadyGain        *float64  `json:"steady_gain"`
	SteadyGainRange   *Interval `json:"steady_gain_range"`
	TimeConstant      *float64  `json:"time_constant_s"`
	TimeConstantRange *Interval `json:"time_constant_s_range"`
	DeadTime          *float64  `json:"dead_time_s"`
	DeadTimeRange     *Interval `json:"dead_time_s_range"`

	// Rate is how fast a unit of the actuator moves the sensor at first. It is given where the path may not settle.
	Rate      *float64  `json:"rate_per_s,omitempty"`
	RateRange *Interval `json:"rate_per_s_range,omitempty"`
}

// LoopSummary predicts how the controller holds one sensor.
type LoopSummary struct {
	Sensor string `json:"sensor"`

	// Seen is the range of the sensor over which the model was seen to hold. Curved says that the plant departs from it, there or further off.
	Seen   *Interval `json:"seen,omitempty"`
	Curved bool      `json:"curved,omitempty"`

	// Step is a change of the setpoint that keeps the actuators off their limits. Settling is the time
	// until the sensor stays within 5% of that change. It is nil if the sensor never does.
	Step      float64  `json:"step"`
	Settling  *float64 `json:"settling_s"`
	Overshoot float64  `json:"overshoot_percent"`

	// LargeStep is a change that the actuators' limits slow down, where those are known.
	LargeStep     float64  `json:"large_step,omitempty"`
	LargeSettling *float64 `json:"large_step_settling_s,omitempty"`
	LargeLimit    string   `json:"large_step_saturates,omitempty"` // an actuator that it drives to a limit

	// LoadDip is the furthest that the sensor strays after a sudden load, as large as a change of Actuator by Load.
	// Recovery is the time until it stays within a tenth of that. It is nil if the sensor never does.
	Actuator string   `json:"actuator"`
	Load     float64  `json:"load"`
	LoadDip  float64  `json:"load_dip"`
	Recovery *float64 `json:"load_recovery_s"`

	// LoadShare is Load as a share of that actuator's whole range, or 0 if the range is not known.
	LoadShare float64 `json:"load_share,omitempty"`

	Scatter float64  `json:"scatter"`           // the standard deviation of the readings at rest
	Ripple  float64  `json:"ripple,omitempty"`  // about how far relays' pulses take it either way; the other figures leave that out
	Margins *Margins `json:"margins,omitempty"` // of the loop that is opened at Actuator
}

// Interval is a range of values. As JSON it is a list of its two ends, with null for one that is infinite.
type Interval struct{ Low, High float64 }

// Holds reports whether a value lies in the interval.
func (r Interval) Holds(v float64) bool { return r.Low <= v && v <= r.High }

// MarshalJSON writes the two ends.
func (r Interval) MarshalJSON() ([]byte, error) {
	var ends [2]*float64
	for i, end := range []float64{r.Low, r.High} {
		if !math.IsInf(end, 0) && !math.IsNaN(end) {
			ends[i] = &end
		}
	}
	return json.Marshal(ends)
}

// UnmarshalJSON reads the two ends.
func (r *Interval) UnmarshalJSON(data []byte) error {
	// Decoding null leaves a number as it is.
	ends := [2]float64{math.Inf(-1), math.Inf(1)}
	err := json.Unmarshal(data, &ends)
	*r = Interval{ends[0], ends[1]}
	return err
}
