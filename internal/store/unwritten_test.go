package store

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/control/tune"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
	"github.com/coarseid/coarseid/synthesize"
)

// block puts a file in the place of an experiment's folder, which fails its writes as a full disk would.
func block(t *testing.T, s *Store, number int) {
	if err := os.WriteFile(s.Experiment(number), nil, 0o600); err != nil {
		t.Fatal(err)
	}
}

// saveInVain saves a state with records that cannot be written, and returns what a restart finds.
func saveInVain(t *testing.T, s *Store, state loop.State, records ...loop.Record) loop.Stored {
	t.Helper()
	if err := s.Save(records, state); err == nil {
		t.Fatal("the write has not failed")
	}
	stored, warnings := load(t, at(s.cfg))
	if len(warnings) > 0 {
		t.Fatal(warnings)
	}
	return stored
}

func TestPreviousControllerRunsIfTheNewOneWasNeverWritten(t *testing.T) {
	s := open(t, "store.keep", "1", "identify.trials", "200", "identify.lags", "1")
	l := restarted(t, s)
	send(t, s, l, plant.Command{Cmd: "start"})
	before := l.Status()
	block(t, s, 3)
	l.Command(plant.Command{Cmd: "redesign", Sensitivity: new(1.3)})
	job := l.Take().Job
	report := tune.Run(t.Context(), job.Build())
	l.Solved(job, report, Must(loop.NewDesign(job.Experiment, report.Result, s.cfg)))
	records := l.Take().Records
	saveInVain(t, s, l.State(), records...)

	again := restarted(t, at(s.cfg))
	u := again.Sample(plant.Sample{X: []float64{45}}).U
	after := again.Status()
	if after.Mode != loop.Running || after.ControllerID != before.ControllerID || after.Sensitivity != before.Sensitivity || u[0] <= 0 {
		t.Errorf("the input is %v, with %+v", u, after)
	}

	// Once the disk is mended, the next try stores the new controller, and a rollback is possible.
	if err := os.Remove(s.Experiment(3)); err != nil {
		t.Fatal(err)
	}
	if err := s.Save(records, l.State()); err != nil {
		t.Fatal(err)
	}
	if stored, _ := load(t, s); stored.Current.ID() != l.Status().ControllerID || stored.Before.ID() != before.ControllerID {
		t.Errorf("%+v", stored)
	}
}

func TestTripAndStopOutlastAFailedWrite(t *testing.T) {
	s := open(t)
	block(t, s, 3)
	trip := safety.Trip{Fault: "limit", Reason: "too hot"}
	state := loop.State{Controller: 3, Pool: []int{1, 2, 3}, Previous: 2, PreviousPool: []int{1, 2}, Probation: 9, Halt: "stopped", Trip: trip}
	stored := saveInVain(t, s, state, loop.Record{Number: 3})
	if stored.Controller != 2 || !slices.Equal(stored.Pool, []int{1, 2}) || stored.Probation != 0 || stored.Halt != "stopped" || stored.Trip != trip {
		t.Errorf("%+v", stored.State)
	}
	l := restarted(t, s)
	if u := l.Sample(plant.Sample{X: []float64{45}}).U; u[0] != 0 || l.Mode() != loop.Tripped {
		t.Errorf("the input is %v, with %+v", u, l.Status())
	}
}

func TestLastWrittenControllerOutlastsSeveralFailedWrites(t *testing.T) {
	s := open(t, "store.keep", "1")
	block(t, s, 3)
	block(t, s, 4)
	saveInVain(t, s, loop.State{Controller: 3, Previous: 2, PreviousPool: []int{1, 2}}, loop.Record{Number: 3})
	stored := saveInVain(t, s, loop.State{Controller: 4, Previous: 3}, loop.Record{Number: 4})
	if stored.Controller != 2 || stored.Current == nil || len(stored.Records) != 2 {
		t.Errorf("%+v", stored)
	}
	// The loop keeps no previous controller that has drifted, and so none may come back.
	if stored := saveInVain(t, s, loop.State{Controller: 4}, loop.Record{Number: 4}); stored.Controller != 0 {
		t.Errorf("%+v", stored.State)
	}
}

func TestOnlyTheControllerThatIsMissingIsLeftOut(t *testing.T) {
	s := open(t)
	block(t, s, 3)
	state := loop.State{Controller: 2, Pool: []int{1, 2}, Previous: 3, Proposal: &loop.StoredProposal{Controller: 1}}
	if stored := saveInVain(t, s, state, loop.Record{Number: 3}); stored.Controller != 2 || stored.Previous != 0 || stored.Proposed == nil {
		t.Errorf("%+v", stored.State)
	}
}

func TestRefusalOfAnEarlierCheckpointIsNotTakenForTheController(t *testing.T) {
	s := open(t)
	old, _ := load(t, s)
	refused := loop.Record{Number: 3, Report: &tune.Report{Result: &synthesize.Result{Outcome: synthesize.Infeasible}}}
	if err := s.Save([]loop.Record{refused}, old.State); err != nil {
		t.Fatal(err)
	}
	if err := os.Mkdir(filepath.Join(s.Experiment(3), controllerFile+".tmp"), 0o755); err != nil {
		t.Fatal(err)
	}
	certified := loop.Record{Number: 3, Report: &tune.Report{Result: old.Current.Result}}
	if stored := saveInVain(t, s, loop.State{Controller: 3, Previous: 2}, certified); stored.Controller != 2 {
		t.Errorf("%+v", stored.State)
	}
}
