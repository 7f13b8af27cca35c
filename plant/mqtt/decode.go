package mqtt

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/coarseid/coarseid/internal/files/text"
	"github.com/coarseid/coarseid/plant"
)

const (
	// maxCount keeps counts exact in any language's numbers, and their differences from overflowing.
	maxCount = 1 << 53
	// maxReading keeps the squares of readings finite.
	maxReading = 1e30
	// maxID bounds what the daemon must remember of each command.
	maxID = 256
	// maxWord and maxNumber are the longest payloads that are read as a bare command and as a bare number.
	maxWord   = 100
	maxNumber = 400
	// padding is what devices and shells put around a bare word or number.
	padding = "\uFEFF\x00 \t\r\n\""
)

// Python's and many firmwares' JSON writers emit these, though JSON has no such numbers.
var nonNumbers = regexp.MustCompile(`(?i)([\[,:]\s*)[-+]?(nan|infinity|inf)\b`)

func unmarshal(payload []byte, v any) error {
	if len(payload) > MaxPayload {
		return fmt.Errorf("the payload has %d bytes, past the limit of %d", len(payload), MaxPayload)
	}
	payload = bytes.TrimPrefix(payload, []byte("\uFEFF"))
	payload = bytes.TrimRight(payload, "\x00")
	err := json.Unmarshal(payload, v)
	if err != nil && errors.As(err, new(*json.SyntaxError)) {
		err = json.Unmarshal(nonNumbers.ReplaceAll(payload, []byte("${1}null")), v)
	}
	if err != nil {
		return fmt.Errorf("%q is not a JSON object", text.Excerpt(payload))
	}
	return nil
}

// member is a key of a JSON object, and where its value goes.
type member struct {
	key  string
	into any
}

// unmarshalMembers matches keys exactly. encoding/json would take an unknown X for x.
func unmarshalMembers(payload []byte, members ...member) error {
	var object map[string]json.RawMessage
	err := unmarshal(payload, &object)
	for _, f := range members {
		raw := object[f.key]
		if raw == nil {
			continue
		}
		// The other members are still read after an error, so that a command keeps its id.
		memberErr := json.Unmarshal(raw, f.into)
		if memberErr != nil && err == nil {
			err = fmt.Errorf("%s cannot be %s", f.key, text.Excerpt(string(raw)))
		}
	}
	return err
}

// numbers is a JSON list of finite numbers. Anything else decodes as nil, without an error.
type numbers []float64

func (n *numbers) UnmarshalJSON(data []byte) error {
	*n = nil
	if data[0] != '[' {
		return nil
	}
	values := make([]float64, 0, bytes.Count(data, []byte(","))+1)
	for item := range bytes.SplitSeq(data[1:len(data)-1], []byte(",")) {
		v, err := strconv.ParseFloat(string(bytes.TrimSpace(item)), 64)
		if err != nil || math.Abs(v) > maxReading {
			return nil // A bad reading must not hide the sample's count.
		}
		values = append(values, v)
	}
	*n = values
	return nil
}

func count(name string, v *float64) (int64, error) {
	if v == nil || *v != math.Trunc(*v) || math.Abs(*v) >= maxCount {
		return 0, fmt.Errorf("%s must be a whole number, below 2^53", name)
	}
	return int64(*v), nil
}

// DecodeSample reads a state message. If only the readings are unusable, it
// returns the sample with a nil X: the tick still happened.
func DecodeSample(payload []byte, sensors, actuators int) (plant.Sample, error) {
	if s, ok := scanSample(payload, sensors, actuators); ok {
		return s, nil
	}
	return decodeSample(payload, sensors, actuators)
}

func decodeSample(payload []byte, sensors, actuators int) (s plant.Sample, err error) {
	var m struct {
		K     *float64
		X, U  numbers
		Epoch float64
		Boot  any
	}
	err = unmarshalMembers(payload, member{"k", &m.K}, member{"x", &m.X}, member{"u", &m.U}, member{"d", (*disturbanceList)(&s.D)}, member{"epoch", &m.Epoch}, member{"boot", &m.Boot})
	if err != nil {
		return s, err
	}
	s.K, err = count("k", m.K)
	if err != nil {
		return s, err
	}
	s.Epoch, err = count("epoch", &m.Epoch)
	if err != nil {
		return s, err
	}
	switch boot := m.Boot.(type) {
	case float64:
		s.Boot = boot
	case string:
		s.Boot = float64(crc32.ChecksumIEEE([]byte(boot)))
	}
	if len(m.X) == sensors {
		s.X = m.X
	}
	if len(m.U) == actuators {
		s.U = m.U
	}
	return s, nil
}

