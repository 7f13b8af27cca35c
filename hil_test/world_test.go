//go:build linux

package hil

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/files/example"
	"github.com/coarseid/coarseid/internal/network/link"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/mqtt"
)

// world is one plant's prefix on a broker, with an operator who records everything there.
type world struct {
	t        *testing.T
	path     string
	cfg      *config.Config
	settings map[string]string
	daemon   *process
	plant    *device

	solving atomic.Bool // as the latest status says

	conn     *link.Conn
	mu       sync.Mutex
	messages map[string][]link.Message // by topic, without the prefix
	events   int                       // those already awaited
}

// newWorld takes an example's name or a config's text, and overrides as key=value.
func newWorld(t *testing.T, b *server, source string, overrides ...string) *world {
	return watchedWorld(t, b, source, overrides, "/#")
}

// seededWorld runs a plant in lockstep, for many ticks. Its operator hears no samples and no inputs, and
// its daemon has one core. Both spare much of the work that a tick costs the kernel.
func seededWorld(t *testing.T, b *server, source string, seed int, overrides ...string) *world {
	keys := append([]string{"tick.clock=lockstep", fmt.Sprint("excite.seed=", seed)}, overrides...)
	w := watchedWorld(t, b, source, keys, mqtt.EventTopic, mqtt.StatusTopic, mqtt.ControllerTopic).simulate(uint64(seed))
	run := w.command("run")
	run.Env = append(run.Env, "GOMAXPROCS=1")
	w.daemon = start(t, run)
	return w
}

func watchedWorld(t *testing.T, b *server, source string, overrides []string, topics ...string) *world {
	if data, err := example.File(source); err == nil {
		source = string(data)
	}
	w := &world{t: t, path: write(t, "plant.yaml", source), messages: map[string][]link.Message{},
		settings: map[string]string{"mqtt.broker": b.url(), "mqtt.prefix": "test/" + rand.Text()[:8], "store.dir": t.TempDir(), "excite.seed": "1"}}
	w.set(overrides...)
	subscriptions := map[string]byte{}
	for _, topic := range topics {
		subscriptions[w.cfg.MQTT.Prefix+topic] = 0
	}
	w.conn = listenTo(t, Must(w.cfg.Broker()), subscriptions, func(m link.Message) {
		w.mu.Lock()
		defer w.mu.Unlock()
		topic := strings.TrimPrefix(m.Topic, w.cfg.MQTT.Prefix)
		w.messages[topic] = append(w.messages[topic], m)
		if topic == mqtt.StatusTopic {
			w.solving.Store(bytes.Contains(m.Payload, []byte(`"phase":"solving"`)))
		}
	})
	return w
}

func listen(t *testing.T, b mqtt.Broker, topic string, receive func(link.Message)) *link.Conn {
	return listenTo(t, b, map[string]byte{topic: 0}, receive)
}

func listenTo(t *testing.T, b mqtt.Broker, topics map[string]byte, receive func(link.Message)) *link.Conn {
	up, once := make(chan struct{}), new(sync.Once)
	conn := link.New(link.Options{Broker: link.Broker(b), ClientID: rand.Text()[:20], Topics: topics, Receive: receive,
		Change: func(err error) {
			if err == nil {
				once.Do(func() { close(up) })
			}
		}})
	background(t, conn.Run)
	select {
	case <-up:
	case <-time.After(patience):
		t.Fatal("the test's own client cannot connect")
	}
	return conn
}

// background runs f until the test ends, or until stop is called.
func background(t *testing.T, f func(context.Context) error) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var wg sync.WaitGroup
	wg.Go(func() {
		if err := f(ctx); err != nil {
			t.Error(err)
		}
	})
	stop = func() {
		cancel()
		wg.Wait()
	}
	t.Cleanup(stop)
	return stop
}

// set changes the config of processes that start later, through their environment.
func (w *world) set(overrides ...string) *world {
	for _, o := range overrides {
		key, value, _ := strings.Cut(o, "=")
		w.settings[key] = value
	}
	cfg := Must(config.Read(strings.NewReader(string(Must(os.ReadFile(w.path)))), ".yaml", w.settings))
	w.mu.Lock()
	defer w.mu.Unlock()
	w.cfg = cfg
	return w
}

func (w *world) command(args ...string) *exec.Cmd {
	cmd := exec.Command(binary, append(args, "-c", w.path)...)
	cmd.Env = os.Environ()
	for key, value := range w.settings {
		cmd.Env = append(cmd.Env, "COARSEID_"+strings.ToUpper(strings.ReplaceAll(key, ".", "_"))+"="+value)
	}
	return cmd
}

func (w *world) exec(args ...string) *process { return start(w.t, w.command(args...)) }

