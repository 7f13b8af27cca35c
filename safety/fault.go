package safety

// Fault names why the supervisor has forced the safe input.
type Fault string

// The faults. Stale clears by itself; all others latch until they are acknowledged.
const (
	NoFault    Fault = ""
	Stale      Fault = "stale"      // samples stopped
	Flapping   Fault = "flapping"   // they keep stopping
	Limit      Fault = "limit"      // a sensor is beyond its min or max
	Spikes     Fault = "spikes"     // several readings in a row cannot be true
	Frozen     Fault = "frozen"     // a sensor has stopped following the plant
	Runaway    Fault = "runaway"    // the sensors do not answer the actuators as they should
	Late       Fault = "late"       // inputs act at another tick than the model has them
	Prediction Fault = "prediction" // the plant does not do what the model says
	Cost       Fault = "cost"       // the loop performs far worse than certified
)

// Latches reports whether the fault holds until it is acknowledged.
func (f Fault) Latches() bool { return f != NoFault && f != Stale }

// Drift reports whether the fault suggests that the model no longer fits the plant.
func (f Fault) Drift() bool { return f == Prediction || f == Cost }

// Trip is a fault with its cause in words.
type Trip struct {
	Fault  Fault  `json:"fault"`
	Reason string `json:"reason"`
}

// Verdict says what may be sent at this tick.
type Verdict int

// The verdicts. The zero value is the cautious one.
const (
	SendSafe Verdict = iota // the safe input
	Hold                    // the last input again: the reading is missing or in doubt
	Proceed                 // the reading is good
)
