package mqtt

import (
	"encoding/json"
	"math"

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
		v, ok := parseNumber(string(item))
		if !ok {
			v = math.NaN()
		}
		*d = append(*d, v)
	}
	return nil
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
