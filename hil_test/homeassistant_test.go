//go:build linux

package hil

import (
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/network/link"
	. "github.com/coarseid/coarseid/internal/testkit"
)

const announcedOven = `
name: oven
tick: {period: 20ms}
sensors: [{name: t 1, unit: °C, min: 0, max: 100, setpoint: 45, track: true}]
actuators: [{name: u, min: 0, max: 10, safe: 0}]
homeassistant: {discovery: true}
`

// homeAssistant keeps the entities that it is told of, as the real one does.
type homeAssistant struct {
	t    *testing.T
	conn *link.Conn
	sync.Mutex
	entities map[string]map[string]any // by topic
}

func newHomeAssistant(w *world) *homeAssistant {
	h := &homeAssistant{t: w.t, entities: map[string]map[string]any{}}
	h.conn = listen(w.t, Must(w.cfg.Broker()), "homeassistant/+/+/+/config", func(m link.Message) {
		h.Lock()
		defer h.Unlock()
		delete(h.entities, m.Topic)
		if len(m.Payload) > 0 {
			h.entities[m.Topic] = decode[map[string]any](m.Payload)
		}
	})
	return h
}

// has waits until so many entities have a text in their topic, and returns one of them.
func (h *homeAssistant) has(n int, text string) (entity map[string]any) {
	h.t.Helper()
	eventually(h.t, "the entities "+text, func() bool {
		h.Lock()
		defer h.Unlock()
		topics := slices.DeleteFunc(slices.Collect(maps.Keys(h.entities)), func(topic string) bool { return !strings.Contains(topic, text) })
		if len(topics) > 0 {
			entity = h.entities[topics[0]]
		}
		return len(topics) == n
	})
	return entity
}

func (h *homeAssistant) publish(topic any, payload string, retained bool) {
	h.t.Helper()
	if err := h.conn.Publish(h.t.Context(), link.Message{Topic: topic.(string), Payload: []byte(payload), QoS: 1, Retained: retained}); err != nil {
		h.t.Fatal(err)
	}
}

func TestHomeAssistantUnderTheExampleACL(t *testing.T) {
	t.Parallel()
	const entities = 19
	w := newWorld(t, guarded(t), announcedOven, as("operator")...)
	h := newHomeAssistant(w.set(as("homeassistant")...))
	h.publish("homeassistant/sensor/coarseid_oven/unknown_to_the_store/config", "{}", true)
	h.publish("homeassistant/sensor/another_plant/x/config", "{}", true)
	h.has(2, "/sensor/")

	w.set(as("daemon")...).run().mode(loop.Idle)
	h.has(0, "unknown_to_the_store")
	h.has(entities, "coarseid_oven")
	h.publish(h.has(1, "/climate/")["temperature_command_topic"], "47.5", false)
	w.status("the new setpoint", func(s loop.Status) bool { return s.Setpoints["t 1"] == 47.5 })
	button := h.has(1, "/ack/")
	h.publish(button["command_topic"], button["payload_press"].(string), false)
	if e := w.event("rejected"); e.Cmd != "ack" {
		t.Errorf("the button caused %+v", e)
	}

	h.Lock()
	maps.DeleteFunc(h.entities, func(topic string, _ map[string]any) bool { return strings.Contains(topic, "coarseid_oven") })
	h.Unlock()
	h.publish("homeassistant/status", "online", false)
	h.has(entities, "coarseid_oven")

	w.stop()
	w.path = write(t, "level.yaml", strings.Replace(announcedOven, "t 1, unit: °C", "level", 1))
	w.run()
	h.has(2, "_level/")
	h.has(0, "/climate/")
	h.has(entities-1, "coarseid_oven")

	w.stop()
	w.set("homeassistant.discovery=false").run()
	h.has(0, "coarseid_oven")
	h.has(1, "another_plant")
}

func TestTheUsualBirthTopicCountsUnderAnotherPrefix(t *testing.T) {
	t.Parallel()
	w := newWorld(t, embedded(t), announcedOven, "homeassistant.prefix=house")
	var announced atomic.Int32
	conn := listen(t, Must(w.cfg.Broker()), "house/climate/#", func(link.Message) { announced.Add(1) })
	w.run()
	h := &homeAssistant{t: t, conn: conn}
	eventually(t, "the first announcement", func() bool { return announced.Load() > 0 })
	for _, topic := range []string{"homeassistant/status", "house/status"} {
		before := announced.Load()
		h.publish(topic, "online", false)
		eventually(t, "an answer to "+topic, func() bool { return announced.Load() > before })
	}
}

func TestDroppedAnnouncementIsReported(t *testing.T) {
	t.Parallel()
	w := newWorld(t, guarded(t), announcedOven, as("operator")...)
	w.set(as("daemon")...).set("homeassistant.prefix=elsewhere").run()
	w.daemon.logs("read and write elsewhere/+/coarseid_oven/+/config")
	w.mode(loop.Idle)
}
