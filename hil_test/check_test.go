//go:build linux

package hil

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"

	"github.com/coarseid/coarseid/internal/daemon/clock"
	"github.com/coarseid/coarseid/internal/network/link"
)

const household = `
name: home
tick: {period: 10ms}
sensors:
  - {name: slow, topic: home/slow, field: DS18B20.Temperature, setpoint: 66, max: 70}
  - {name: late, topic: home/slow, field: DS18B20.Temperature, max_age: 20ms}
  - {name: misnamed, topic: home/slow, field: temperature}
  - {name: retained, topic: home/retained}
  - {name: absent, topic: home/absent}
actuators:
  - {name: relay, min: 0, max: 1, safe: 0, cycle: 1s, topic: home/POWER}
  - {name: valve, min: 0, max: 100, safe: 0, step: 5, topic: home/set, payload: '{"at":{value}}', payload_safe: shut}
disturbances: [{name: outside, topic: home/outside}]
`

func TestCheckLiveReportsAndPublishesNothing(t *testing.T) {
	t.Parallel()
	b := anyBroker(t)
	w := newWorld(t, b, household, "mqtt.prefix=home")
	w.publish("/retained", "21.5", true)
	background(t, func(ctx context.Context) error {
		k := 0
		clock.Every(ctx, 100*time.Millisecond, func(clock.Tick) {
			k++
			_ = w.conn.Publish(ctx, link.Message{Topic: "home/slow", Payload: fmt.Appendf(nil, `{"DS18B20":{"Temperature":%g}}`, 71+0.2*float64(k%2))})
			_ = w.conn.Publish(ctx, link.Message{Topic: "home/outside", Payload: []byte("-3")})
		})
		return nil
	})
	w.set("mqtt.broker=" + relay(t, b, func(c client, p packets.ControlPacket) bool {
		if _, publishes := p.(*packets.PublishPacket); publishes || c.connect.WillFlag {
			t.Errorf("check sent %v", p)
		}
		return true
	}))
	out := w.exec("check", "--live", "--for", "1500ms").exits(1, "no reading of misnamed, retained, absent came").out.String()
	for _, want := range []string{
		`slow from home/slow: {"DS18B20":{"Temperature":66}}`, "relay to home/POWER: ON", "last will: OFF", `home/set: {"at":35}`, "last will: shut", "home/set/slow: 66",
		"from 71 to 71.2, in steps of 0.2", "71.2 is above max", "longer than max_age, 20ms", "set field to the number that you want: DS18B20.Temperature",
		"the topic is right, but nothing new came", "nothing came; check the topic", "the value was -3 throughout",
	} {
		if !strings.Contains(out, want) {
			t.Errorf("%q is not in\n%s", want, out)
		}
	}
}

func TestCheckLiveHearsAPlantOfTheProtocol(t *testing.T) {
	t.Parallel()
	w := newWorld(t, anyBroker(t), quick).simulate(1).set("tick.period=1s")
	if out := w.exec("check", "--live", "--for", "1s").exits(0, "").out.String(); !strings.Contains(out, "but tick.period is 1s") {
		t.Error(out)
	}
	w.exec("check", "--for", "1s").exits(2, "goes with --live")
}
