package plant

// ProgramStep is one step of the command program: a ramp to some setpoints, and then a hold.
type ProgramStep struct {
	Values map[string]float64 `json:"values,omitempty"` // by sensor name; none for a plain hold
	Over   Duration           `json:"over,omitempty"`   // 0 sets them at once
	Hold   Duration           `json:"hold,omitempty"`

	// Within, if not 0, lets the step's time count only while each of its sensors is this near its reference.
	Within float64 `json:"within,omitempty"`
}

// What may follow a program's last step.
const (
	ThenHold = "hold" // the last setpoints stay
	ThenStop = "stop" // the loop stops
)

// MaxProgramSteps bounds a program, which is stored again and again as it runs.
const MaxProgramSteps = 100
