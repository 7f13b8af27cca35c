package store

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/files/logfile"
	"github.com/coarseid/coarseid/internal/files/text"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
	"github.com/coarseid/coarseid/synthesize"
)

// damagedState is the fault of a loop that cannot know whether it was tripped.
const damagedState safety.Fault = "store"

const maxFileBytes = 1 << 30

// errNewer marks a file that is not damaged, but from a later release.
var errNewer = errors.New("upgrade coarseidd, or use another store.dir")

// Load reads what the last run left, and certifies its controllers afresh.
// What cannot be used is named in warnings, and stays on disk as it is.
func (s *Store) Load(ctx context.Context) (stored loop.Stored, warnings []error, err error) {
	stored.State, err = s.readState()
	if errors.Is(err, errNewer) {
		return stored, nil, err
	}
	if err != nil {
		warnings = append(warnings, err)
		stored.State = s.salvage(err)
		s.generation++
	}
	s.splitPool(&stored.State)
	stored.Next = slices.Max(append(s.numbers(), 0)) + 1

	wanted := stored.Unfinished.Pool
	stored.Current, err = s.design(ctx, stored.Controller)
	if err != nil {
		noteUnfit(&stored, err)
		warnings = append(warnings, errors.New(stored.Unfit))
	} else {
		wanted = slices.Concat(wanted, stored.Pool, stored.PreviousPool)
		stored.Before, err = s.design(ctx, stored.Previous)
		if err != nil {
			warnings = append(warnings, fmt.Errorf("rollback is not possible: %w", err))
		}
		if stored.Softened != nil {
			stored.Brisk, err = s.design(ctx, stored.Softened.Brisk)
		}
		if stored.Softened != nil && err != nil {
			warnings = append(warnings, fmt.Errorf("the loop stays softened until redesign: %w", err))
		}
	}

	s.loadProposal(ctx, &stored) // The loop's status warns of one that cannot be used.
	if stored.Proposed != nil {
		wanted = slices.Concat(wanted, stored.Proposal.Pool)
	}
	stored.Spare = spareOf(stored.State)
	wanted = slices.Concat(wanted, stored.Spare)
	s.needed = named(stored.State)

	stored.Records = map[int]loop.Record{}
	for _, number := range slices.Compact(slices.Sorted(slices.Values(wanted))) {
		r, err := s.record(number)
		if err != nil {
			warnings = append(warnings, fmt.Errorf("the next fit will do without some data: %w", err))
			continue
		}
		stored.Records[number] = r
	}
	return stored, warnings, ctx.Err()
}

// noteUnfit says why the stored controller is not used, and what to send.
// If only the tracked sensors have changed, and not the plant, its data are as good as ever and become spare.
func noteUnfit(stored *loop.Stored, why error) {
	advice := "send identify"
	if errors.As(why, new(loop.TrackingError)) {
		if stored.Spare == nil && !stored.HasDrifted() {
			stored.Spare = slices.DeleteFunc(slices.Clone(stored.Pool), func(n int) bool { return n > stored.Controller })
		}
		if stored.Spare != nil {
			advice = "send identify, or redesign for one from the stored data"
		}
	}
	stored.Unfit = fmt.Sprintf("the stored controller is not used: %v; %s", why, advice)
}

// Peek returns the state, with the current and the proposed controller but no data. It neither locks nor changes the store.
func Peek(ctx context.Context, cfg *config.Config) (stored loop.Stored, err error) {
	s := at(cfg)
	stored.State, err = s.readState()
	if err != nil {
		return loop.Stored{}, err
	}
	s.loadProposal(ctx, &stored)
	stored.Current, err = s.design(ctx, stored.Controller)
	return stored, err
}

// loadProposal certifies the proposed controller afresh, if there is one, or notes why it cannot be used.
func (s *Store) loadProposal(ctx context.Context, stored *loop.Stored) {
	if stored.Proposal == nil || stored.Proposal.Controller == 0 {
		stored.Proposal = nil
		return
	}
	var err error
	stored.Proposed, err = s.design(ctx, stored.Proposal.Controller)
	if err != nil {
		stored.ProposedUnfit = fmt.Sprintf("the proposed controller cannot be used: %v; send discard, or identify", err)
	}
}

// spareOf returns the spare data. A state from before there were any has only the outcome to name a refused experiment.
func spareOf(state loop.State) []int {
	last := state.LastOutcome
	if state.Spare == nil && state.Controller == 0 && state.Proposal == nil && last != nil && last.Event == "refused" {
		return []int{last.Experiment}
	}
	return state.Spare
}

// readState reads the newest state file, if there is one.
func (s *Store) readState() (loop.State, error) {
	for exists(s.statePath(s.generation + 1)) {
		s.generation++
	}
	var file stateFile
	if !exists(s.statePath(s.generation)) {
		return file.State, nil
	}
	err := readJSON(s.statePath(s.generation), &file)
	return file.State, err
}

