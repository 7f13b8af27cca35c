// Package rig joins the daemon's loop to a simulator with no broker and no clock,
// for studies and tests that need many thousands of whole cycles.
package rig

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/sim"
)

// Rig is a loop and its plant. Solving takes no ticks, unless SolveTicks says so.
type Rig struct {
	Config *config.Config
	Loop   *loop.Loop
	Plant  *sim.Plant
	Input  plant.Input  // the one in force
	Events []loop.Event // all so far
	Report *tune.Report // the solver's latest

	// Link, if not nil, stands between the plant and the loop. It may change a sample, or return false to lose it.
	Link func(*plant.Sample) bool
	// Act, if not nil, returns what the plant applies, and echoes, for the input in force.
	Act        func(u []float64) []float64
	SolveTicks int

	ctx    context.Context
	sample plant.Sample
	job    *loop.Job
	waited int
}

// New builds the plant of the config's sim section, and a loop with an empty store.
func New(ctx context.Context, cfg *config.Config, seed uint64) (*Rig, error) {
	p, err := cfg.Simulator(seed)
	if err != nil {
		return nil, err
	}
	r := &Rig{Config: cfg, Plant: p, ctx: ctx}
	r.Loop = loop.New(cfg, "rig", loop.Stored{}, rand.New(rand.NewPCG(seed, 0x7)).Uint64)
	for _, a := range cfg.Actuators {
		r.Input.U = append(r.Input.U, *a.Safe)
	}
	return r, nil
}

// Tick samples the plant, lets the loop answer, and moves the plant on.
func (r *Rig) Tick() {
	r.sample.X = r.Plant.Read()
	var in *plant.Input
	if s, before := r.sample, r.Loop.Ticks(); r.Link == nil || r.Link(&s) {
		if in = r.Loop.Sample(s); r.Loop.Ticks() == before {
			in = r.Loop.Miss()
		}
	} else {
		in = r.Loop.Miss()
	}
	r.obey(in)
	if r.waited++; r.job != nil && r.waited > r.SolveTicks {
		r.solve()
	}
	if reset := r.Input.Reset; reset != nil && *reset != r.sample.Epoch {
		r.Plant.Reset()
		r.sample.Epoch, r.sample.U = *reset, nil
	} else {
		if r.sample.U = slices.Clone(r.Input.U); r.Act != nil {
			r.sample.U = r.Act(r.sample.U)
		}
		r.Plant.Step(r.sample.U)
	}
	r.sample.K++
}

func (r *Rig) obey(in *plant.Input) {
	if in != nil {
		r.Input.K, r.Input.U, r.Input.Reset = in.K, append(r.Input.U[:0], in.U...), nil
		if in.Reset != nil {
			r.Input.Reset = new(*in.Reset)
		}
	}
	effects := r.Loop.Take()
	for _, n := range effects.Notices {
		if n.Event != nil {
			r.Events = append(r.Events, *n.Event)
		}
	}
	if effects.Cancel || effects.Job != nil {
		r.job, r.waited = effects.Job, 0
	}
}

func (r *Rig) solve() {
	job := r.job
	r.job, r.Report = nil, tune.Run(r.ctx, job.Job)
	design, _ := loop.NewDesign(job.Experiment, r.Report.Result, job.Actuators) // nil without a certificate
	r.obey(r.Loop.Solved(job, r.Report, design))
}

// Command sends an operator's command, and returns the event that answers it.
func (r *Rig) Command(c plant.Command) loop.Event {
	e, in := r.Loop.Command(c)
	r.obey(in)
	return e
}

// Run makes a number of ticks.
func (r *Rig) Run(ticks int) {
	for range ticks {
		r.Tick()
	}
}

// Await ticks until an experiment ends, and returns the event that ends it, or none after limit ticks.
func (r *Rig) Await(limit int) loop.Event {
	for ; limit > 0 && r.ctx.Err() == nil; limit-- {
		seen := len(r.Events)
		r.Tick()
		if i := slices.IndexFunc(r.Events[seen:], func(e loop.Event) bool { return e.Ends() }); i >= 0 {
			return r.Events[seen+i]
		}
	}
	return loop.Event{}
}
