package loop

import (
	"slices"

	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/plant"
)

// ImportKind is the kind of an experiment that someone else ran, and that came as a log.
const ImportKind = "import"

// Goal returns the config's goal with the operators' stored setpoints and sensitivity, as a daemon would start with it.
func (s Stored) Goal(cfg *config.Config) tune.Goal { return New(cfg, "", s, config.RandomSeed).goal }

// ImportRecord returns what is to be stored of a log, once the solver has answered.
func ImportRecord(number int, job *tune.Job, report *tune.Report) Record {
	r := Record{Number: number, Kind: ImportKind, Seed: job.Identify.Seed, Outcome: "refused", Reason: report.Result.Reason,
		Report: report, Dataset: DatasetOf(job.Data)}
	if report.Result.Certificate != nil {
		r.Outcome = "deployed"
		r.Recipe = logRecipe(number, report.Result.Certificate.Problem().Stride)
	}
	return r
}

// FillsPool reports whether the data are so many that the next experiment pushes them out of their pool.
func (d Dataset) FillsPool() bool { return d.Transitions >= maxPoolTicks }

// AfterImport returns the state in which an imported controller waits for start.
// The trip, the setpoints and the program stay, and the controller that it replaces is kept for rollback.
func (s Stored) AfterImport(design *Design, cfg *config.Config) State {
	if cfg.Synthesize.Review {
		return s.withImportProposed(design)
	}
	state := s.State
	state.Proposal = nil
	state.Spare = nil
	state.Probation = 0
	state.Softened = nil
	// A controller that cannot run does not displace one that can.
	if s.Current != nil || s.Before == nil && s.Controller != 0 {
		state.Previous = s.Controller
		state.PreviousPool = s.Pool
		state.PreviousLoad = s.Load
		state.PreviousSensitivity = s.Sensitivity
		if s.Softened != nil {
			state.Previous = s.Softened.Brisk
		}
	}
	// Only an operator may go back to a controller whose model no longer fits.
	if s.Current != nil && !s.HasDrifted() {
		state.Probation = cfg.Safety.Probation
	}
	// The data of an interrupted refine go with the controller that it refined.
	if s.Unfinished.Kind == refineKind && state.Previous == s.Controller {
		state.PreviousPool = slices.Concat(s.Pool, s.Unfinished.Pool)
		state.Unfinished = Unfinished{}
	}
	state.Controller = design.Experiment
	state.Pool = []int{design.Experiment}
	state.Load = nil
	state.Drifted = false
	state.Halt = haltStopped

	deployed := deployment{Design: design}
	outcome := deployed.describe(Event{Event: "deployed", Cmd: ImportKind, Experiment: design.Experiment, Reason: design.Result.Reason})
	state.LastOutcome = &outcome
	return state
}

// withImportProposed is AfterImport under review: the controller waits for approve, and then for start.
func (s Stored) withImportProposed(design *Design) State {
	state := s.State
	state.Proposal = &StoredProposal{Controller: design.Experiment, Pool: []int{design.Experiment}, Sensitivity: s.Sensitivity}
	state.Spare = nil
	state.Drifted = s.HasDrifted()
	state.Halt = haltStopped

	proposed := deployment{Design: design}
	outcome := proposed.proposedEvent("")
	outcome.Cmd = ImportKind
	outcome.Experiment = design.Experiment
	state.LastOutcome = &outcome
	return state
}

// hasImported reports whether the current controller came from a log, and no experiment has ended since.
func (l *Loop) hasImported() bool {
	outcome := l.published.outcome
	return l.current != nil && outcome != nil && outcome.Cmd == ImportKind && outcome.Experiment == l.current.Experiment
}

// hasLog reports whether any of the pool's data were imported.
func (p pool) hasLog() bool {
	return slices.ContainsFunc(p, func(r Record) bool { return r.Kind == ImportKind })
}

// withLogsPrepared returns the pool with each log as import fitted it, so that refine knows no less of it.
func (p pool) withLogsPrepared(stride int) pool {
	prepared := slices.Clone(p)
	for i, r := range p {
		if r.Kind == ImportKind {
			prepared[i].Read = func() plant.Data { return tune.PreparedLog(r.Data(), stride) }
		}
	}
	return prepared
}
