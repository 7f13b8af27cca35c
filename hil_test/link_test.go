//go:build linux

package hil

import (
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/coarseid/coarseid/internal/control/loop"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/mqtt"
)

// ttlTicks is quick's time to live, and one tick for the plant to notice.
const ttlTicks = 15 + 1 + 1

// twoSeconds is counted in the plant's ticks, which stall when the machine does.
const twoSeconds = 100

// losesTheBroker checks that the plant is safe within the time to live, and that the daemon says why.
func (w *world) losesTheBroker() {
	w.t.Helper()
	if ticks := w.plant.until("the safe input", isSafe); ticks > ttlTicks {
		w.t.Errorf("the plant was driven for %d more ticks", ticks)
	}
	w.daemon.logs("broker unreachable")
}

// recovers checks that inputs return in time, and that none of them is an old one.
func (w *world) recovers() {
	w.t.Helper()
	from, back := len(w.on(mqtt.InputTopic)), len(w.plant.past())
	if w.plant.until("an input", isDriven) > twoSeconds+15 { // clearing takes stale_ticks
		w.t.Error("control came back late")
	}
	w.holds()
	for _, m := range w.on(mqtt.InputTopic)[from:] {
		if in := decode[plant.Input](m.Payload); in.U[0] != 0 && in.K < int64(back) {
			w.t.Fatalf("the old input %+v was sent after tick %d", in, back)
		}
	}
}

func TestBrokerGoesAway(t *testing.T) {
	eachBroker(t, func(t *testing.T, b *server) {
		w, id := running(t, b)
		b.kill()
		w.losesTheBroker()
		w.plant.next(250)
		b.launch(t)
		w.recovers()
		if out := w.exec("ctl", "status").exits(0, "").out.String(); !strings.Contains(out, id) {
			t.Errorf("the status is %s", out)
		}
		w.send("stop") // the daemon has subscribed again
	})
}

func TestDaemonStartsBeforeTheBroker(t *testing.T) {
	t.Parallel()
	b := anyBroker(t)
	w, _ := tuned(t, b)
	b.kill()
	w.simulate(2).run().daemon.logs("broker unreachable")
	b.launch(t)
	w.recovers()
}

// stallable forwards connections. While stalled it swallows their bytes, and closes nothing.
type stallable struct {
	io.Writer
	stalled *atomic.Bool
}

func (s stallable) Write(p []byte) (int, error) {
	if s.stalled.Load() {
		return len(p), nil
	}
	return s.Writer.Write(p)
}

func proxy(t *testing.T, b *server, stalled *atomic.Bool) string {
	l := Must(net.Listen("tcp", "127.0.0.1:0"))
	t.Cleanup(func() { _ = l.Close() })
	pipe := func(to, from net.Conn) {
		_, _ = io.Copy(stallable{to, stalled}, from)
		if !stalled.Load() {
			_ = to.Close()
		}
	}
	go func() {
		for {
			near, err := l.Accept()
			if err != nil {
				return
			}
			if far, err := net.Dial("tcp", fmt.Sprint("127.0.0.1:", b.port)); err == nil {
				go pipe(near, far)
				go pipe(far, near)
			}
		}
	}()
	return "tcp://" + l.Addr().String()
}

func TestHalfOpenLink(t *testing.T) {
	t.Parallel()
	b, stalled := mosquitto(t), new(atomic.Bool)
	w, _ := tuned(t, b)
	w.simulate(2).set("mqtt.broker=" + proxy(t, b, stalled)).run().holds()
	stalled.Store(true)
	w.losesTheBroker()
	w.plant.next(50)
	stalled.Store(false)
	w.recovers()
	if e := w.event("tripped"); e.Fault != "stale" { // it was kept for the link's return
		t.Errorf("%+v", e)
	}
}

func TestRetainedMessagesAreIgnored(t *testing.T) {
	eachBroker(t, func(t *testing.T, b *server) {
		w, _ := tuned(t, b)
		w.publish(mqtt.CommandTopic, "identify", true)
		w.publish(mqtt.StateTopic, `{"k":99999,"x":[20]}`, true)
		w.run().daemon.logs("ignored a retained command")
		w.daemon.logs("ignored a retained reading")
		if slices.ContainsFunc(w.inputs(30), func(in plant.Input) bool { return in.U[0] != 0 || in.K != 0 }) {
			t.Error("the retained sample was answered")
		}
		if s := w.mode(loop.Idle); !strings.Contains(s.Reason, "waiting for samples") || s.Experiment != nil {
			t.Errorf("the status is %+v", s)
		}
		w.simulate(2).holds()
	})
}

func TestWhatIsNotAReadingCountsAsMissing(t *testing.T) {
	t.Parallel()
	w, _ := running(t, anyBroker(t))
	w.plant.stop()
	held, bad := w.plant.past()[len(w.plant.past())-2].u[0], []string{"[NaN]", "[1e999]", "[null]", "null", `["unavailable"]`, "[1,2]", "[]"}
	from := len(w.on(mqtt.InputTopic))
	for i, x := range bad {
		w.publish(mqtt.StateTopic, fmt.Sprintf(`{"k":%d,"x":%s}`, 1_000_000+i, x), false)
	}
	for _, payload := range []string{"", "NaN", strings.Repeat("text ", 200_000)} {
		w.publish(mqtt.StateTopic, payload, false)
	}
	if e := w.event("tripped"); e.Fault != "stale" {
		t.Errorf("%+v", e)
	}
	w.daemon.logs("unreadable sample")
	for _, m := range w.on(mqtt.InputTopic)[from:] {
		if u := decode[plant.Input](m.Payload).U[0]; u != 0 && (u < held-1 || u > held+1) {
			t.Errorf("the input went from %g to %g", held, u)
		}
	}
	w.simulate(3).holds()
}

func TestCommandsPastTheirLimitsAreRejected(t *testing.T) {
	t.Parallel()
	w, _ := running(t, anyBroker(t))
	w.publish(mqtt.CommandTopic, strings.Repeat("x", 1<<20), false)
	if e := w.event("rejected"); !strings.Contains(e.Reason, "past the limit") {
		t.Errorf("%+v", e)
	}
	eventually(t, "the rate limit", func() bool {
		for range 50 {
			w.publish(mqtt.CommandTopic, "ack", false)
		}
		return strings.Contains(w.daemon.log.String(), "faster than the limit")
	})
	w.publish(mqtt.CommandTopic, "stop", false) // that one always gets through
	w.mode(loop.Idle)
	w.plant.until("the safe input", isSafe)
}
