//go:build linux

package hil

import (
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/network/link"
	"github.com/coarseid/coarseid/plant/mqtt"
)

// fridge has an off-time that is far longer than a reconnection takes.
const fridge = `
name: fridge
tick: {period: 100ms}
sensors: [{name: air, topic: fridge/air, max_age: 1h}]
actuators: [{name: compressor, min: 0, max: 1, safe: 0, cycle: 1s, min_off: 1s, topic: fridge/set}]
safety: {stale_ticks: 100}
`

func TestRelayKeepsItsOffTimeAfterItsConnectionDrops(t *testing.T) {
	t.Parallel()
	const minOff = time.Second
	b := anyBroker(t)
	w := newWorld(t, b, fridge, "mqtt.prefix=fridge")
	var connection atomic.Pointer[client]
	w.set("mqtt.broker=" + relay(t, b, func(c client, _ packets.ControlPacket) bool {
		if c.connect.WillTopic == "fridge/set" {
			connection.Store(&c)
		}
		return true
	}))

	var mu sync.Mutex
	var on bool
	var starts []time.Time
	listen(t, mqtt.Broker{URL: b.url()}, "fridge/set", func(m link.Message) {
		mu.Lock()
		defer mu.Unlock()
		wasOn := on
		on = string(m.Payload) == "ON"
		if on && !wasOn {
			starts = append(starts, time.Now())
		}
	})
	started := func() []time.Time {
		mu.Lock()
		defer mu.Unlock()
		return slices.Clone(starts)
	}

	w.run().mode(loop.Idle)
	w.send(`{"cmd":"manual","values":{"compressor":1}}`)
	eventually(t, "the compressor to start", func() bool {
		w.publish("/air", "4", false)
		return len(started()) == 1
	})
	// The will is timed from its cause, since a busy host may be late to hear it.
	dropped := time.Now()
	_ = connection.Load().Close()
	eventually(t, "the will, and another start", func() bool { return len(started()) == 2 })
	if off := started()[1].Sub(dropped); off < minOff {
		t.Errorf("the compressor was off for %v", off)
	}
}
