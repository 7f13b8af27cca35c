package main

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/daemon"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/study/versus"
	"github.com/coarseid/coarseid/plant"
)

// afterMatchTick slows the oven down after the match, so that the match stays on the dashboard for a while.
const afterMatchTick = 200 * time.Millisecond

// showVersus is the plant of demo versus. It tells of the match as that goes on, and then serves the daemon's oven until ctx ends.
func showVersus(ctx context.Context, d *daemon.Daemon, cfg *config.Config, log *zap.Logger) error {
	seed := cmp.Or(cfg.Sim.Seed, config.RandomSeed())
	operator := daemonOperator{d}
	match, err := versus.New(cfg, seed, operator)
	if err != nil {
		say(fmt.Sprintf("There is no comparison: %v.", err))
		return simulate(ctx, cfg, log)
	}
	match.Say = say
	oven := &matchedOven{Device: match.Daemon.Plant, ctx: ctx, operator: operator, period: cfg.Tick.Period, match: match}
	return serveSimulator(ctx, cfg, log, oven, seed)
}

// matchedOven is the daemon's oven. Each of its steps is also a tick of the match.
type matchedOven struct {
	plant.Device
	ctx      context.Context
	operator daemonOperator
	period   time.Duration
	match    *versus.Match // nil once it has ended
}

func (o *matchedOven) Step(u []float64) {
	o.Device.Step(u)
	if o.match == nil {
		o.pause(afterMatchTick)
		return
	}
	o.awaitSolver()
	if o.ctx.Err() != nil {
		return // The demo is ending.
	}
	err := o.match.Tick(u[0])
	switch {
	case err != nil:
		say(fmt.Sprintf("The comparison ends early, because %v.", err))
		o.match = nil
	case o.match.Stage() == versus.Over:
		printResults(o.match)
		o.match = nil
	}
}

// awaitSolver lets a tick take its real time while the solver works. At the demo's speed,
// each second of computing would otherwise count as many minutes of tuning.
func (o *matchedOven) awaitSolver() {
	for start := time.Now(); time.Since(start) < o.period && o.ctx.Err() == nil; o.pause(demoPoll) {
		if e := o.operator.Status().Experiment; e == nil || e.Phase != "solving" {
			return
		}
	}
}

func (o *matchedOven) pause(d time.Duration) {
	select {
	case <-time.After(d):
	case <-o.ctx.Done():
	}
}

func printResults(m *versus.Match) {
	fmt.Printf("%s\n%s\n", m.Chart(), versus.Table(m.Scores()))
	say("These are measured on the ovens' true temperatures and powers; less is better. " +
		"The PID follows a bare step, so a setpoint filter would lessen its overshoot. " +
		"coarseidd has its default tuning, which synthesize.sensitivity makes brisker or gentler.")
	say("The daemon goes on, more slowly. Try a setpoint on the dashboard, or end it with Ctrl-C.")
}

type daemonOperator struct{ daemon *daemon.Daemon }

func (o daemonOperator) Status() *loop.Status { return o.daemon.Snapshot().Status }

func (o daemonOperator) SetSetpoint(sensor string, value float64) loop.Event {
	return sendSetpoint(o.daemon, sensor, value)
}
