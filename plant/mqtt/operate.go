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

// values is a JSON object of numbers by name. A nil stands for what JSON has no number for.
type values map[string]*float64

func (v values) finite() (map[string]float64, error) {
	if len(v) == 0 {
		return nil, nil
	}
	numbers := map[string]float64{}
	for name, number := range v {
		if number == nil || math.Abs(*number) > maxReading {
			return nil, fmt.Errorf("the value for %q must be a finite number", text.Excerpt(name))
		}
		numbers[name] = *number
	}
	return numbers, nil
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
	numbers, err := decodeValues(payload)
	if err != nil {
		return nil, 0, err
	}
	var raw json.RawMessage
	if err := unmarshalMembers(payload, member{"over", &raw}); err != nil {
		return nil, 0, err
	}
	over, err := decodeDuration("over", raw)
	return numbers, over, err
}

func decodeValues(payload []byte) (map[string]float64, error) {
	var v values
	if err := unmarshalMembers(payload, member{"values", &v}); err != nil {
		return nil, err
	}
	return v.finite()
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
	known := []string{"values", "over", "hold"}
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
	return step, err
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

// DecodeSetpoint reads the bare number of a SetTopic, as the command that it stands for.
func DecodeSetpoint(sensor string, payload []byte) (plant.Command, error) {
	c := plant.Command{Cmd: "setpoint"}
	v, err := DecodeReading(payload, "")
	if err != nil {
		return c, fmt.Errorf("%q is not a setpoint for %q; send a bare number, such as 21.5", text.Excerpt(payload), text.Excerpt(sensor))
	}
	c.Values = map[string]float64{sensor: v}
	return c, nil
}
