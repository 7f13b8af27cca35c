package life

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/study/rig"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/sim"
)

const (
	day = 24 * time.Hour
	// An experiment that takes longer than this many ticks counts as endless.
	longestTuning = 20_000
	// The status is looked at once in this many ticks, since that takes longer than a tick.
	statusTicks = 20
	// errorCode is what a DS18B20 sends after a loss of power.
	errorCode = 85
)

// Tuned is an appliance with a controller from its own experiment.
type Tuned struct {
	appliance
	rig  *rig.Rig
	seed uint64
}

// Tune draws an appliance and tunes it from cold. The result is nil if the experiment gives no controller.
func Tune(ctx context.Context, kind Kind, keys map[string]string, seed uint64) (*Tuned, error) {
	a := dice{rand.New(rand.NewPCG(seed, 1))}.appliance(kind)
	cfg, err := a.config(keys)
	if err != nil {
		return nil, err
	}
	start := a.air
	if kind == Room {
		start = a.setpoint - 3 // A room is lived in.
	}
	r := rig.Join(ctx, cfg, a.plant(start, seed), seed)
	r.Command(plant.Command{Cmd: "identify"})
	if r.Await(longestTuning).Event != "deployed" {
		return nil, ctx.Err()
	}
	return &Tuned{a, r, seed}, nil
}

// plant starts a simulation at a temperature. It follows later changes of the appliance.
func (a *appliance) plant(temperature float64, seed uint64) *sim.Plant {
	start := []float64{bodyState: temperature, probeState: temperature}
	p, _ := sim.New(&a.body, sim.Options{SensorNoise: []float64{a.noise}, Quantum: []float64{a.quantum}, Start: start, Seed: seed}) // The lists have the body's sizes.
	return p
}

// Year is what came of living with an appliance.
type Year struct {
	Trips      []loop.Event // that latched. Nothing was broken, so each is false.
	Softenings int
	Softened   float64 // the share of the running time
}

// life is a copy of a tuned appliance, and what has happened to it so far.
type life struct {
	appliance
	dice
	*rig.Rig
	Year

	seen              int // events
	running, softened int // looks at the status
	lostTicks         int // that the link is still down for
}

func (t *Tuned) fork(stream uint64) *life {
	l := &life{appliance: t.appliance, dice: dice{rand.New(rand.NewPCG(t.seed, stream))}}
	l.Rig = t.rig.Fork(l.plant(t.setpoint, t.seed+stream))
	return l
}

// Live lives so many days with the appliance.
func (t *Tuned) Live(ctx context.Context, days int) Year {
	l := t.fork(2)
	l.Link = l.deliver
	live := [...]func(day int){Heater: l.workingDay, Room: l.dayAtHome, Kettle: l.brewingDay}[t.kind]
	for today := 0; today < days && ctx.Err() == nil; today++ {
		live(today)
	}
	l.Softened = float64(l.softened) / float64(max(l.running, 1))
	return l.Year
}

// deliver is a link that now and then drops out, and a sensor that now and then sends an error code.
func (l *life) deliver(s *plant.Sample) bool {
	const troubleChance, longestDropout = 1e-4, 10
	if l.chance(troubleChance) {
		l.lostTicks = 1 + l.IntN(longestDropout)
	}
	if l.chance(troubleChance) {
		s.X[0] = errorCode
	}
	l.lostTicks--
	return l.lostTicks < 0
}

// pass lets time go by.
func (l *life) pass(d time.Duration) {
	for range max(d/l.tick, 1) {
		l.Tick()
		l.readEvents()
		if l.Loop.Ticks()%statusTicks == 0 && l.Loop.Mode() == loop.Running {
			l.running++
			if l.Loop.Status().Softened > 0 {
				l.softened++
			}
		}
	}
}

// readEvents counts what the loop has done. After a trip the owner starts it again.
func (l *life) readEvents() {
	for ; l.seen < len(l.Events); l.seen++ {
		switch e := l.Events[l.seen]; {
		case e.Event == "softened":
			l.Softenings++
		case e.Event == "tripped" && e.Fault.Latches():
			l.Trips = append(l.Trips, e)
			l.send("stop")
			l.send("ack")
			l.send("start")
		}
	}
}

func (l *life) send(cmd string) { l.Command(plant.Command{Cmd: cmd}) }

func (l *life) aim(setpoint float64) {
	l.Command(plant.Command{Cmd: "setpoint", Values: map[string]float64{"t": setpoint}})
}

func (l *life) temperature() float64 { return l.Plant.X[bodyState] }

// putAway stops the loop until the appliance is cold. That time is not played out. Every other time, the daemon is switched off too.
func (l *life) putAway() {
	const idleTicks = 30
	l.send("stop")
	copy(l.Plant.X, l.Rest())
	if l.chance(0.5) {
		l.Restart()
	}
	l.pass(idleTicks * l.tick)
}

// holdAt takes the plant from the controller. While the link is down a manual input is rejected, and the owner stops the loop instead.
func (l *life) holdAt(input float64) {
	if answer := l.Command(plant.Command{Cmd: "manual", Values: map[string]float64{"q": input}}); answer.Event == "rejected" {
		l.send("stop")
	}
}
