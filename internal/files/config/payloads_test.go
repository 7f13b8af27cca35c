package config

import (
	"testing"

	. "github.com/coarseid/coarseid/internal/testkit"
)

func TestPayloads(t *testing.T) {
	for _, c := range []struct {
		keys  string
		value float64
		want  string
	}{
		{"cycle: 1m", 100, "ON"},
		{"cycle: 1m", 0, "OFF"},
		{"cycle: 1m, payload_on: true, payload_off: 0", 100, "true"},
		{"cycle: 1m, payload: 'p={value}'", 100, "p=100"},
		{"step: 0.1", 0.1 * 7, "0.7"},
		{"step: 1, payload: 'b={value}', payload_safe: off", 35, "b=35"},
		{"step: 1, payload: 'b={value}', payload_safe: off", 0, "off"},
		{"step: 5, payload: '{value},{reverse}'", 35, "35,65"},
		{"unit: W", 1e-7, "0.0000001"},
	} {
		file := "name: n\ntick: {period: 10s}\nsensors: [{name: t}]\nactuators: [{name: q, min: 0, max: 100, safe: 0, topic: q, " + c.keys + "}]"
		if got := Must(read(file, ".yaml")).Actuators[0].Setting(c.value); got != c.want {
			t.Errorf("%s: got %q for %g", c.keys, got, c.value)
		}
	}
}
