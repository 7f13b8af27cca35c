package store

import (
	"path/filepath"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/synthesize"
)

// withoutUnwritten returns a state that names only controllers which are on disk. All else stays,
// since a trip or a stop must be kept even on a disk that has no room for an experiment.
func (s *Store) withoutUnwritten(state loop.State) loop.State {
	if state.Proposal != nil && s.unwritten(state.Proposal.Controller) {
		state.Proposal = nil
	}
	if s.unwritten(state.Controller) {
		state = s.withOlderController(state)
	}
	if s.unwritten(state.Previous) {
		state = withoutPrevious(state)
	}
	return state
}

// unwritten reports whether a failed write has left an experiment without its controller.
// The file may be there, but hold the refusal of an earlier checkpoint.
func (s *Store) unwritten(number int) bool {
	if !s.failed[number] {
		return false
	}
	var file struct{ Outcome synthesize.Outcome }
	err := readJSON(filepath.Join(s.Experiment(number), controllerFile), &file)
	return err != nil || file.Outcome != synthesize.Certified
}

// withOlderController puts the previous controller in the current one's place, as a rollback would.
// That is the operator's if the lost one only stood in for it. There is none if the loop has dropped it, as after drift, and then no controller is left.
func (s *Store) withOlderController(state loop.State) loop.State {
	if state.Softened != nil && !s.unwritten(state.Softened.Brisk) {
		state.Controller = state.Softened.Brisk
		state.Softened = nil
		return state
	}
	older := loop.State{Controller: state.Previous, Pool: state.PreviousPool, Load: state.PreviousLoad, Sensitivity: state.PreviousSensitivity}
	if s.unwritten(older.Controller) {
		// The stored state names the last one that was written. If it cannot be read, it names none.
		older, _ = s.readState()
	}
	if older.Controller != 0 {
		state.Sensitivity = older.Sensitivity
	}
	state.Controller = older.Controller
	state.Pool = older.Pool
	state.Softened = older.Softened
	state.Load = older.Load
	state.Drifted = state.Drifted || older.Drifted
	state.Probation = 0
	state.LastOutcome = nil // It may tell of the controller that is lost.
	return withoutPrevious(state)
}

func withoutPrevious(state loop.State) loop.State {
	state.Previous = 0
	state.PreviousPool = nil
	state.PreviousLoad = nil
	state.PreviousSensitivity = nil
	return state
}
