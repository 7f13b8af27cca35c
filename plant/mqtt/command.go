package mqtt

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/coarseid/coarseid/internal/files/text"
	"github.com/coarseid/coarseid/plant"
)

// maxID bounds what the daemon must remember of each command.
const maxID = 256

// DecodeCommand reads a command: a bare word, or a JSON object. With an error it
// still returns the ID if it found one, so that the sender can be told.
func DecodeCommand(payload []byte) (c plant.Command, err error) {
	word := bare(payload, maxWord)
	if !strings.HasPrefix(word, "{") && len(payload) <= maxWord {
		return plant.Command{Cmd: strings.ToLower(word)}, nil
	}
	var id json.RawMessage
	err = unmarshalMembers(payload, member{"cmd", &c.Cmd}, member{"id", &id})
	c.Cmd = strings.ToLower(c.Cmd)
	c.ID = decodeID(id)
	if len(c.ID) > maxID {
		return plant.Command{}, fmt.Errorf("id has %d bytes, past the limit of %d", len(c.ID), maxID)
	}
	if err != nil {
		return c, err
	}
	// A command reads only its own fields, so that a bad field elsewhere cannot keep stop from running.
	switch c.Cmd {
	case "identify":
		err = unmarshalMembers(payload, member{"fresh", &c.Fresh})
	case "refine":
		c.Ticks, c.Fresh, err = decodeRefine(payload)
	case "setpoint":
		c.Values, c.Over, err = decodeRamp(payload)
	case "manual":
		c.Values, err = decodeValues(payload)
	case "program":
		c.Steps, c.Then, err = decodeProgram(payload)
	case "redesign":
		c.Sensitivity, err = decodeSensitivity(payload)
	case "approve", "discard":
		c.ControllerID, err = decodeControllerID(payload)
	}
	return c, err
}

// decodeID returns the value of a JSON string, or the text of any other JSON value.
func decodeID(raw json.RawMessage) string {
	var id string
	if err := json.Unmarshal(raw, &id); err != nil {
		return string(raw)
	}
	return id
}

func decodeRefine(payload []byte) (ticks int, fresh bool, err error) {
	var n *float64
	err = unmarshalMembers(payload, member{"ticks", &n}, member{"fresh", &fresh})
	if err != nil || n == nil {
		return 0, fresh, err
	}
	if *n < 1 || *n != math.Trunc(*n) {
		return 0, fresh, fmt.Errorf("ticks is %g; it must be a whole number, at least 1", *n)
	}
	return int(min(*n, math.MaxInt32)), fresh, nil
}

// decodeDuration reads the member of that key, which may be absent or null.
func decodeDuration(key string, raw json.RawMessage) (d plant.Duration, err error) {
	if raw == nil || string(raw) == "null" {
		return 0, nil
	}
	if d.UnmarshalJSON(raw) != nil {
		return 0, fmt.Errorf(`%s is %s; write a time with its unit, such as "90s", "30m" or "2h30m"`, key, text.Excerpt(string(raw)))
	}
	return d, nil
}

// decodeRamp reads the values of a setpoint or a step, and the time to reach them in.
func decodeRamp(payload []byte) (map[string]float64, plant.Duration, error) {
	values, err := decodeValues(payload)
	if err != nil {
		return nil, 0, err
	}
	var raw json.RawMessage
	if err := unmarshalMembers(payload, member{"over", &raw}); err != nil {
		return nil, 0, err
	}
	over, err := decodeDuration("over", raw)
	return values, over, err
}

// decodeValues reads the member values, an object of numbers by name. A null may be a NaN that had no spelling.
func decodeValues(payload []byte) (map[string]float64, error) {
	var found map[string]*float64
	if err := unmarshalMembers(payload, member{"values", &found}); err != nil || len(found) == 0 {
		return nil, err
	}
	values := map[string]float64{}
	for name, v := range found {
		if v == nil || math.Abs(*v) > maxReading {
			return nil, fmt.Errorf("the value for %q must be a finite number", text.Excerpt(name))
		}
		values[name] = *v
	}
	return values, nil
}

func decodeProgram(payload []byte) (steps []plant.ProgramStep, then string, err error) {
	var raw []json.RawMessage
	if err := unmarshalMembers(payload, member{"steps", &raw}, member{"then", &then}); err != nil {
		return nil, "", err
	}
	for i, item := range raw {
		step, err := decodeStep(item)
		if err != nil {
			return nil, "", fmt.Errorf("step %d: %w", i+1, err)
		}
		steps = append(steps, step)
	}
	return steps, strings.ToLower(then), nil
}

// decodeStep refuses keys that it does not know, since a misspelt over would turn a ramp into a jump.
func decodeStep(payload []byte) (step plant.ProgramStep, err error) {
	known := []string{"values", "over", "hold", "within"}
	var object map[string]json.RawMessage
	if err := unmarshal(payload, &object); err != nil {
		return step, err
	}
	for _, key := range slices.Sorted(maps.Keys(object)) {
		if !slices.Contains(known, key) {
			return step, fmt.Errorf("unknown key %q%s", text.Excerpt(key), text.Suggest(key, known))
		}
	}
	step.Values, step.Over, err = decodeRamp(payload)
	if err != nil {
		return step, err
	}
	step.Hold, err = decodeDuration("hold", object["hold"])
	if err != nil {
		return step, err
	}
	step.Within, err = decodeWithin(object["within"])
	return step, err
}

// decodeWithin refuses a null, which may be a NaN that had no spelling, and would keep the step from waiting.
func decodeWithin(raw json.RawMessage) (within float64, err error) {
	if raw != nil && (json.Unmarshal(raw, &within) != nil || within <= 0) {
		return 0, fmt.Errorf("within is %s; write a positive number in the sensor's unit, such as 0.5, or leave it out", text.Excerpt(string(raw)))
	}
	return within, nil
}

// decodeSensitivity returns nil only if the member is absent. A null may be a NaN that had no spelling.
func decodeSensitivity(payload []byte) (*float64, error) {
	var raw json.RawMessage
	if err := unmarshalMembers(payload, member{"sensitivity", &raw}); err != nil || raw == nil {
		return nil, err
	}
	var sensitivity *float64
	if json.Unmarshal(raw, &sensitivity) != nil || sensitivity == nil {
		return nil, fmt.Errorf("sensitivity is %s; write a number such as 1.3, or leave it out", text.Excerpt(string(raw)))
	}
	return sensitivity, nil
}

// decodeControllerID refuses an empty id, which would approve a controller that nobody has seen.
func decodeControllerID(payload []byte) (id string, err error) {
	var raw json.RawMessage
	if err := unmarshalMembers(payload, member{"controller_id", &raw}); err != nil || raw == nil {
		return "", err
	}
	if json.Unmarshal(raw, &id) != nil || id == "" {
		return "", fmt.Errorf("controller_id is %s; give the status's proposed_id as text, or leave it out", text.Excerpt(string(raw)))
	}
	return id, nil
}
