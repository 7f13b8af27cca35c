//go:build linux

package hil

import (
	"context"
	"fmt"
	"math"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/daemon/clock"
	"github.com/coarseid/coarseid/internal/network/link"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/mqtt"
)

const vat = `
name: vat
tick: {period: 20ms}
sensors: [{name: x, min: 0, max: 100, setpoint: 50, track: true, topic: vat/tele, field: DS18B20.Temperature, max_age: 100ms}]
actuators: [{name: u, min: 0, max: 10, safe: 0, topic: vat/set, payload: 'power={value}'}]
excite: {rollouts: 4, length: 40, hold: 3, budget: 700}
identify: {on_start: true, trials: 200}
safety: {stale_ticks: 15, tolerance: 3}
sim: {a: [[0.975]], b: [[0.125]], offset: 0.5, noise: 0.1, rest: 45}
`

func TestMappedDevicesCloseTheLoop(t *testing.T) {
	t.Parallel()
	w := newWorld(t, anyBroker(t), vat, "mqtt.prefix=vat")
	d := newDevice(t, Must(w.cfg.Simulator(1)))
	background(t, func(ctx context.Context) error { // a device with no time to live, on a clock of its own
		clock.Every(ctx, 5*time.Millisecond, func(clock.Tick) {
			u := 0.0
			if all := w.on("/set"); len(all) > 0 {
				u = Must(strconv.ParseFloat(strings.TrimPrefix(string(all[len(all)-1].Payload), "power="), 64))
			}
			d.Step([]float64{u})
			_ = w.conn.Publish(ctx, link.Message{Topic: "vat/tele", Payload: fmt.Appendf(nil, `{"DS18B20":{"Id":"01","Temperature":%.2f}}`, d.Read()[0])})
		})
		return nil
	})
	w.run().deployed()
	eventually(t, "the setpoint", func() bool { return worst(d.next(100), 50) < 1.5 })

	// Frozen, it is stopped by its last will; woken, it must not take up its old input.
	w.daemon.signal(syscall.SIGSTOP)
	w.mode(loop.Offline)
	eventually(t, "the last will's safe input", func() bool { return !slices.ContainsFunc(d.next(100), isDriven) })
	from := len(w.on("/set"))
	w.daemon.signal(syscall.SIGCONT)
	if d.until("the controller", isDriven); string(w.on("/set")[from].Payload) != "power=0" {
		t.Errorf("it woke with %s", w.on("/set")[from].Payload)
	}
	w.stop()
	d.until("the safe input", isSafe)
}

func TestEachDevicesPayloads(t *testing.T) {
	t.Parallel()
	const source = `
name: zoo
tick: {period: 20ms}
sensors:
  - {name: esphome, topic: zoo/esphome, max_age: 1h}
  - {name: tasmota, topic: zoo/tasmota, field: DS18B20.Temperature, max_age: 1h}
  - {name: shelly, topic: zoo/shelly, field: tC, min: -20, max: 120, max_age: 1h}
actuators: [{name: u, min: -1, max: 1, safe: 0.0000001, topic: zoo/set}]
`
	eachBroker := map[string]func(*testing.T) *server{"embedded": embedded, "other": anyBroker}
	for name, broker := range eachBroker {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t, broker(t), source, "mqtt.prefix=zoo")
			reads := func(want ...float64) {
				t.Helper()
				from := len(w.on(mqtt.TelemetryTopic))
				eventually(t, fmt.Sprint("the reading ", want), func() bool {
					all := w.on(mqtt.TelemetryTopic)
					return len(all) > from && slices.Equal(decode[loop.Telemetry](all[len(all)-1].Payload).X, want)
				})
			}
			w.publish("/esphome", "99", true) // of unknown age
			w.run().daemon.logs("ignored a retained reading")
			good := map[string]string{"/esphome": "21.5", "/tasmota": `{"Time":"x","DS18B20":{"Temperature":22}}`, "/shelly": `{"id":0,"tC":23,"tF":73.4}`}
			for topic, payload := range good {
				w.publish(topic, payload, true)
			}
			reads(21.5, 22, 23) // each reported once, as on a change
			for _, bad := range [][2]string{{"/esphome", "nan"}, {"/esphome", ""}, {"/tasmota", `{"DS18B20":{"Temperature":null}}`},
				{"/tasmota", `{"DS18B20":null}`}, {"/shelly", `{"tC":null}`}} {
				w.publish(bad[0], bad[1], false)
				reads()
				w.publish(bad[0], good[bad[0]], false)
				reads(21.5, 22, 23)
			}
			for _, other := range []string{`{"Time":"x"}`, `{"DS18B20":{"Id":"01"}}`, "Online", ""} { // none erases the reading
				w.publish("/tasmota", other, false)
			}
			w.publish("/esphome", "1e-7", false)
			reads(1e-7, 22, 23)
			w.publish("/shelly", `{"tC":999}`, false)
			reads(1e-7, 22, 999)
			if w.publish(mqtt.CommandTopic, "identify", false); !strings.Contains(w.event("rejected", "accepted").Reason, "above its max") {
				t.Error("an error code was taken for a temperature")
			}
			if got := string(w.on("/set")[0].Payload); got != "0.0000001" {
				t.Errorf("the actuator got %q", got)
			}
		})
	}
}

func TestPythonPlant(t *testing.T) {
	t.Parallel()
	pythons := slices.DeleteFunc([]string{"python3", "/usr/bin/python3"}, func(python string) bool { return exec.Command(python, "-c", "import paho.mqtt").Run() != nil })
	if len(pythons) == 0 {
		Missing(t, "paho-mqtt for Python")
	}
	b := anyBroker(t)
	w := newWorld(t, b, "heater", "tick.period=20ms", "excite.reset=plant", "excite.rollouts=4", "excite.length=30", "excite.budget=500",
		"identify.on_start=true", "safety.stale_ticks=15", "safety.tolerance=3").run()
	python := start(t, exec.Command(pythons[0], filepath.Join(Root(), "examples", "python", "plant.py"), "--port", fmt.Sprint(b.port), "--prefix", w.cfg.MQTT.Prefix, "--period", "0.02"))
	latest := func() plant.Sample {
		all := w.on(mqtt.StateTopic)
		return decode[plant.Sample](all[len(all)-1].Payload)
	}
	w.deployed()
	w.send(`{"cmd":"setpoint","values":{"temperature":47}}`)
	eventually(t, "the setpoint", func() bool { return math.Abs(latest().X[0]-47) < 0.2 && slices.Max(append(latest().U, 0)) > 0 })
	w.daemon.kill()
	killed := latest()
	eventually(t, "the time to live", func() bool { return latest().K > killed.K+ttlTicks+2 })
	if s := latest(); s.U[0] != 0 || s.Epoch < 4 {
		t.Errorf("after %+v the plant sent %+v", killed, s)
	}
	python.signal(syscall.SIGTERM)
	python.exits(0, "")
}
