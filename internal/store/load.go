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
	for exists(s.statePath(s.generation + 1)) {
		s.generation++
	}
	var file stateFile
	if path := s.statePath(s.generation); exists(path) {
		if err := readJSON(path, &file); errors.Is(err, errNewer) {
			return stored, nil, err
		} else if err != nil {
			warnings, file.State = append(warnings, err), s.salvage(err)
			s.generation++
		}
	}
	stored.State, stored.Next = file.State, slices.Max(append(s.numbers(), 0))+1
	s.needed = append([]int{file.Controller, file.Previous}, file.Pool...)
	if stored.Current, err = s.design(ctx, file.Controller); err != nil {
		stored.Unfit = fmt.Sprintf("the stored controller is not used: %v; send identify", err)
		return stored, append(warnings, errors.New(stored.Unfit)), ctx.Err()
	}
	if stored.Before, err = s.design(ctx, file.Previous); err != nil {
		warnings = append(warnings, fmt.Errorf("rollback is not possible: %w", err))
	}
	for _, number := range file.Pool {
		if r, err := s.record(number); err != nil {
			warnings = append(warnings, fmt.Errorf("refine will do without some data: %w", err))
		} else {
			stored.Pooled = append(stored.Pooled, r)
		}
	}
	return stored, warnings, ctx.Err()
}

// salvage stands in for a damaged state, which may have held a trip or a stop.
func (s *Store) salvage(cause error) loop.State {
	state := loop.State{Trip: safety.Trip{Fault: damagedState, Reason: cause.Error() + "; ack goes on with the newest stored controller and the configured setpoints"}}
	for _, number := range s.numbers() {
		var e summary
		if readJSON(filepath.Join(s.Experiment(number), summaryFile), &e) == nil && e.Outcome == "deployed" {
			state.Controller, state.Pool = number, []int{number}
		}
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
	return loop.NewDesign(number, result, s.cfg.Goal().Actuators)
}

// record loads an experiment's data.
func (s *Store) record(number int) (loop.Record, error) {
	r, goal := loop.Record{Number: number}, s.cfg.Goal()
	var e summary
	if err := readJSON(filepath.Join(s.Experiment(number), summaryFile), &e); err != nil {
		s.damaged = append(s.damaged, number)
		return r, err
	}
	path := filepath.Join(s.Experiment(number), dataFile)
	f, err := os.Open(path)
	if err != nil {
		return r, err
	}
	defer f.Close()
	sensors, actuators := goal.Names()
	log, err := logfile.Read(f, logfile.Columns{Sensors: sensors, Actuators: actuators})
	if err == nil && log.Transitions() != e.Samples {
		err = fmt.Errorf("it has %d of its %d samples", log.Transitions(), e.Samples)
	}
	if err != nil {
		s.damaged = append(s.damaged, number)
		return r, damaged(path, err)
	}
	if r.Data = log.Data; !e.ClosedLoop { // a replay would need the controller of that time
		r.Data.Actuators = goal.Actuators
	}
	return r, nil
}
