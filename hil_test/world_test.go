//go:build linux

package hil

import (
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
	"github.com/coarseid/coarseid/plant/sim"
)

// world is one plant's prefix on a broker, with an operator who records everything there.
type world struct {
	t        *testing.T
	path     string
	cfg      *config.Config
	settings map[string]string
	daemon   *process
	plant    *device

	conn     *link.Conn
	mu       sync.Mutex
	messages map[string][]link.Message // by topic, without the prefix
	events   int                       // those already awaited
}

// newWorld takes an example's name or a config's text, and overrides as key=value.
func newWorld(t *testing.T, b *server, source string, overrides ...string) *world {
	if data, err := example.File(source); err == nil {
		source = string(data)
	}
	w := &world{t: t, path: write(t, "plant.yaml", source), messages: map[string][]link.Message{},
		settings: map[string]string{"mqtt.broker": b.url(), "mqtt.prefix": "test/" + rand.Text()[:8], "store.dir": t.TempDir(), "excite.seed": "1"}}
	w.set(overrides...)
	w.conn = listen(t, Must(w.cfg.Broker()), w.cfg.MQTT.Prefix+"/#", func(m link.Message) {
		w.mu.Lock()
		defer w.mu.Unlock()
		topic := strings.TrimPrefix(m.Topic, w.cfg.MQTT.Prefix)
		w.messages[topic] = append(w.messages[topic], m)
	})
	return w
}

func listen(t *testing.T, b mqtt.Broker, topic string, receive func(link.Message)) *link.Conn {
	up, once := make(chan struct{}), new(sync.Once)
	conn := link.New(link.Options{Broker: link.Broker(b), ClientID: rand.Text()[:20], Topics: map[string]byte{topic: 0}, Receive: receive,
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

// device is a simulator that records its true state, and that a test can pause.
type device struct {
	t *testing.T
	sync.Mutex
	sim     *sim.Plant
	history []moment
	pauseAt int
	stop    func()
}

// moment is the sensors' true values, and the input that acted from then on.
type moment struct{ x, u []float64 }

// simulate starts the config's plant, in the test's own process.
func (w *world) simulate(seed uint64) *world {
	d := &device{t: w.t, sim: Must(w.cfg.Simulator(seed)), pauseAt: math.MaxInt}
	e := mqtt.Endpoint{Broker: Must(w.cfg.Broker()), Prefix: w.cfg.MQTT.Prefix, Actuators: w.cfg.Goal().Actuators, Period: w.cfg.Tick.Period}
	if w.cfg.Tick.Clock == config.Lockstep {
		e.Lockstep = true
		e.Period = 0
	}
	w.plant = d
	d.stop = background(w.t, func(ctx context.Context) error { return mqtt.Serve(ctx, e, d) })
	return w
}

func (d *device) with(f func()) {
	d.Lock()
	defer d.Unlock()
	f()
}

func (d *device) Read() []float64 {
	d.Lock()
	defer d.Unlock()
	return d.sim.Read()
}

func (d *device) Reset() { d.with(d.sim.Reset) }

func (d *device) Step(u []float64) {
	d.Lock()
	defer d.Unlock()
	for len(d.history) >= d.pauseAt && d.t.Context().Err() == nil {
		d.Unlock()
		time.Sleep(time.Millisecond)
		d.Lock()
	}
	d.history = append(d.history, moment{d.sim.Truth(), u})
	d.sim.Step(u)
}

func (d *device) past() []moment {
	d.Lock()
	defer d.Unlock()
	return slices.Clip(d.history)
}

// next returns the next n ticks.
func (d *device) next(n int) []moment {
	d.t.Helper()
	from := len(d.past())
	eventually(d.t, "the plant's ticks", func() bool { return len(d.past()) >= from+n })
	return d.past()[from : from+n]
}

// advance lets a lockstep plant make exactly n more ticks, and returns them.
func (d *device) advance(n int) []moment {
	d.t.Helper()
	var from int
	d.with(func() {
		from = len(d.history)
		d.pauseAt = from + n
	})
	eventually(d.t, "the plant's ticks", func() bool { return len(d.past()) == from+n })
	return d.past()[from:]
}

func (d *device) resume() { d.with(func() { d.pauseAt = math.MaxInt }) }

// until waits for a tick that meets a condition, and returns how many ticks that took.
func (d *device) until(what string, wanted func(moment) bool) (ticks int) {
	d.t.Helper()
	from := len(d.past())
	eventually(d.t, what, func() bool {
		ticks = slices.IndexFunc(d.past()[from:], wanted)
		return ticks >= 0
	})
	return ticks
}

func isSafe(m moment) bool { return !isDriven(m) }

func isDriven(m moment) bool { return slices.ContainsFunc(m.u, func(u float64) bool { return u != 0 }) }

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
