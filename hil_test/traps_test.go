//go:build linux

package hil

import (
	"strings"
	"testing"

	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/synthesize"
)

func fitTrap(t *testing.T, command string) *process {
	args := []string{"fit"}
	for _, word := range strings.Fields(command) {
		if strings.HasSuffix(word, ".csv") || strings.HasSuffix(word, ".yaml") || strings.HasSuffix(word, ".xlsx") {
			word = Case(t, "traps/"+word)
		}
		args = append(args, word)
	}
	return coarseidd(t, args...)
}

func TestMisleadingLogsGiveTheTrueGain(t *testing.T) {
	t.Parallel()
	for command, gain := range map[string]float64{
		"probe_open.csv -c oven.yaml":                         4,
		"whole_seconds.csv --sensors temp --actuators heater": 4,
	} {
		problem := decode[struct {
			Diagnostics struct{ Paths []synthesize.PathSummary }
		}]([]byte(fitTrap(t, command).exits(0, "certified").out.String()))
		Near(t, command, *problem.Diagnostics.Paths[0].SteadyGain, gain, 0.05)
	}
}

func TestLogsThatSupportNoModelAreRefused(t *testing.T) {
	t.Parallel()
	fitTrap(t, "hunting_pid.csv -c hotend.yaml").exits(3, "record a step test")
	problem := fitTrap(t, "servo_repeats.csv -c servo.yaml").exits(0, "synth will refuse").out.String()
	piped(t, problem, "synth", "-").exits(3, "")
	piped(t, problem, "export", "-", "--as", "pid").exits(3, "")
	fitTrap(t, "empty_cells.xlsx --sensors temp --actuators heater").exits(2, "empty cells")
}
