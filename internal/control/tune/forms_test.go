package tune

import (
	"os"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/files/logfile"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

func fitForm(t *testing.T, name string) *Report {
	file := Must(os.Open(Case(t, "forms/"+name)))
	defer file.Close()
	log := Must(logfile.Read(file, logfile.Columns{Sensors: []string{"temp"}, Actuators: []string{"heater"}}))
	goal := Goal{Sensors: []plant.Sensor{{Name: "temp"}}, Actuators: []plant.Actuator{{Name: "heater"}}}
	return Run(t.Context(), &Job{Goal: goal, Logged: true, Data: log.Data, Identify: identify.Options{Trials: 200}})
}

func TestStepTestsAndThermostatsGiveTheSteadyGain(t *testing.T) {
	for name, want := range map[string]float64{"step_from_rest.csv": 0.667, "step_with_dead_time.csv": 2, "oversampled_thermostat.csv": 100} {
		report := fitForm(t, name)
		if report.Result.Certificate == nil {
			t.Errorf("%s: %s", name, report.Result.Reason)
			continue
		}
		const steps = 2000
		if gain := feedback.Steps(&report.Fitted.Model, []float64{1}, steps, true)[steps].V[0]; gain < 0.85*want || gain > 1.15*want {
			t.Errorf("%s: the gain is %.3g, not %g", name, gain, want)
		}
	}
}

func TestLogHeldByItsPIDIsRefused(t *testing.T) {
	if report := fitForm(t, "held_by_pid.csv"); report.Fitted != nil || !strings.Contains(report.Result.Reason, "the loop was closed") {
		t.Errorf("%+v", report.Result)
	}
}
