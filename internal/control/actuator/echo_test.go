package actuator_test

import (
	"testing"

	"github.com/coarseid/coarseid/internal/control/actuator"
	"github.com/coarseid/coarseid/plant"
)

func TestEchoShowsWhichCommandActed(t *testing.T) {
	// The range is 128, so that its shares are exact. An echo may be off by 0.64.
	actuators := []plant.Actuator{{Min: 64, Max: 192}}
	ramp := []float64{100, 110, 120, 130, 140, 150, 160, 170, 180, 190}
	for _, c := range []struct {
		name          string
		sent          []float64 // newest first
		echo          float64
		expected, lag int
		telling       bool
	}{
		{"in time", ramp, 100, 0, 0, true},
		{"with few digits", ramp, 100.6, 0, 0, true},
		{"of no command", ramp, 100.7, 0, -1, true},
		{"late", ramp, 120, 0, 2, true},
		{"as late as can be seen", ramp, 180, 0, actuator.MaxEchoLag, true},
		{"later still", ramp, 190, 0, -1, true},
		{"in time again", ramp, 100, 2, 0, true},
		{"before any command", nil, 100, 0, -1, true},
		{"of a steady input", []float64{100, 100, 100, 100}, 100, 2, 2, false},
		{"of a steady input, rounded", []float64{100, 100, 100, 100}, 100.25, 2, 2, false},
		{"of an input that has just become steady", []float64{100, 100, 100, 110}, 100, 2, 2, true},
		{"of two like commands", []float64{100, 110, 110}, 110, 0, 1, true},
		{"only four times nearer to another", []float64{100.5, 100.125}, 100, 0, 0, false},
		{"eight times nearer to another", []float64{100.5, 100.0625}, 100, 0, 1, true},
		{"only four times nearer to its own", []float64{100.125, 100.5}, 100, 0, 0, false},
		{"five times nearer to its own", []float64{100.125, 100.625}, 100, 0, 0, true},
	} {
		sent := func(lag int) []float64 {
			if lag >= len(c.sent) {
				return nil
			}
			return c.sent[lag : lag+1]
		}
		if lag, telling := actuator.EchoLag([]float64{c.echo}, sent, c.expected, actuators); lag != c.lag || telling != c.telling {
			t.Errorf("an echo %s: the lag is %d, and telling is %v", c.name, lag, telling)
		}
	}
}
