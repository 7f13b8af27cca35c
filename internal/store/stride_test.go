package store

import (
	"testing"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/study/rig"
	. "github.com/coarseid/coarseid/internal/testkit"
)

func TestAStridedControllerIsReloadedWhole(t *testing.T) {
	s := open(t, "identify.stride", "3", "identify.on_start", "true", "identify.trials", "200")
	r := Must(rig.New(t.Context(), s.cfg, 1))
	deployed := r.Await(2000)
	data := r.Job.Data
	record := loop.Record{Number: 3, Kind: "identify", Outcome: deployed.Event, Report: r.Report,
		Dataset: loop.DatasetOf(data)}
	if err := s.Save([]loop.Record{record}, loop.State{Controller: 3, Pool: []int{3}}); err != nil {
		t.Fatal(err)
	}
	stored, warnings := load(t, s)
	if len(warnings) > 0 || stored.Current.ID() != deployed.ControllerID {
		t.Fatalf("%+v, %v after %+v", stored, warnings, deployed)
	}
	if stride := stored.Current.Certificate().Problem().Stride; stride != 3 || stored.Records[3].Data().Transitions() != data.Transitions() {
		t.Errorf("the stride is %d, and the record %+v", stride, stored.Records[3])
	}
}
