//go:build linux

package daemon

import (
	"context"
	"errors"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/files/example"
	"github.com/coarseid/coarseid/internal/network/broker"
	"github.com/coarseid/coarseid/internal/network/link"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

// patience bounds every wait. Nothing is expected to take nearly that long.
const patience = time.Minute

// newDaemon returns a heater's daemon on its own clock, with a broker of its own. Settings come in pairs.
func newDaemon(t *testing.T, settings ...string) *Daemon {
	b := Must(broker.Start(0))
	t.Cleanup(b.Stop)
	overrides := map[string]string{"mqtt.broker": b.URL(), "store.dir": t.TempDir(), "tick.clock": "daemon", "tick.period": "20ms"}
	for pair := range slices.Chunk(settings, 2) {
		overrides[pair[0]] = pair[1]
	}
	cfg := Must(example.Config("heater", overrides))
	d := Must(New(t.Context(), cfg, Must(cfg.Broker()), zap.NewNop(), "test"))
	t.Cleanup(d.Close)
	return d
}

// background runs f until the test ends, or until stop is called.
func background(t *testing.T, f func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var wg sync.WaitGroup
	wg.Go(func() { f(ctx) })
	stop = func() {
		cancel()
		wg.Wait()
	}
	t.Cleanup(stop)
	return stop
}

// watchdog plays systemd's part, with a limit of 400 ms.
type watchdog struct {
	t      *testing.T
	socket *net.UnixConn
}

func newWatchdog(t *testing.T) watchdog {
	dir := Must(os.MkdirTemp("", "sd")) // short enough for a socket
	path := filepath.Join(dir, "notify")
	socket := Must(net.ListenUnixgram("unixgram", &net.UnixAddr{Name: path}))
	t.Cleanup(func() {
		_ = socket.Close()
		_ = os.RemoveAll(dir)
	})
	t.Setenv("NOTIFY_SOCKET", path)
	t.Setenv("WATCHDOG_USEC", "400000")
	return watchdog{t, socket}
}

// await returns once a ping comes if fed is true, and otherwise once the watchdog expires.
func (w watchdog) await(fed bool) {
	w.t.Helper()
	message := make([]byte, 200)
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); {
		_ = w.socket.SetReadDeadline(time.Now().Add(400 * time.Millisecond))
		n, err := w.socket.Read(message)
		if fed && strings.HasPrefix(string(message[:max(n, 0)]), "WATCHDOG=1") || !fed && errors.Is(err, os.ErrDeadlineExceeded) {
			return
		}
	}
	w.t.Fatalf("gave up waiting for the watchdog to be fed: %v", fed)
}

func TestWedgedLoopStarvesTheWatchdog(t *testing.T) {
	w := newWatchdog(t)
	d := newDaemon(t)
	background(t, func(ctx context.Context) { _ = d.Run(ctx) })
	w.await(true)
	d.locked(func() { w.await(false) }) // as a tick that never returns
	w.await(true)
}

func TestStoppedClockStarvesTheWatchdog(t *testing.T) {
	w := newWatchdog(t)
	d := newDaemon(t)
	d.outbox = link.NewOutbox(d.sampleConn, time.Second)
	t.Cleanup(d.outbox.Close)
	background(t, func(ctx context.Context) { _ = d.sampleConn.Run(ctx) })
	background(t, func(ctx context.Context) { _ = d.commandConn.Run(ctx) })
	background(t, d.reportToSystemd)
	stopClock := background(t, d.runClock)
	for d.Snapshot().Telemetry.Ticks == 0 {
		w.await(true)
	}
	stopClock()
	w.await(false)
	background(t, d.runClock)
	w.await(true)
}

func TestDroppedConnectionBreaksTheRun(t *testing.T) {
	// runs counts the unbroken runs in an experiment's data.
	runs := func(drop bool) int {
		d := newDaemon(t, "tick.clock", "plant", "identify.on_start", "true", "excite.reset", "none", "excite.seed", "1")
		d.outbox = link.NewOutbox(d.sampleConn, time.Second)
		defer d.outbox.Close()
		changed := d.inputLinkChanged("the heater", true)
		changed(nil)
		sim := Must(d.cfg.Simulator(1))
		for k := range int64(5000) {
			in := d.loop.Sample(plant.Sample{K: k, X: sim.Read()})
			sim.Step(in.U)
			progress := d.loop.Status().Experiment
			if progress != nil && progress.Ticks >= 20 {
				break
			}
			if drop && progress != nil && progress.Ticks >= 10 {
				changed(link.ErrDown)
				changed(nil)
				drop = false
			}
		}
		d.loop.Shutdown()
		records := d.loop.Take().Records
		return len(records[len(records)-1].Data().Runs)
	}
	if whole, broken := runs(false), runs(true); broken != whole+1 {
		t.Errorf("the data have %d runs with the drop, and %d without", broken, whole)
	}
}

func TestWarningsAreJoinedAndEachIsLoggedOnce(t *testing.T) {
	d := newDaemon(t)
	d.health.diskError = "the disk is full"
	want := "the heater is at its limit; the disk is full; the broker at " + d.broker.URL + " is unreachable"
	if got := d.complete(&loop.Status{Warning: "the heater is at its limit"}).Warning; got != want {
		t.Errorf("the warning is %q", got)
	}
	core, logs := observer.New(zap.WarnLevel)
	r := reporter{log: zap.New(core)}
	for _, ofLoop := range []string{"", "a", "a", "b", "", "a"} {
		r.warnings(d.warnings(ofLoop))
	}
	var lines []any
	for _, entry := range logs.All() {
		lines = append(lines, entry.ContextMap()["reason"])
	}
	if !slices.Equal(lines, []any{"the disk is full", "a", "b"}) { // one that comes back within the hour is not logged again
		t.Errorf("the log has %q", lines)
	}
}
