package loop_test

import (
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/plant"
)

func TestARelayShowsItsDutyWhetherOnOrOff(t *testing.T) {
	p := playing(t, "plant kettle identify.on_start=false", "run 2", `send {"cmd":"manual","values":{"element":43}}`, "event accepted")
	seen := map[string]bool{}
	for range 36 {
		p.play("run 1")
		now, relay := p.Loop.Telemetry(), p.Loop.Status().Relays["element"]
		if *now.Duty[0] != 43 || relay.On != (now.U[0] == 100) {
			t.Fatalf("the duty is %g and the input %g, and the status has %+v", *now.Duty[0], now.U[0], relay)
		}
		seen[relay.Describe("%")] = true
	}
	if !seen["43% (on now)"] || !seen["43% (off now)"] {
		t.Errorf("the status said %v", seen)
	}
	p.play("send stop")
	if relay := p.Loop.Status().Relays["element"]; relay != (loop.Relay{}) {
		t.Errorf("after stop the relay is %+v", relay)
	}
}

func TestAReviewSaysThatNothingHoldsThePlantAndWhatARedesignChanges(t *testing.T) {
	t.Parallel()
	p := playing(t, "plant cold.yaml synthesize.review=true", "within 1 accepted identify", "phase steering 100", "run 1")
	if s := p.Loop.Status(); !(s.Experiment.Targets["x"] > 39 && s.Experiment.Targets["x"] < 45) || !strings.Contains(s.Reason, "known only once it is there") {
		t.Errorf("while steering to %v the reason is %q", s.Experiment.Targets, s.Reason)
	}
	first := p.Await(1000)
	if s := p.Loop.Status(); first.Comparison != nil || !strings.Contains(s.Reason, "nothing holds the plant, since the safe input is in force (u at 0)") {
		t.Fatalf("after %+v the reason is %q", first, s.Reason)
	}
	if duty := p.Loop.Telemetry().Duty; duty != nil {
		t.Errorf("a plant without relays has the duties %v", duty)
	}
	p.Command(plant.Command{Cmd: "redesign", Sensitivity: new(1.3)})
	if e := p.Await(5); e.ComparedWith != first.ControllerID || len(e.Comparison) != 1 {
		t.Errorf("the redesign is compared with %q, in %q", e.ComparedWith, e.Comparison)
	}
}
