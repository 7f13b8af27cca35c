package daemon

import (
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/daemon/logging"
	"github.com/coarseid/coarseid/internal/files/example"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/synthesize"
)

// wantLogged checks that the reporter of a kettle writes some texts, in their order.
func wantLogged(t *testing.T, format string, report func(*reporter), texts ...string) {
	t.Helper()
	var out strings.Builder
	log, flush := logging.New(&out, "info", format)
	report(&reporter{log: log, goal: Must(example.Config("kettle", nil)).Goal()})
	flush()
	rest := out.String()
	for _, text := range texts {
		_, after, found := strings.Cut(rest, text)
		if !found {
			t.Fatalf("%q is missing or out of order in\n%s", text, out.String())
		}
		rest = after
	}
}

func TestTheLogGivesARelaysDuty(t *testing.T) {
	now := Telemetry{Telemetry: loop.Telemetry{X: []float64{66}, Setpoints: []*float64{new(66.0)}, U: []float64{100}, Duty: []*float64{new(43.0)},
		Scatter: []float64{0.3}, Moving: true}}
	report := func(r *reporter) { r.log.Info("running", r.signalFields(now)...) }
	wantLogged(t, "text", report, `outputs="element:43% (on now)" rms_error=`)
	wantLogged(t, "json", report, `"outputs":{"element":100},"duty":{"element":43}`, `"moving":true`)
}

func TestTheLogFollowsTheSteering(t *testing.T) {
	status := &loop.Status{Reason: "a little short", Experiment: &loop.Progress{Phase: "steering", Targets: map[string]float64{"water": 63}}}
	report := func(r *reporter) { r.follow(status, Telemetry{Telemetry: loop.Telemetry{X: []float64{40}}}, nil) }
	wantLogged(t, "text", report, "readings=water:40°C heading_for=water:63°C", "a little short")
}

func TestPlainWordsLeadAnExtensionAndEndADesign(t *testing.T) {
	events := []loop.Event{
		{Event: "extended", Reason: "too uncertain", Advice: "no action"},
		{Event: "proposed", Gain: 0.2, Summary: &synthesize.Summary{Loops: []synthesize.LoopSummary{{Sensor: "water"}}}, Comparison: []string{"53 s → 82 s"}},
	}
	wantLogged(t, "text", func(r *reporter) { r.events(events) }, "no action", "too uncertain", "gain=0.2", "the loop, as predicted", "53 s → 82 s")
}
