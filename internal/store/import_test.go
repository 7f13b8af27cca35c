package store

import (
	"bytes"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/internal/files/config"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
	"github.com/coarseid/coarseid/synthesize"
)

// logRecord stands for a log, with the data of the store's first experiment.
func logRecord(stored loop.Stored, result *synthesize.Result) loop.Record {
	return loop.ImportRecord(stored.Next, &tune.Job{Data: stored.Records[1].Data()}, &tune.Report{Result: result})
}

func TestImportLosesNothing(t *testing.T) {
	s := open(t, "store.keep", "1")
	before, _ := load(t, s)
	before.Halt = ""
	before.Trip = safety.Trip{Fault: damagedState, Reason: "it was latched"}
	if got := *before.Goal(s.cfg).Sensors[0].Setpoint; got != 50 {
		t.Errorf("the design is for a setpoint of %g", got)
	}
	Must(s.Import(t.Context(), before, logRecord(before, before.Before.Result)))
	after, warnings := load(t, s)
	if len(warnings) > 0 || after.Controller != 3 || after.Halt != "stopped" || after.Probation != s.cfg.Safety.Probation ||
		after.Trip != before.Trip || !reflect.DeepEqual(after.Setpoints, before.Setpoints) || !slices.Equal(s.numbers(), []int{1, 2, 3}) {
		t.Fatalf("%+v, %v", after.State, warnings)
	}
	if data := after.Records[3].Data(); data.Transitions() != 40 || data.Actuators != nil {
		t.Errorf("the log has %d samples, and may be replayed within %v", data.Transitions(), data.Actuators)
	}

	l := loop.New(s.cfg, "i", after, config.RandomSeed)
	if err := s.Save([]loop.Record{{Number: 4}, {Number: 5}}, l.State()); err != nil || !slices.Equal(s.numbers(), []int{1, 2, 3, 5}) {
		t.Errorf("pruning has left %v: %v", s.numbers(), err)
	}
	l.Command(plant.Command{Cmd: "rollback"})
	if state := l.State(); state.Controller != 2 || !slices.Equal(state.Pool, []int{1, 2}) || state.Halt != "stopped" {
		t.Errorf("after rollback the state is %+v", state)
	}
}

func TestImportChoosesThePreviousController(t *testing.T) {
	for _, c := range []struct {
		name      string
		change    func(*loop.Stored)
		previous  int
		pool      []int
		probation bool
	}{
		{"drifted", func(s *loop.Stored) { s.Drifted = true }, 2, []int{1, 2}, false},
		{"unusable", func(s *loop.Stored) { s.Current, s.Before = nil, nil }, 1, []int{1}, false},
		{"in mid-refine", func(s *loop.Stored) {
			s.Pool = []int{1}
			s.Unfinished = loop.Unfinished{Kind: "refine", Pool: []int{2}}
		}, 2, []int{1, 2}, true},
	} {
		s := open(t)
		stored, _ := load(t, s)
		r := logRecord(stored, stored.Before.Result)
		c.change(&stored)
		Must(s.Import(t.Context(), stored, r))
		got := Must(s.readState())
		if got.Previous != c.previous || !slices.Equal(got.PreviousPool, c.pool) || (got.Probation > 0) != c.probation || got.Drifted || got.Unfinished.Kind != "" {
			t.Errorf("%s: %+v", c.name, got)
		}
	}
}

func TestImportThatFailsLeavesTheState(t *testing.T) {
	for name, spoil := range map[string]func(*Store, *loop.Record){
		"refused": func(_ *Store, r *loop.Record) { r.Report.Result = &synthesize.Result{Outcome: synthesize.Infeasible} },
		"unfit":   func(s *Store, _ *loop.Record) { s.cfg.Tick.Period *= 2 },
		"short":   func(_ *Store, r *loop.Record) { r.Transitions++ },
		"no room": func(s *Store, _ *loop.Record) { _ = os.Mkdir(s.statePath(0)+".tmp", 0o755) },
	} {
		s := open(t)
		stored, _ := load(t, s)
		state := Must(os.ReadFile(s.statePath(0)))
		r := logRecord(stored, stored.Before.Result)
		spoil(s, &r)
		outcome, err := s.Import(t.Context(), stored, r)
		kept := name == "refused"
		if outcome != nil || (err == nil) != kept || exists(s.Experiment(3)) != kept || !bytes.Equal(state, Must(os.ReadFile(s.statePath(0)))) {
			t.Errorf("%s: %+v, %v, with the experiments %v", name, outcome, err, s.numbers())
		}
	}
}

func TestImportAfterACrashAndOverADamagedState(t *testing.T) {
	s := open(t)
	_ = os.Mkdir(s.Experiment(3), 0o755)
	_ = os.WriteFile(filepath.Join(s.Experiment(3), dataFile+".tmp"), []byte("k,ti"), 0o600)
	stored, warnings := load(t, s)
	if len(warnings) > 0 || stored.Controller != 2 {
		t.Fatalf("%+v, %v", stored.State, warnings)
	}
	r := logRecord(stored, stored.Before.Result)
	_ = os.WriteFile(s.statePath(0), []byte("{"), 0o600)
	stored, _ = load(t, s)
	Must(s.Import(t.Context(), stored, r))
	after, _ := load(t, s)
	if after.Controller != 4 || after.Previous != 2 || after.Trip.Fault != damagedState || string(Must(os.ReadFile(s.statePath(0)))) != "{" {
		t.Errorf("%+v", after.State)
	}
	if _, err := s.Import(t.Context(), after, r); err == nil || !strings.Contains(err.Error(), "already") || !exists(s.Experiment(4)) {
		t.Errorf("an experiment was overwritten: %v", err)
	}
}
