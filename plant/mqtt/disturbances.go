package mqtt

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// disturbanceList is a sample's d. An entry that is no number decodes as NaN, and anything but a list as nil.
type disturbanceList []float64

func (d *disturbanceList) UnmarshalJSON(data []byte) error {
	*d = nil
	var items []json.RawMessage
	if json.Unmarshal(data, &items) != nil {
		return nil //nolint:nilerr // A bad disturbance must not hide the readings.
	}
	for _, item := range items {
		v, err := strconv.ParseFloat(string(item), 64)
		if err != nil || math.Abs(v) > maxReading {
			v = math.NaN()
		}
		*d = append(*d, v)
	}
	return nil
}

// disturbances reads a list of any length.
func (c *scanner) disturbances() []float64 {
	list, _, _ := bytes.Cut(c.rest, []byte("]"))
	return c.list(bytes.Count(list, []byte(",")) + 1)
}

// disturbancesOf returns a device's disturbances, or nil if it has none that JSON can carry.
func disturbancesOf(device plant.Device) []float64 {
	if disturbed, ok := device.(plant.Disturbed); ok {
		if d := disturbed.Disturbances(); la.Finite(d...) {
			return d
		}
	}
	return nil
}

// DecodeDisturbance is DecodeReading for a signal that may be a switch. On and true count as 1, and off and false as 0.
func DecodeDisturbance(payload []byte, field string) (float64, error) {
	word := bare(payload, maxWord)
	var tree any
	if field != "" && unmarshal(payload, &tree) == nil {
		value, _ := lookUp(tree, field)
		word = fmt.Sprint(value)
	} else if field != "" {
		word = ""
	}
	switch strings.ToLower(word) {
	case "on", "true":
		return 1, nil
	case "off", "false":
		return 0, nil
	}
	return DecodeReading(payload, field)
}
