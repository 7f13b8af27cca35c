// Package rig joins the daemon's loop to a simulator with no broker and no clock,
// for studies and tests that need many thousands of whole cycles.
package rig

import (
	"context"
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/sim"
)

// Solve is every rig's solver. Tests that repeat one experiment many times put in one that remembers.
var Solve = tune.Run

// Rig is a loop and its plant. Solving takes no ticks, unless SolveTicks says so.
type Rig struct {
	Config *config.Config
	Loop   *loop.Loop
	Plant  *sim.Plant
	Input  plant.Input  // the one in force
	Events []loop.Event // all so far
	Job    *tune.Job    // the solver's latest
	Report *tune.Report // and its answer

	// Link, if not nil, stands between the plant and the loop. It may change a sample, or return false to lose it.
	Link func(*plant.Sample) bool
	// Act, if not nil, returns what the plant applies, and echoes, for the input in force.
	Act        func(u []float64) []float64
	SolveTicks int

	ctx    context.Context
	sample plant.Sample
	job    *loop.Job
	waited int
	seed   func() uint64

	// What a store would hold.
	state   loop.State
	records map[int]loop.Record
}

// New builds the plant of the config's sim section, and a loop with an empty store.
func New(ctx context.Context, cfg *config.Config, seed uint64) (*Rig, error) {
	p, err := cfg.Simulator(seed)
	if err != nil {
		return nil, err
	}
	return Join(ctx, cfg, p, seed), nil
}

// Join is New for a plant that is not the config's.
func Join(ctx context.Context, cfg *config.Config, p *sim.Plant, seed uint64) *Rig {
	r := &Rig{Config: cfg, Plant: p, ctx: ctx, seed: rand.New(rand.NewPCG(seed, 0x7)).Uint64, records: map[int]loop.Record{}}
	r.Restart()
	return r
}

// Restart kills the loop, and starts another from what it had stored. The plant has its safe input meanwhile.
func (r *Rig) Restart() {
	stored := loop.Stored{State: r.state, Records: maps.Clone(r.records), Next: len(r.records) + 1}
	stored.Current = r.storedDesign(r.state.Controller)
	stored.Before = r.storedDesign(r.state.Previous)
	if s := r.state.Softened; s != nil {
		stored.Brisk = r.storedDesign(s.Brisk)
	}
	if p := r.state.Proposal; p != nil {
		stored.Proposed = r.storedDesign(p.Controller)
	}
	r.Loop = loop.New(r.Config, "rig", stored, r.seed)
	r.job = nil
	r.Input = plant.Input{}
	for _, a := range r.Config.Actuators {
		r.Input.U = append(r.Input.U, *a.Safe)
	}
}

func (r *Rig) storedDesign(number int) *loop.Design {
	if number == 0 {
		return nil
	}
	design, _ := loop.NewDesign(number, r.records[number].Report.Result, r.Config) // it has been prepared before
	return design
}

// Fork returns a rig with this one's store, on another plant.
func (r *Rig) Fork(p *sim.Plant) *Rig {
	fork := &Rig{Config: r.Config, Plant: p, ctx: r.ctx, seed: r.seed, state: r.state, records: maps.Clone(r.records)}
	fork.Restart()
	return fork
}

// Tick samples the plant, lets the loop answer, and moves the plant on.
func (r *Rig) Tick() {
	r.sample.X = r.Plant.Read()
	r.sample.D = r.Plant.Disturbances()
	r.obey(r.deliver(r.sample))
	r.waited++
	if r.job != nil && r.waited > r.SolveTicks {
		r.solve()
	}
	r.sample.K++
	if reset := r.Input.Reset; reset != nil && *reset != r.sample.Epoch {
		r.Plant.Reset()
		r.sample.Epoch = *reset
		r.sample.U = nil
		return
	}
	r.sample.U = slices.Clone(r.Input.U)
	if r.Act != nil {
		r.sample.U = r.Act(r.sample.U)
	}
	r.Plant.Step(r.sample.U)
}

// deliver makes one tick of the loop: of the sample, unless that is lost or not fresh.
func (r *Rig) deliver(s plant.Sample) *plant.Input {
	if r.Link != nil && !r.Link(&s) {
		return r.Loop.Miss()
	}
	before := r.Loop.Ticks()
	in := r.Loop.Sample(s)
	if r.Loop.Ticks() == before {
		return r.Loop.Miss()
	}
	return in
}

func (r *Rig) obey(in *plant.Input) {
	if in != nil {
		r.Input = plant.Input{K: in.K, U: append(r.Input.U[:0], in.U...)}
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
	for _, record := range effects.Records {
		r.records[record.Number] = record
	}
	if effects.Save {
		r.state = r.Loop.State()
	}
	if effects.Cancel || effects.Job != nil {
		r.job = effects.Job
		r.waited = 0
	}
	if effects.Survey != nil {
		effects.Survey.Run()
		r.obey(r.Loop.Surveyed(effects.Survey))
	}
}

func (r *Rig) solve() {
	job := r.job
	r.job = nil
	r.Job = job.Build()
	r.Report = Solve(r.ctx, r.Job)
	design, _ := loop.NewDesign(job.Experiment, r.Report.Result, r.Config) // nil without a certificate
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
