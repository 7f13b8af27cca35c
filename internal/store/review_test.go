package store

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/internal/files/config"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

// restarted returns a loop as a daemon would start with it.
func restarted(t *testing.T, s *Store) *loop.Loop {
	t.Helper()
	stored, warnings := load(t, s)
	if len(warnings) > 0 {
		t.Fatal(warnings)
	}
	return loop.New(s.cfg, "i", stored, config.RandomSeed)
}

// send carries out a command and any job that it makes, and stores the outcome. It returns the job.
func send(t *testing.T, s *Store, l *loop.Loop, c plant.Command) (built *tune.Job) {
	t.Helper()
	if e, _ := l.Command(c); e.Event != "accepted" {
		t.Fatalf("%+v", e)
	}
	if job := l.Take().Job; job != nil {
		built = job.Build()
		report := tune.Run(t.Context(), built)
		l.Solved(job, report, Must(loop.NewDesign(job.Experiment, report.Result, s.cfg)))
	}
	if err := s.Save(l.Take().Records, l.State()); err != nil {
		t.Fatal(err)
	}
	return built
}

// withProposal returns the released store with a redesign, number 3, that waits for approve.
func withProposal(t *testing.T) (s *Store, id string) {
	s = open(t, "synthesize.review", "true", "store.keep", "1", "identify.trials", "200", "identify.lags", "1")
	l := restarted(t, s)
	send(t, s, l, plant.Command{Cmd: "redesign", Sensitivity: new(1.3)})
	return s, l.Status().ProposedID
}

func TestProposalAndItsDataOutlastRestartsAndPruning(t *testing.T) {
	s, id := withProposal(t)
	l := restarted(t, s)
	if err := s.Save([]loop.Record{{Number: 4}, {Number: 5}}, l.State()); err != nil || !slices.Equal(s.numbers(), []int{1, 2, 3, 5}) {
		t.Fatalf("pruning has left %v: %v", s.numbers(), err)
	}
	l = restarted(t, s)
	if status := l.Status(); id == "" || status.ProposedID != id || status.ControllerID == id || status.Sensitivity != 1.6 {
		t.Fatalf("%+v", status)
	}
	if salvaged := s.salvage(os.ErrInvalid); salvaged.Controller != 2 {
		t.Errorf("a damaged state would go on with %+v", salvaged)
	}
	send(t, s, l, plant.Command{Cmd: "approve", ControllerID: id})
	if salvaged := s.salvage(os.ErrInvalid); salvaged.Controller != 3 || !slices.Equal(salvaged.Pool, []int{1, 2, 3}) {
		t.Errorf("a damaged state would go on with %+v", salvaged)
	}

	l = restarted(t, s)
	if status := l.Status(); status.ControllerID != id || status.ProposedID != "" || status.Sensitivity != 1.3 || status.Warning != "" {
		t.Errorf("%+v", status)
	}
	job := send(t, s, l, plant.Command{Cmd: "redesign"})
	if pool := l.State().Proposal.Pool; l.Status().ProposedID != id || job.Data.Transitions() != 60 || !slices.Equal(pool, []int{1, 2, 6}) {
		t.Errorf("a second redesign has %d samples of %v, and gives %+v", job.Data.Transitions(), pool, l.Status())
	}
}

func TestProposalThatCannotBeUsedIsKeptUntilDiscard(t *testing.T) {
	s, id := withProposal(t)
	expectUnusable := func(why string) *loop.Loop {
		t.Helper()
		stored, _ := load(t, s)
		l := loop.New(s.cfg, "i", stored, config.RandomSeed)
		e, _ := l.Command(plant.Command{Cmd: "approve"})
		if status := l.Status(); e.Event != "rejected" || !strings.Contains(e.Reason, why) || !strings.Contains(status.Warning, why) || status.ProposedID != "" {
			t.Errorf("%+v in %+v", e, status)
		}
		return l
	}
	s.cfg.Tick.Period *= 2
	send(t, s, expectUnusable("does not fit"), plant.Command{Cmd: "setpoint", Values: map[string]float64{"temperature": 40}})
	s.cfg.Tick.Period /= 2
	if got := restarted(t, s).Status().ProposedID; got != id {
		t.Errorf("with the config put right, the proposal is %q", got)
	}

	_ = os.WriteFile(filepath.Join(s.Experiment(3), controllerFile), []byte("{"), 0o600)
	send(t, s, expectUnusable("damaged"), plant.Command{Cmd: "discard"})
	if l := restarted(t, s); l.State().Proposal != nil || l.Current() == nil {
		t.Errorf("%+v", l.State())
	}
}