// splitPool gives each controller its own data, in a state that has one pool for both.
// After a rollback, that pool holds the data of the controller that was dropped.
func (s *Store) splitPool(state *loop.State) {
	shared := state.Pool
	ownData := func(controller int) []int {
		own := []int{controller}
		if !slices.Contains(shared, controller) {
			return own
		}
		newer := slices.IndexFunc(shared, func(n int) bool { return n > controller && s.deployed(n) })
		if newer < 0 {
			return shared
		}
		return shared[:newer]
	}
	if state.Previous != 0 && state.PreviousPool == nil {
		state.PreviousPool = ownData(state.Previous)
	}
	if state.Controller != 0 {
		state.Pool = ownData(state.Controller)
	}
}

// deployed reports whether an experiment ended in a controller.
func (s *Store) deployed(number int) bool {
	var e summary
	return readJSON(filepath.Join(s.Experiment(number), summaryFile), &e) == nil && e.Outcome == "deployed"
}

// salvage stands in for a damaged state, which may have held a trip or a stop.
func (s *Store) salvage(cause error) loop.State {
	state := loop.State{Trip: safety.Trip{Fault: damagedState, Reason: cause.Error() + "; ack goes on with the newest stored controller and the configured setpoints"}}
	for _, number := range s.numbers() {
		if s.deployed(number) {
			state.Controller = number
		}
	}
	// A redesigned controller has no data in its own folder.
	var e summary
	if readJSON(filepath.Join(s.Experiment(state.Controller), summaryFile), &e) == nil && e.Recipe != nil {
		state.Pool = slices.Compact(append(e.Recipe.Data, state.Controller))
	}
	return state
}

func read(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return text.ReadAll(f, maxFileBytes)
}

func damaged(path string, err error) error { return fmt.Errorf("%s is damaged (%w)", path, err) }

func readJSON(path string, v any) error {
	var head struct{ Format int }
	data, err := read(path)
	if err == nil {
		err = json.Unmarshal(data, &head)
	}
	switch {
	case err != nil:
	case head.Format > plant.Format:
		return fmt.Errorf("%s has format %d, and this release reads format %d; %w", path, head.Format, plant.Format, errNewer)
	case head.Format < 1:
		err = errors.New("it has no format")
	default:
		err = json.Unmarshal(data, v)
	}
	if err != nil {
		return damaged(path, err)
	}
	return nil
}

// design loads an experiment's controller; nil for the number 0.
func (s *Store) design(ctx context.Context, number int) (*loop.Design, error) {
	if number == 0 {
		return nil, nil
	}
	path := filepath.Join(s.Experiment(number), controllerFile)
	var result *synthesize.Result
	data, err := read(path)
	if err == nil {
		result, err = synthesize.Load(ctx, data)
	}
	if err == nil && result.Certificate == nil {
		err = errors.New("it holds no controller")
	}
	if err != nil {
		s.damaged = append(s.damaged, number)
		return nil, damaged(path, err)
	}
	if err := loop.Fits(result.Certificate.Problem(), s.cfg); err != nil {
		return nil, fmt.Errorf("%s does not fit the config: %w", path, err)
	}
	return loop.NewDesign(number, result, s.cfg)
}

// record loads an experiment's data.
func (s *Store) record(number int) (loop.Record, error) {
	r, goal := loop.Record{Number: number}, s.cfg.Goal()
	var e summary
	if err := readJSON(filepath.Join(s.Experiment(number), summaryFile), &e); err != nil {
		s.damaged = append(s.damaged, number)
		return r, err
	}
	if e.Period != 0 && e.Period != goal.Period {
		return r, fmt.Errorf("%s was recorded at a tick of %v, and tick.period is %v", s.Experiment(number), e.Period, goal.Period)
	}
	if !loop.UnitsAgree(e.Units, goal.Units()) {
		return r, fmt.Errorf("%s was recorded in the units %q, and the config has %q", s.Experiment(number), e.Units, goal.Units())
	}
	if e.Recipe != nil && !e.Recipe.Valid() {
		s.damaged = append(s.damaged, number)
		return r, damaged(filepath.Join(s.Experiment(number), summaryFile), errors.New("its recipe has a stride or a risk_share out of range"))
	}
	r.Kind = e.Kind
	r.Seed = e.Seed
	r.Recipe = e.Recipe
	r.InputDelay = e.InputDelay
	if e.Samples == 0 {
		return r, nil
	}
	path := filepath.Join(s.Experiment(number), dataFile)
	f, err := os.Open(path)
	if err != nil {
		return r, err
	}
	defer f.Close()
	sensors, actuators := goal.Names()
	if slices.ContainsFunc(goal.Disturbances, func(name string) bool { return !slices.Contains(e.Disturbances, name) }) {
		goal.Disturbances = nil // The data are from before the config had them all.
	}
	log, err := logfile.Read(f, logfile.Columns{Sensors: sensors, Actuators: actuators, Disturbances: goal.Disturbances})
	// The data are written before their count, so a crash may leave more of them.
	if err == nil && log.Transitions() < e.Samples {
		err = fmt.Errorf("it has %d of its %d samples", log.Transitions(), e.Samples)
	}
	if err != nil {
		s.damaged = append(s.damaged, number)
		return r, damaged(path, err)
	}
	data := log.Data
	data.InputDelay = e.InputDelay
	if !e.ClosedLoop { // a replay would need the controller of that time
		data.Actuators = goal.Actuators
	}
	r.Dataset = loop.DatasetOf(data)
	return r, nil
}
