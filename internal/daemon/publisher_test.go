package daemon

import (
	"testing"

	"go.uber.org/zap"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/files/example"
	"github.com/coarseid/coarseid/internal/network/link"
	"github.com/coarseid/coarseid/internal/store"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant/mqtt"
)

// A redesign with nothing changed gives the same controller again, and that says nothing about the broker.
func TestOnlyReconnectionsCountAgainstAController(t *testing.T) {
	cfg := Must(example.Config("heater", map[string]string{"store.dir": "../store/testdata/format1"}))
	design := Must(store.Peek(t.Context(), cfg)).Current
	for _, reconnected := range []bool{false, true} {
		p := &publisher{log: zap.NewNop(), queue: make(chan link.Message, backlogSize), offers: map[string]offer{}}
		r := &effectRunner{d: &Daemon{cfg: cfg}, publisher: p}
		for range maxOffers + 1 {
			r.publish(&work{Effects: loop.Effects{Controller: !reconnected}, reconnected: reconnected, design: design, status: &loop.Status{}})
		}
		var last link.Message
		for len(p.queue) > 0 {
			if m := <-p.queue; m.Topic == r.d.topic(mqtt.ControllerTopic) {
				last = m
			}
		}
		if cleared := len(last.Payload) == 0; cleared != reconnected {
			t.Errorf("with reconnections %t, the topic holds %d bytes", reconnected, len(last.Payload))
		}
	}
}
