//go:build linux

package hil

import (
	"context"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coarseid/coarseid/internal/files/config"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant/mqtt"
	"github.com/coarseid/coarseid/plant/sim"
)

// device is a simulator that records its true state, and that a test can pause.
type device struct {
	t *testing.T
	sync.Mutex
	sim     *sim.Plant
	history []moment
	pauseAt int
	moved   chan struct{} // wakes a paused plant after pauseAt has changed
	stop    func()
	solving *atomic.Bool // nil unless it runs in lockstep
}

func newDevice(t *testing.T, p *sim.Plant) *device {
	return &device{t: t, sim: p, pauseAt: math.MaxInt, moved: make(chan struct{}, 1)}
}

// moment is the sensors' true values, and the input that acted from then on.
type moment struct{ x, u []float64 }

// simulate starts the config's plant, in the test's own process.
func (w *world) simulate(seed uint64) *world {
	d := newDevice(w.t, Must(w.cfg.Simulator(seed)))
	e := mqtt.Endpoint{Broker: Must(w.cfg.Broker()), Prefix: w.cfg.MQTT.Prefix, Actuators: w.cfg.Goal().Actuators, Period: w.cfg.Tick.Period}
	if w.cfg.Tick.Clock == config.Lockstep {
		e.Lockstep = true
		e.Period = 0
		d.solving = &w.solving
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

// solvingTick slows a lockstep plant while the solver works. At full speed it would take half of the solver's time.
const solvingTick = 5 * time.Millisecond

func (d *device) Step(u []float64) {
	if d.solving != nil && d.solving.Load() {
		time.Sleep(solvingTick)
	}
	d.Lock()
	defer d.Unlock()
	for len(d.history) >= d.pauseAt && d.t.Context().Err() == nil {
		d.Unlock()
		select {
		case <-d.moved:
		case <-d.t.Context().Done():
		}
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
		d.movePause(from + n)
	})
	eventually(d.t, "the plant's ticks", func() bool { return len(d.past()) == from+n })
	return d.past()[from:]
}

func (d *device) resume() { d.with(func() { d.movePause(math.MaxInt) }) }

// movePause lets the plant run up to a tick. The caller holds the lock.
func (d *device) movePause(tick int) {
	d.pauseAt = tick
	select {
	case d.moved <- struct{}{}:
	default:
	}
}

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
