//go:build linux

package hil

import (
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/plant/mqtt"
)

// offers waits until the latest message on a topic is a controller's file, or is empty for no id.
func (w *world) offers(topic, id string) {
	w.t.Helper()
	eventually(w.t, "the controller "+id+" on "+topic, func() bool {
		all := w.on(topic)
		if len(all) == 0 {
			return false
		}
		payload := string(all[len(all)-1].Payload)
		return strings.Contains(payload, id) && (id == "") == (payload == "")
	})
}

func TestAProposalWaitsThroughARestartAndIsRedesigned(t *testing.T) {
	t.Parallel()
	w := newWorld(t, anyBroker(t), quick, "synthesize.review=true", "identify.on_start=false", "tick.clock=lockstep")
	w.simulate(1).run().mode(loop.Idle)
	w.exec("ctl", "identify").exits(0, "send approve")
	first := w.event("proposed").ControllerID
	w.offers(mqtt.ProposedTopic, first)
	w.daemon.signal(syscall.SIGKILL)
	w.mode(loop.Offline)
	w.plant.stop()

	w.set("identify.on_start=true", "tick.clock=plant").simulate(2).run()
	w.status("with the proposal", func(s loop.Status) bool { return s.ProposedID == first && s.ControllerID == "" })
	w.exec("ctl", "redesign", "9").exits(1, "between 1.05 and 5")
	w.exec("ctl", "redesign", "--sensitivity", "1.2").exits(0, "dip after a load")
	second := w.event("proposed").ControllerID
	w.offers(mqtt.ProposedTopic, second)
	w.exec("ctl", "approve", first).exits(1, "the proposed controller is "+second)
	w.plant.next(10)
	if slices.ContainsFunc(w.plant.past(), isDriven) {
		t.Fatal("the plant was driven before approve")
	}

	w.exec("ctl", "approve", second).exits(0, "")
	w.holds()
	w.offers(mqtt.ControllerTopic, second)
	w.offers(mqtt.ProposedTopic, "")
	w.status("with the sensitivity", func(s loop.Status) bool { return s.Sensitivity == 1.2 && s.ProposedID == "" && s.Warning == "" })
}
