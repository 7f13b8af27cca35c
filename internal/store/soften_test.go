package store

import (
	"os"
	"testing"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/plant"
)

// softened returns the released store, in which the redesign 4 stands in for the redesign 3.
func softened(t *testing.T) (s *Store, state loop.State, brisk, gentle string) {
	s = open(t, "store.keep", "1", "identify.trials", "200", "identify.lags", "1")
	l := restarted(t, s)
	send(t, s, l, plant.Command{Cmd: "redesign"})
	state, brisk = l.State(), l.Status().ControllerID
	send(t, s, l, plant.Command{Cmd: "redesign", Sensitivity: new(1.3)})
	state.Controller = 4
	state.Pool = append(state.Pool, 4)
	state.Softened = &loop.Softening{Sensitivity: 1.3, Brisk: 3}
	if err := s.Save([]loop.Record{{Number: 5}}, state); err != nil {
		t.Fatal(err)
	}
	return s, state, brisk, l.Status().ControllerID
}

func TestASofteningOutlastsRestartsAndPruning(t *testing.T) {
	s, _, brisk, gentle := softened(t)
	l := restarted(t, s)
	if status := l.Status(); status.ControllerID != gentle || status.PreviousID != brisk || status.Softened != 1.3 || status.Sensitivity != 1.6 {
		t.Fatalf("%+v", status)
	}
	send(t, s, l, plant.Command{Cmd: "rollback"})
	if status := restarted(t, s).Status(); status.ControllerID != brisk || status.Softened != 0 || status.PreviousID == "" {
		t.Errorf("%+v", status)
	}
}

func TestTheOperatorsControllerRunsIfTheGentlerOneCannotBeWritten(t *testing.T) {
	s, state, brisk, _ := softened(t)
	if err := os.WriteFile(s.Experiment(6), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	state.Controller = 6
	if s.Save([]loop.Record{{Number: 6}}, state) == nil {
		t.Fatal("a file in the folder's place is no error")
	}
	if status := restarted(t, s).Status(); status.ControllerID != brisk || status.Softened != 0 {
		t.Errorf("%+v", status)
	}
}
