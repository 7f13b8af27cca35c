package plant

// Sample is one reading of all sensors: the payload of the state topic.
type Sample struct {
	K     int64     `json:"k"`               // counts samples, across resets too
	X     []float64 `json:"x"`               // nil where the reading could not be used
	U     []float64 `json:"u,omitempty"`     // the input that really acted since the sample before
	D     []float64 `json:"d,omitempty"`     // the measured disturbances; NaN where one is missing
	Epoch int64     `json:"epoch,omitempty"` // the last reset carried out
	Boot  float64   `json:"boot,omitempty"`  // changes when the plant restarts
}

// Input answers a Sample: the payload of the input topic.
type Input struct {
	K        int64     `json:"k"`
	U        []float64 `json:"u"`
	TTL      float64   `json:"ttl_ms,omitempty"` // milliseconds from the sending of sample K; 0 in lockstep
	Instance string    `json:"instance"`
	Reset    *int64    `json:"reset,omitempty"` // asks for a reset where it differs from the plant's epoch
}

// Command is an operator's request: the payload of the cmd topic.
type Command struct {
	Cmd    string             `json:"cmd"`
	ID     string             `json:"id,omitempty"`     // returned in the events that answer it
	Ticks  int                `json:"ticks,omitempty"`  // refine: how long to dither
	Fresh  bool               `json:"fresh,omitempty"`  // identify, refine: do not build on earlier data
	Values map[string]float64 `json:"values,omitempty"` // setpoint: by sensor name; manual: by actuator name
	Over   Duration           `json:"over,omitempty"`   // setpoint: the length of a ramp
	Steps  []ProgramStep      `json:"steps,omitempty"`  // program
	Then   string             `json:"then,omitempty"`   // program: ThenHold, which is the default, or ThenStop

	Sensitivity  *float64 `json:"sensitivity,omitempty"`   // redesign: nil keeps the present one
	ControllerID string   `json:"controller_id,omitempty"` // approve, discard: the proposal that is meant; empty for whichever waits
}
