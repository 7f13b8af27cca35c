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

func pathOfTrap(t *testing.T, command string) synthesize.PathSummary {
	type fitted struct {
		Diagnostics struct{ Paths []synthesize.PathSummary }
	}
	return decode[fitted]([]byte(fitTrap(t, command).exits(0, "certified").out.String())).Diagnostics.Paths[0]
}

func TestMisleadingLogsGiveTheTrueGain(t *testing.T) {
	t.Parallel()
	for command, gain := range map[string]float64{
		"probe_open.csv -c oven.yaml":                         4,
		"whole_seconds.csv --sensors temp --actuators heater": 4,
	} {
		Near(t, command, *pathOfTrap(t, command).SteadyGain, gain, 0.05)
	}
}

func TestAHuntingLoopLeavesItsGainOpen(t *testing.T) {
	t.Parallel()
	const trueGain = 700
	if gain := pathOfTrap(t, "hunting_pid.csv -c hotend.yaml").SteadyGainRange; !gain.Holds(trueGain) {
		t.Errorf("the gain is said to lie in %+v", gain)
	}
}

func TestLogsThatSupportNoModelAreRefused(t *testing.T) {
	t.Parallel()
	problem := fitTrap(t, "servo_repeats.csv -c servo.yaml").exits(0, "synth will refuse").out.String()
	piped(t, problem, "synth", "-").exits(3, "")
	piped(t, problem, "export", "-", "--as", "pid").exits(3, "")
	fitTrap(t, "empty_cells.xlsx --sensors temp --actuators heater").exits(2, "empty cells")
}