func (w *world) run() *world {
	w.daemon = w.exec("run")
	return w
}

func (w *world) stop() {
	w.t.Helper()
	w.daemon.signal(syscall.SIGTERM)
	w.daemon.exits(0, "stopped")
}

func (w *world) stored(elements ...string) string {
	return filepath.Join(append([]string{w.cfg.Store.Dir, w.cfg.Name}, elements...)...)
}

func (w *world) on(topic string) []link.Message {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Clip(w.messages[topic])
}

func decode[T any](payload []byte) (v T) {
	if err := json.Unmarshal(payload, &v); err != nil {
		panic(fmt.Sprintf("%v in %q", err, payload))
	}
	return v
}

func (w *world) publish(topic, payload string, retained bool) {
	w.t.Helper()
	eventually(w.t, "the broker to take a message", func() bool {
		return w.conn.Publish(w.t.Context(), link.Message{Topic: w.cfg.MQTT.Prefix + topic, Payload: []byte(payload), QoS: 1, Retained: retained}) == nil
	})
}

// event waits for the next event of one of the kinds, which must be the first.
func (w *world) event(kinds ...string) loop.Event {
	w.t.Helper()
	e := w.anyEvent(kinds...)
	if e.Event != kinds[0] {
		w.t.Fatalf("want %s, got %+v", kinds[0], e)
	}
	return e
}

func (w *world) anyEvent(kinds ...string) (e loop.Event) {
	w.t.Helper()
	eventually(w.t, "the event "+kinds[0], func() bool {
		for all := w.on(mqtt.EventTopic); w.events < len(all); {
			e = decode[loop.Event](all[w.events].Payload)
			w.events++
			if slices.Contains(kinds, e.Event) {
				return true
			}
		}
		return false
	})
	return e
}

func (w *world) deployed() loop.Event {
	w.t.Helper()
	return w.event("deployed", "refused", "aborted")
}

func (w *world) send(command string) {
	w.t.Helper()
	w.publish(mqtt.CommandTopic, command, false)
	w.event("accepted", "rejected")
}

func (w *world) status(what string, wanted func(loop.Status) bool) (s loop.Status) {
	w.t.Helper()
	eventually(w.t, "the status "+what, func() bool {
		all := w.on(mqtt.StatusTopic)
		if len(all) == 0 {
			return false
		}
		s = decode[loop.Status](all[len(all)-1].Payload)
		return wanted(s)
	})
	return s
}

func (w *world) mode(mode loop.Mode) loop.Status {
	w.t.Helper()
	return w.status(string(mode), func(s loop.Status) bool { return s.Mode == mode })
}

// inputs waits for n more inputs, and returns them.
func (w *world) inputs(n int) (inputs []plant.Input) {
	w.t.Helper()
	from := len(w.on(mqtt.InputTopic))
	eventually(w.t, "inputs", func() bool { return len(w.on(mqtt.InputTopic)) >= from+n })
	for _, m := range w.on(mqtt.InputTopic)[from:][:n] {
		inputs = append(inputs, decode[plant.Input](m.Payload))
	}
	return inputs
}

// quick is a heater that settles in a few ticks, for tests on a real clock.
const quick = `
name: quick
tick: {period: 20ms}
sensors: [{name: x, min: 0, max: 100, setpoint: 45, track: true}]
actuators: [{name: u, min: 0, max: 10, safe: 0}]
excite: {rollouts: 4, length: 25}
identify: {on_start: true, lags: 1, trials: 200}
safety: {stale_ticks: 15, tolerance: 3}
sim: {a: [[0.9]], b: [[0.5]], offset: 2, noise: 0.02, rest: 45}
`

// tuned returns a world whose store holds a controller for quick. It learns in lockstep, to save time.
func tuned(t *testing.T, b *server, overrides ...string) (*world, string) {
	w := newWorld(t, b, quick, overrides...)
	clock := w.cfg.Tick.Clock
	id := w.set("tick.clock=lockstep").simulate(1).run().deployed().ControllerID
	w.stop()
	w.plant.stop()
	w.mode(loop.Offline)
	return w.set("tick.clock=" + clock), id
}

// running returns a world in which a controller holds quick on a real clock.
func running(t *testing.T, b *server, overrides ...string) (*world, string) {
	w, id := tuned(t, b, overrides...)
	w.simulate(2).run().holds()
	return w, id
}

// holds waits until the daemon has quick at its setpoint.
func (w *world) holds() {
	w.t.Helper()
	w.mode(loop.Running)
	eventually(w.t, "the plant to be held", func() bool {
		return !slices.ContainsFunc(w.plant.next(10), func(m moment) bool { return math.Abs(m.x[0]-45) > 0.5 || isSafe(m) })
	})
}