func TestImportUnderReviewIsProposedAndRedesignedAsALog(t *testing.T) {
	s := open(t, "synthesize.review", "true", "identify.trials", "200", "identify.lags", "1")
	before, _ := load(t, s)
	before.Halt = ""
	outcome := Must(s.Import(t.Context(), before, logRecord(before, before.Before.Result)))
	l := restarted(t, s)
	if state := l.State(); outcome.Event != "proposed" || state.Controller != 2 || state.Proposal.Controller != 3 || s.deployed(3) {
		t.Fatalf("%+v leaves %+v", outcome, state)
	}
	if job := send(t, s, l, plant.Command{Cmd: "redesign"}); !job.Logged || job.Data.Transitions() != 40 || job.Identify.Confidence != s.cfg.Identify.Confidence {
		t.Errorf("the job has %d samples and %+v", job.Data.Transitions(), job.Identify)
	}
	send(t, s, l, plant.Command{Cmd: "approve"})
	if state := l.State(); state.Controller != 4 || state.Previous != 2 || state.Halt != "stopped" {
		t.Errorf("%+v", state)
	}
}

func TestRedesignFollowsAChangeOfTrackingButNotOfUnits(t *testing.T) {
	s := open(t, "identify.trials", "200", "identify.lags", "1", "synthesize.objective", "noise")
	s.cfg.Sensors[0].Track = false
	stored, _ := load(t, s)
	l := loop.New(s.cfg, "i", stored, config.RandomSeed)
	if l.Current() != nil || !strings.Contains(l.Status().Reason, "redesign") {
		t.Fatalf("%+v", l.Status())
	}
	send(t, s, l, plant.Command{Cmd: "redesign"})
	if d := restarted(t, s).Current(); d == nil || d.Certificate().Problem().Tracked != nil {
		t.Errorf("the controller is %+v", d)
	}

	s.cfg.Sensors[0].Unit = "°F"
	if _, err := s.record(3); err == nil || !strings.Contains(err.Error(), "°F") {
		t.Errorf("an experiment in other units was taken up: %v", err)
	}
}

func TestFailedWriteOfARedesignPrunesNoneOfItsData(t *testing.T) {
	s := open(t, "store.keep", "1")
	load(t, s)
	// A file in the folder's place fails the writes, as a full disk would.
	_ = os.WriteFile(s.Experiment(3), nil, 0o600)
	state := loop.State{Controller: 3, Pool: []int{1, 2, 3}, Previous: 2, PreviousPool: []int{1, 2}, Halt: "stopped", Proposal: &loop.StoredProposal{Controller: 3}}
	if err := s.Save([]loop.Record{{Number: 3}}, state); err == nil || !slices.Equal(s.numbers(), []int{1, 2, 3}) {
		t.Errorf("pruning has left %v: %v", s.numbers(), err)
	}
	if saved := Must(s.readState()); saved.Controller != 2 || saved.Proposal != nil || saved.Halt != "stopped" {
		t.Errorf("the state is %+v", saved)
	}
}

func TestChangeOfTrackingOffersNoDataFromBeforeDrift(t *testing.T) {
	// The first release says it by halt alone.
	for _, drift := range []string{`"halt": "drift"`, `"halt": "stopped", "drifted": true`} {
		s := open(t)
		s.cfg.Sensors[0].Track = false
		_ = os.WriteFile(s.statePath(0), []byte(`{"format": 1, "controller": 2, "pool": [1, 2], `+drift+`}`), 0o600)
		if stored, _ := load(t, s); stored.Spare != nil || strings.Contains(stored.Unfit, "redesign") {
			t.Errorf("with %s, the spare data are %v: %s", drift, stored.Spare, stored.Unfit)
		}
	}
}

func TestRecipeOutOfRangeIsNotFollowed(t *testing.T) {
	s := open(t)
	_ = s.saveRecord(loop.Record{Number: 3, Recipe: &loop.Recipe{Data: []int{1}, Stride: 1, RiskShare: 2}})
	if _, err := s.record(3); err == nil || !strings.Contains(err.Error(), "risk_share") {
		t.Error(err)
	}
}

func TestRefusedDataOfTheFirstReleaseAreSpare(t *testing.T) {
	s := open(t, "store.keep", "1")
	_ = os.WriteFile(s.statePath(0), []byte(`{"format": 1, "last_outcome": {"event": "refused", "experiment": 1}}`), 0o600)
	l := restarted(t, s)
	if err := s.Save([]loop.Record{{Number: 3}}, l.State()); err != nil || !slices.Equal(s.numbers(), []int{1, 3}) {
		t.Errorf("pruning has left %v: %v", s.numbers(), err)
	}
	if e, _ := l.Command(plant.Command{Cmd: "redesign"}); !strings.Contains(e.Reason, "40 stored samples") {
		t.Errorf("%+v", e)
	}
}
