//go:build linux

package hil

import (
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/eclipse/paho.mqtt.golang/packets"

	"github.com/coarseid/coarseid/internal/control/loop"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/mqtt"
)

// client is one connection through a relay.
type client struct {
	net.Conn
	connect *packets.ConnectPacket
}

// relay forwards connections to a broker. It asks pass about each packet from a client, and hangs up on a no.
func relay(t *testing.T, b *server, pass func(client, packets.ControlPacket) bool) string {
	l := Must(net.Listen("tcp", "127.0.0.1:0"))
	t.Cleanup(func() { _ = l.Close() })
	forward := func(c client) {
		defer c.Close()
		far, err := net.Dial("tcp", fmt.Sprint("127.0.0.1:", b.port))
		if err != nil {
			return
		}
		defer far.Close()
		go func() {
			_, _ = io.Copy(c, far)
			_ = c.Close()
		}()
		var connect *packets.ConnectPacket
		for {
			p, err := packets.ReadPacket(c)
			if err != nil {
				return
			}
			if first, ok := p.(*packets.ConnectPacket); ok {
				connect = first
			}
			if !pass(client{c.Conn, connect}, p) || p.Write(far) != nil {
				return
			}
		}
	}
	go func() {
		for {
			near, err := l.Accept()
			if err != nil {
				return
			}
			go forward(client{Conn: near})
		}
	}()
	return "tcp://" + l.Addr().String()
}

// slow has mapped devices, a slow tick, and a long time to live.
const slow = `
name: slow
tick: {period: 1s}
sensors: [{name: x, min: 0, max: 100, setpoint: 45, topic: slow/x, max_age: 1h}]
actuators: [{name: u, min: 0, max: 10, safe: 0, trim: 5, topic: slow/set}]
safety: {stale_ticks: 100}
identify: {on_start: true}
`

// heating starts slow's daemon behind a relay, and returns once the actuator is on. It shows pass the actuator's packets.
func heating(t *testing.T, b *server, pass func(client)) (w *world, settings func() []string) {
	w = newWorld(t, b, slow, "mqtt.prefix=slow")
	w.set("mqtt.broker=" + relay(t, b, func(c client, _ packets.ControlPacket) bool {
		if c.connect.WillTopic == "slow/set" {
			pass(c)
		}
		return true
	}))
	settings = func() (all []string) {
		for _, m := range w.on("/set") {
			all = append(all, string(m.Payload))
		}
		return all
	}
	w.run().mode(loop.Idle)
	eventually(t, "the actuator to be on", func() bool {
		w.publish("/x", "45", false)
		w.telemetry(1)
		return slices.ContainsFunc(settings(), func(s string) bool { return s != "0" })
	})
	return w, settings
}

// telemetry waits for n more messages of it. There are four a second.
func (w *world) telemetry(n int) {
	w.t.Helper()
	from := len(w.on(mqtt.TelemetryTopic))
	eventually(w.t, "telemetry", func() bool { return len(w.on(mqtt.TelemetryTopic)) >= from+n })
}

func TestDroppedActuatorGetsItsInputAgain(t *testing.T) {
	eachBroker(t, func(t *testing.T, b *server) {
		var actuator atomic.Pointer[client]
		w, settings := heating(t, b, func(c client) { actuator.Store(&c) })
		before := settings()
		_ = actuator.Load().Close()
		eventually(t, "an input between two ticks", func() bool {
			all := w.on(mqtt.InputTopic)
			last := decode[plant.Input](all[len(all)-1].Payload)
			return len(all) > 1 && last.U[0] != 0 && last.K == decode[plant.Input](all[len(all)-2].Payload).K
		})
		eventually(t, "the will, and the input after it", func() bool {
			after := settings()[len(before):]
			return slices.Contains(after, "0") && after[len(after)-1] != "0"
		})
	})
}

func TestHeldUpPingsDoNotFireTheWillOfASlowPlant(t *testing.T) {
	eachBroker(t, func(t *testing.T, b *server) {
		var hold sync.Mutex
		var keepAlive atomic.Int32
		w, settings := heating(t, b, func(c client) {
			hold.Lock()
			defer hold.Unlock()
			keepAlive.Store(int32(c.connect.Keepalive))
		})
		before := settings()
		hold.Lock()
		defer hold.Unlock()
		w.telemetry(18) // longer than a broker waits at the least keep-alive
		if got := settings(); slices.Contains(got[len(before):], "0") || keepAlive.Load() != 60 {
			t.Errorf("the actuator got %q after %q, with a keep-alive of %d s", got, before, keepAlive.Load())
		}
	})
}

