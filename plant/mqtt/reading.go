package mqtt

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/coarseid/coarseid/internal/files/text"
)

// ErrNoField is DecodeReading's error for a message that does not have the field at all.
// Such a message is about something else, and says nothing of the sensor.
var ErrNoField = errors.New("the message has no such field")

// DecodeReading reads one number from an ordinary device: the whole payload, or
// what a dotted path finds in its JSON. A number in quotes counts as a number.
func DecodeReading(payload []byte, field string) (float64, error) {
	found, err := findReading(payload, field)
	if err != nil {
		return 0, err
	}
	v, ok := parseNumber(found)
	switch {
	case field == "" && strings.HasPrefix(found, "{"):
		return 0, fmt.Errorf("%q is JSON; name the number in it with field", text.Excerpt(payload))
	case !ok || field == "" && len(payload) > maxNumber:
		return 0, fmt.Errorf("%q is not a reading", text.Excerpt(found))
	}
	return v, nil
}

// DecodeDisturbance is DecodeReading for a signal that may be a switch. On and true count as 1, and off and false as 0.
func DecodeDisturbance(payload []byte, field string) (float64, error) {
	found, err := findReading(payload, field)
	if err != nil {
		return 0, err
	}
	switch strings.ToLower(found) {
	case "on", "true":
		return 1, nil
	case "off", "false":
		return 0, nil
	}
	return DecodeReading(payload, field)
}

// findReading returns the text of the whole payload, or of its field.
func findReading(payload []byte, field string) (string, error) {
	if field == "" {
		return bare(payload, maxNumber), nil
	}
	var tree any
	if err := unmarshal(payload, &tree); err != nil {
		return "", fmt.Errorf("%w: %w", ErrNoField, err)
	}
	value, present := lookUp(tree, field)
	if !present {
		return "", fmt.Errorf("%w: %s is not in %q", ErrNoField, field, text.Excerpt(payload))
	}
	if value == nil {
		return "", fmt.Errorf("%s is null in %q", field, text.Excerpt(payload))
	}
	return strings.TrimSpace(fmt.Sprint(value)), nil
}

// lookUp follows a dotted path through objects and lists. A key may itself hold dots.
// A null on the way makes the value null.
func lookUp(tree any, path string) (value any, present bool) {
	for end := len(path); end > 0; end = strings.LastIndexByte(path[:end], '.') {
		child, ok := childOf(tree, path[:end])
		switch {
		case !ok:
		case child == nil:
			present = true
		case end == len(path):
			return child, true
		default:
			return lookUp(child, path[end+1:])
		}
	}
	return nil, present
}

// childOf returns the member of an object, or the item of a list, that a key names.
func childOf(tree any, key string) (child any, ok bool) {
	switch node := tree.(type) {
	case map[string]any:
		child, ok = node[key]
	case []any:
		i, err := strconv.Atoi(key)
		if err == nil && i >= 0 && i < len(node) {
			return node[i], true
		}
	}
	return child, ok
}
