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

// parseNumber reports whether the text is a number within maxReading.
func parseNumber(s string) (v float64, ok bool) {
	v, err := strconv.ParseFloat(s, 64)
	return v, err == nil && math.Abs(v) <= maxReading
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
		v, ok := parseNumber(string(bytes.TrimSpace(item)))
		if !ok {
			return nil // A bad reading must not hide the sample's count.
		}
		values = append(values, v)
	}
	*n = values
	return nil
}

// disturbanceList is a sample's d. An entry that is no number decodes as NaN, and anything but a list as nil.
type disturbanceList []float64

func (d *disturbanceList) UnmarshalJSON(data []byte) error {
	*d = nil
	var items []json.RawMessage
	if json.Unmarshal(data, &items) != nil {
		return nil //nolint:nilerr // A bad disturbance must not hide the readings.
	}
	for _, item := range items {
		v, ok := parseNumber(string(item))
		if !ok {
			v = math.NaN()
		}
		*d = append(*d, v)
	}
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