func TestBrokerThatCannotCarryTheStatusIsNamed(t *testing.T) {
	t.Parallel()
	for setting, other := range map[string]string{"retain_available false": "max_qos", "max_qos 0": "retain_available"} {
		t.Run(setting, func(t *testing.T) {
			w := newWorld(t, mosquittoWith(t, "allow_anonymous true\n"+setting), quick).simulate(1).run()
			w.daemon.exits(1, strings.Fields(setting)[0])
			if strings.Contains(w.daemon.log.String(), other) {
				t.Errorf("%s is blamed too", other)
			}
			if w.plant.next(2); slices.ContainsFunc(w.plant.past(), isDriven) {
				t.Error("the plant was driven")
			}
		})
	}
}

func TestNoDrivingWhileCommandsCannotArrive(t *testing.T) {
	t.Parallel()
	for _, clock := range []string{"plant", "daemon"} {
		t.Run(clock, func(t *testing.T) {
			t.Parallel()
			b := anyBroker(t)
			w, _ := tuned(t, b, "tick.clock="+clock)
			var open atomic.Bool
			ended := make(chan struct{})
			t.Cleanup(func() { close(ended) })
			w.simulate(2).set("mqtt.broker=" + relay(t, b, func(c client, p packets.ControlPacket) bool {
				if !c.connect.WillFlag || open.Load() {
					return true
				}
				if p == c.connect { // it is left without an answer
					<-ended
				}
				return false
			})).run()
			if slices.ContainsFunc(w.inputs(40), func(in plant.Input) bool { return in.U[0] != 0 }) {
				t.Fatal("the plant was driven before it could be stopped")
			}
			w.daemon.kill()
			open.Store(true)
			if w.run(); clock == "daemon" { // its inputs may be a tick later than the model's, so it need not hold
				w.plant.until("an input", isDriven)
				return
			}
			w.holds()
			open.Store(false)
			w.plant.until("the safe input", isSafe)
			if slices.ContainsFunc(w.plant.next(20), isDriven) {
				t.Error("the plant was driven again")
			}
			open.Store(true)
			w.holds()
		})
	}
}

func TestOneConnectionForEachUserIsNamed(t *testing.T) {
	t.Parallel()
	b := mosquittoWith(t, "allow_anonymous true\nuse_username_as_clientid true")
	w := newWorld(t, b, quick, "mqtt.username=operator")
	w.set("mqtt.username=daemon").run().daemon.logs("use_username_as_clientid")
}

func TestTopicWithASpaceIsNamed(t *testing.T) {
	t.Parallel()
	b := embedded(t)
	for _, topic := range []string{"vat/tele", "vat/set"} {
		w := newWorld(t, b, strings.Replace(vat, topic, topic+" 1", 1)).run()
		w.daemon.logs("no topic with a space")
		w.daemon.logs(topic + " 1")
		w.daemon.kill()
	}
	newWorld(t, b, quick).set("mqtt.prefix=my oven").run().daemon.logs("no topic with a space")
}

func TestManyTopicsAreSubscribedInParts(t *testing.T) {
	eachBroker(t, func(t *testing.T, b *server) {
		const sensors = 10
		source := "name: many\ntick: {period: 20ms}\nactuators: [{name: u, min: 0, max: 1, safe: 0, topic: many/set}]\nsensors:\n"
		var want []float64
		for i := range sensors {
			source += fmt.Sprintf("  - {name: x%d, topic: many/%d, max_age: 1h}\n", i, i)
			want = append(want, float64(i))
		}
		w := newWorld(t, b, source, "mqtt.prefix=many")
		w.set("mqtt.broker=" + relay(t, b, func(_ client, p packets.ControlPacket) bool {
			s, ok := p.(*packets.SubscribePacket)
			return !ok || len(s.Topics) <= 8
		})).run()
		eventually(t, "every reading", func() bool {
			for i := range sensors {
				w.publish(fmt.Sprint("/", i), fmt.Sprint(i), false)
			}
			w.telemetry(1)
			all := w.on(mqtt.TelemetryTopic)
			return slices.Equal(decode[loop.Telemetry](all[len(all)-1].Payload).X, want)
		})
	})
}

func TestSolverIsKilledFirstWhenMemoryRunsOut(t *testing.T) {
	t.Parallel()
	w := newWorld(t, anyBroker(t), quick, "tick.clock=lockstep", "identify.trials=1000000").simulate(1).run()
	path := fmt.Sprintf("/proc/%d/oom_score_adj", w.solver())
	eventually(t, "the solver's score", func() bool {
		score, _ := os.ReadFile(path)
		return string(score) == "1000\n"
	})
}