// DecodeInput reads an input message.
func DecodeInput(payload []byte, actuators int) (in plant.Input, err error) {
	var k *float64
	err = unmarshalMembers(payload, member{"k", &k}, member{"u", (*numbers)(&in.U)}, member{"ttl_ms", &in.TTL},
		member{"instance", &in.Instance}, member{"reset", &in.Reset})
	if err != nil {
		return in, err
	}
	if len(in.U) != actuators {
		return in, fmt.Errorf("u must list %d finite numbers", actuators)
	}
	in.K, err = count("k", k)
	return in, err
}

// bare returns the start of a payload, up to a limit, without its padding.
func bare(payload []byte, limit int) string {
	return strings.Trim(string(payload[:min(len(payload), limit)]), padding)
}

// decodeID returns the value of a JSON string, or the text of any other JSON value.
func decodeID(raw json.RawMessage) string {
	var id string
	if err := json.Unmarshal(raw, &id); err != nil {
		return string(raw)
	}
	return id
}

// DecodeCommand reads a command: a bare word, or a JSON object. With an error it
// still returns the ID if it found one, so that the sender can be told.
func DecodeCommand(payload []byte) (c plant.Command, err error) {
	word := bare(payload, maxWord)
	if !strings.HasPrefix(word, "{") && len(payload) <= maxWord {
		return plant.Command{Cmd: strings.ToLower(word)}, nil
	}
	var m struct {
		Cmd   string
		ID    json.RawMessage
		Ticks *float64
	}
	err = unmarshalMembers(payload, member{"cmd", &m.Cmd}, member{"id", &m.ID})
	c.Cmd = strings.ToLower(m.Cmd)
	// A command reads only its own fields, so that a bad field elsewhere cannot keep stop from running.
	switch {
	case err != nil:
	case c.Cmd == "refine":
		err = unmarshalMembers(payload, member{"ticks", &m.Ticks}, member{"fresh", &c.Fresh})
	case c.Cmd == "setpoint":
		c.Values, c.Over, err = decodeRamp(payload)
	case c.Cmd == "manual":
		c.Values, err = decodeValues(payload)
	case c.Cmd == "program":
		c.Steps, c.Then, err = decodeProgram(payload)
	case c.Cmd == "redesign":
		c.Sensitivity, err = decodeSensitivity(payload)
	case c.Cmd == "approve" || c.Cmd == "discard":
		c.ControllerID, err = decodeControllerID(payload)
	}
	c.ID = decodeID(m.ID)
	switch {
	case len(c.ID) > maxID:
		return plant.Command{}, fmt.Errorf("id has %d bytes, past the limit of %d", len(c.ID), maxID)
	case err != nil:
		return c, err
	case m.Ticks != nil && (*m.Ticks < 1 || *m.Ticks != math.Trunc(*m.Ticks)):
		return c, fmt.Errorf("ticks is %g; it must be a whole number, at least 1", *m.Ticks)
	case m.Ticks != nil:
		c.Ticks = int(min(*m.Ticks, math.MaxInt32))
	}
	return c, nil
}

// ErrNoField is DecodeReading's error for a message that does not have the field at all.
// Such a message is about something else, and says nothing of the sensor.
var ErrNoField = errors.New("the message has no such field")

// DecodeReading reads one number from an ordinary device: the whole payload, or
// what a dotted path finds in its JSON. A number in quotes counts as a number.
func DecodeReading(payload []byte, field string) (float64, error) {
	found := bare(payload, maxNumber)
	if field != "" {
		var tree any
		if err := unmarshal(payload, &tree); err != nil {
			return 0, fmt.Errorf("%w: %w", ErrNoField, err)
		}
		value, present := lookUp(tree, field)
		if !present {
			return 0, fmt.Errorf("%w: %s is not in %q", ErrNoField, field, text.Excerpt(payload))
		}
		if value == nil {
			return 0, fmt.Errorf("%s is null in %q", field, text.Excerpt(payload))
		}
		found = strings.TrimSpace(fmt.Sprint(value))
	}
	v, err := strconv.ParseFloat(found, 64)
	switch {
	case field == "" && strings.HasPrefix(found, "{"):
		return 0, fmt.Errorf("%q is JSON; name the number in it with field", text.Excerpt(payload))
	case err != nil || !(math.Abs(v) <= maxReading) || field == "" && len(payload) > maxNumber:
		return 0, fmt.Errorf("%q is not a reading", text.Excerpt(found))
	}
	return v, nil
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
