// Package store keeps a plant's experiments and the loop's state on disk:
//
//	<dir>/<name>/state.json
//	<dir>/<name>/experiments/000001/{experiment.json,data.csv,model.json,controller.json}
//
// Every file is replaced atomically, and state.json names only experiments that are
// already whole, so the daemon may be killed at any moment.
package store

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/gofrs/flock"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/files/logfile"
	"github.com/coarseid/coarseid/internal/files/text"
	"github.com/coarseid/coarseid/plant"
)

// The files of an experiment.
const (
	summaryFile    = "experiment.json"
	dataFile       = "data.csv"
	modelFile      = "model.json"
	controllerFile = "controller.json"
)

// A folder with a larger number is not an experiment, so that the next number cannot overflow.
const maxNumber = 1 << 30

// Store is one plant's folder, locked against other daemons. It is not safe for concurrent use.
type Store struct {
	cfg        *config.Config
	dir        string
	lock       *flock.Flock
	generation int   // of the state file; each damaged one is left behind
	damaged    []int // experiments to leave as they are
	needed     []int // experiments that the saved state names

	failed map[int]bool // experiments whose latest write failed
}

type stateFile struct {
	Format int `json:"format"`
	loop.State
}

type summary struct {
	Format     int            `json:"format"`
	Kind       string         `json:"kind"`
	Time       string         `json:"time"`
	Seed       uint64         `json:"seed"`
	Outcome    string         `json:"outcome"`
	Reason     string         `json:"reason,omitempty"`
	Samples    int            `json:"samples"`
	Period     plant.Duration `json:"period,omitempty"`
	InputDelay int            `json:"input_delay,omitempty"`
	ClosedLoop bool           `json:"closed_loop,omitempty"` // or it may have been, as in a log

	Disturbances []string     `json:"disturbances,omitempty"` // the last columns of the data
	Units        []string     `json:"units,omitempty"`        // of the sensors and the actuators
	Recipe       *loop.Recipe `json:"recipe,omitempty"`
}

// at names a config's store, without touching it.
func at(cfg *config.Config) *Store {
	return &Store{cfg: cfg, dir: filepath.Join(cfg.Store.Dir, cfg.Name), failed: map[int]bool{}}
}

// Open creates the folder if need be, and locks it.
func Open(cfg *config.Config) (*Store, error) {
	s := at(cfg)
	s.lock = flock.New(filepath.Join(s.dir, "lock"))
	locked := false
	err := os.MkdirAll(filepath.Join(s.dir, "experiments"), 0o755)
	if err == nil {
		locked, err = s.lock.TryLock()
	}
	if err != nil {
		return nil, fmt.Errorf("store.dir: %w; name a folder that this user can write to", err)
	}
	if !locked {
		return nil, fmt.Errorf("another daemon is running on the store %s; stop it first, or give this plant another name", s.dir)
	}
	return s, nil
}

// Close gives up the lock.
func (s *Store) Close() { _ = s.lock.Close() }

// Dir is the plant's folder.
func (s *Store) Dir() string { return s.dir }

// Experiment is the folder of an experiment.
func (s *Store) Experiment(number int) string {
	return filepath.Join(s.dir, "experiments", fmt.Sprintf("%06d", number))
}

func (s *Store) statePath(generation int) string {
	if generation == 0 {
		return filepath.Join(s.dir, "state.json")
	}
	return filepath.Join(s.dir, fmt.Sprintf("state.%d.json", generation))
}

// Save writes experiments and then the state, and removes the experiments past store.keep.
func (s *Store) Save(records []loop.Record, state loop.State) error {
	var problems []error
	for _, r := range records {
		err := s.saveRecord(r)
		s.failed[r.Number] = err != nil
		problems = append(problems, err)
	}
	needed := named(state) // A later try will name them all, even if this one cannot.
	state = s.withoutUnwritten(state)
	err := writeJSON(s.statePath(s.generation), stateFile{plant.Format, state})
	if err == nil {
		s.needed = slices.Concat(needed, named(state))
		err = s.noteApproval(state.Controller)
	}
	if len(records) > 0 {
		problems = append(problems, s.prune())
	}
	return errors.Join(append(problems, err)...)
}

// named lists the experiments that a state rests on.
func named(state loop.State) []int {
	numbers := slices.Concat([]int{state.Controller, state.Previous}, state.Pool, state.PreviousPool, state.Unfinished.Pool, state.Spare)
	if p := state.Proposal; p != nil {
		numbers = slices.Concat(numbers, []int{p.Controller}, p.Pool)
	}
	return numbers
}

// noteApproval changes the outcome of the current controller's experiment from proposed to deployed.
// If the state is ever damaged, that tells it from the controllers that nobody has approved.
func (s *Store) noteApproval(controller int) error {
	path := filepath.Join(s.Experiment(controller), summaryFile)
	var e summary
	proposed := controller != 0 && readJSON(path, &e) == nil && e.Outcome == "proposed"
	if !proposed {
		return nil
	}
	e.Outcome = "deployed"
	return writeJSON(path, e)
}

func (s *Store) saveRecord(r loop.Record) error {
	dir, goal, data := s.Experiment(r.Number), s.cfg.Goal(), r.Data()
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	syncDir(filepath.Dir(dir))
	var problems []error
	if r.Report != nil {
		problems = append(problems, writeJSON(filepath.Join(dir, controllerFile), r.Report.Result))
		if r.Report.Fitted != nil {
			problems = append(problems, writeJSON(filepath.Join(dir, modelFile), r.Report.Fitted))
		}
	}
	if !logfile.HasDisturbances(data) {
		goal.Disturbances = nil
	}
	problems = append(problems, replace(filepath.Join(dir, dataFile), func(w io.Writer) error {
		return logfile.Write(w, data, append(slices.Concat(goal.Names()), goal.Disturbances...), s.cfg.Tick.Period)
	}))
	problems = append(problems, writeJSON(filepath.Join(dir, summaryFile), summary{
		Format:     plant.Format,
		Kind:       r.Kind,
		Time:       time.Now().UTC().Format(time.RFC3339),
		Seed:       r.Seed,
		Outcome:    r.Outcome,
		Reason:     r.Reason,
		Samples:    r.Transitions,
		Period:     goal.Period,
		InputDelay: r.InputDelay,
		ClosedLoop: r.Kind == loop.ImportKind || slices.ContainsFunc(data.Runs, func(run plant.Run) bool { return run.Feedback != nil }),

		Disturbances: goal.Disturbances,
		Units:        goal.Units(),
		Recipe:       r.Recipe,
	}))
	return errors.Join(problems...)
}

// numbers lists the stored experiments, oldest first.
func (s *Store) numbers() (numbers []int) {
	entries, _ := os.ReadDir(filepath.Join(s.dir, "experiments"))
	for _, e := range entries {
		n, err := strconv.Atoi(e.Name())
		if err == nil && n > 0 && n < maxNumber {
			numbers = append(numbers, n)
		}
	}
	slices.Sort(numbers)
	return numbers
}

func (s *Store) prune() error {
	numbers := s.numbers()
	for _, n := range numbers[:max(len(numbers)-s.cfg.Store.Keep, 0)] {
		if !slices.Contains(s.needed, n) && !slices.Contains(s.damaged, n) {
			if err := os.RemoveAll(s.Experiment(n)); err != nil {
				return err
			}
		}
	}
	return nil
}

func writeJSON(path string, v any) error {
	data, err := text.EncodeObject(v)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return replace(path, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}
