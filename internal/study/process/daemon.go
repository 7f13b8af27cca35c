package process

import (
	"context"
	"fmt"
	"strings"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/study/rig"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/sim"
)

const (
	// An experiment that takes longer than this many ticks counts as endless.
	longestTuning = 5000
	// A plant may coast for this many ticks after a failed experiment has let go of it.
	coastTicks = 30
	// A stopped loop watches an exchanged plant for this many ticks, so that the jump is behind it when it starts.
	idleTicks = 40
)

// wiring shows a bench to the rig. The bench keeps the state, and takes the readings.
type wiring struct {
	bench *bench
	order []int // the plant's actuator for each of the config's
	u     []float64
}

func (w wiring) Size() (states, inputs, sensors int) { return 0, len(w.order), len(w.bench.sensors) }

func (w wiring) Rest() []float64 { return nil }

func (w wiring) Measure(y, _ []float64) { copy(y, w.bench.read()) }

func (w wiring) Advance(_, u []float64) {
	for place, j := range w.order {
		w.u[j] = u[place]
	}
	w.bench.step(w.u)
}

// daemon is a plant under the daemon's own loop.
type daemon struct {
	*bench
	rig  *rig.Rig
	seen int // the events that have been judged
}

func join(ctx context.Context, d *design, c Case) (*daemon, error) {
	order := make([]int, len(d.actuators))
	for place := range order {
		order[place] = place
		if c.Shuffled {
			order[place] = (place + 1) % len(order)
		}
	}
	cfg, err := d.config(order, c.Keys, c.Seed)
	if err != nil {
		return nil, err
	}
	b := newBench(coldBody(d), c.Seed)
	simulation, err := sim.New(wiring{b, order, make([]float64, len(order))}, sim.Options{})
	if err != nil {
		return nil, err
	}
	return &daemon{bench: b, rig: rig.Join(ctx, cfg, simulation, c.Seed)}, nil
}

// tune ticks until the experiment ends, and returns the event that ends it.
func (d *daemon) tune(ctx context.Context) loop.Event {
	for len(d.trace.Y) < longestTuning && ctx.Err() == nil {
		d.rig.Tick()
		if e := d.next(endsTuning); e != nil {
			return *e
		}
	}
	return loop.Event{Event: "endless", K: longestTuning, Reason: fmt.Sprintf("the loop is still %v", d.rig.Loop.Mode())}
}

func endsTuning(e *loop.Event) bool { return e.Ends() || e.Event == "tripped" }

// isTrouble reports whether an event takes the controller off the plant. A softening and its end do not.
func isTrouble(e *loop.Event) bool {
	return e.Event == "tripped" || e.Event == "drift" || e.Event == "rolled_back" && !e.Calm
}

// next passes over the events up to the first of some kind, and returns that, or nil.
func (d *daemon) next(matches func(*loop.Event) bool) *loop.Event {
	for d.seen < len(d.rig.Events) {
		e := &d.rig.Events[d.seen]
		d.seen++
		if matches(e) {
			return e
		}
	}
	return nil
}

func (d *daemon) run(ticks int) { d.rig.Run(ticks) }

func (d *daemon) aim(setpoint float64) {
	d.rig.Command(plant.Command{Cmd: "setpoint", Values: map[string]float64{d.sensors[0].name: setpoint}})
}

func (d *daemon) restart(cold bool) {
	d.rig.Command(plant.Command{Cmd: "stop"})
	d.replaceBody(cold)
	d.held = true
	d.run(idleTicks)
	d.held = false
	d.rig.Command(plant.Command{Cmd: "ack"})
	d.aim(d.home())
	d.seen = len(d.rig.Events)
	d.rig.Command(plant.Command{Cmd: "start"})
}

func (d *daemon) trouble(int) string {
	if e := d.next(isTrouble); e != nil {
		return describe(*e)
	}
	return ""
}

func describe(e loop.Event) string {
	kind := strings.TrimSpace(e.Event + " " + string(e.Fault))
	return fmt.Sprintf("%s at tick %d: %s", kind, e.K, e.Reason)
}
