//go:build linux

package hil

import (
	"context"
	"fmt"
	"math"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"testing"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/files/example"
	"github.com/coarseid/coarseid/internal/network/link"
	. "github.com/coarseid/coarseid/internal/testkit"
)

// appliance plays a device with the plant of an example behind it. Each command makes a tick of that plant, so
// that a busy host does not change its physics. A command that the real device would reject fails the test.
func appliance(w *world, name, topic string, parse func(string) (float64, bool), report func(k int, reading float64) string) *device {
	d := newDevice(w.t, Must(Must(example.Config(name, nil)).Simulator(1)))
	commands := make(chan string, 1024)
	conn := listen(w.t, Must(w.cfg.Broker()), topic, func(m link.Message) { commands <- string(m.Payload) })
	background(w.t, func(ctx context.Context) error {
		for k := 0; ; k++ {
			select {
			case <-ctx.Done():
				return nil
			case command := <-commands:
				u, ok := parse(command)
				if !ok {
					return fmt.Errorf("the device rejects %q", command)
				}
				d.Step([]float64{u})
			}
			if payload := report(k, d.Read()[0]); payload != "" {
				_ = conn.Publish(ctx, link.Message{Topic: w.cfg.Sensors[0].Topic, Payload: []byte(payload)})
			}
		}
	})
	return d
}

// applianceBroker is anyBroker without the 40 ms that small messages can wait.
func applianceBroker(t *testing.T) *server {
	if _, err := exec.LookPath("/usr/sbin/mosquitto"); err == nil {
		return mosquittoWith(t, "allow_anonymous true\nset_tcp_nodelay true")
	}
	return embedded(t)
}

// steppedRoom is the example room, with 5 ms for its tick of 10 minutes.
const steppedRoom = `
name: room
tick: {period: 5ms}
sensors: [{name: air, min: -10, max: 35, setpoint: 21, track: true, topic: room/sensor, field: temperature, max_age: 10s}]
actuators:
  - {name: valve, min: 0, max: 100, safe: 0, step: 5, topic: room/set, payload: '{"on":true,"brightness":{value}}', payload_safe: '{"on":false}'}
identify: {on_start: true, trials: 200}
safety: {stale_ticks: 500}
`

func TestRoomOnADeviceThatTakesStepsAndRejectsZero(t *testing.T) {
	t.Parallel()
	const day = 144
	w := newWorld(t, applianceBroker(t), steppedRoom)
	setting := regexp.MustCompile(`^\{"on":true,"brightness":(5|[1-9][05]|100)\}$`)
	reported := math.NaN()
	d := appliance(w, "room", "room/set", func(command string) (float64, bool) {
		if match := setting.FindStringSubmatch(command); match != nil {
			return Must(strconv.ParseFloat(match[1], 64)), true
		}
		return 0, command == `{"on":false}`
	}, func(k int, reading float64) string {
		if reading == reported && k%6 != 0 { // It reports on a change, and hourly.
			return `{"battery":90}`
		}
		reported = reading
		return fmt.Sprintf(`{"battery":90,"temperature":%.1f}`, reading)
	})
	w.run().deployed()
	eventually(t, "a day within 0.3 K, with under 30 moves", func() bool {
		ticks := d.next(day)
		settings := slices.CompactFunc(slices.Clone(ticks), func(a, b moment) bool { return a.u[0] == b.u[0] })
		return worst(ticks, 21) < 0.3 && len(settings) <= 30
	})
	w.mode(loop.Running)
	w.daemon.kill()
	eventually(t, "the last will", func() bool { return isSafe(d.past()[len(d.past())-1]) })
}
