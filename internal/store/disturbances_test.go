package store

import (
	"reflect"
	"testing"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/files/config"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

func TestDisturbancesAreStoredBesideOlderData(t *testing.T) {
	s := open(t)
	s.cfg.Disturbances = []config.Disturbance{{Name: "fan"}, {Name: "door"}}
	stored, warnings := load(t, s)
	if len(warnings) > 0 || stored.Current == nil || stored.Records[1].Transitions != 40 {
		t.Fatalf("%+v, %v", stored, warnings)
	}
	run := plant.Run{X: plant.Matrix{{1}, {2}, {3}}, U: plant.Matrix{{4}, {5}}, D: plant.Matrix{{6, 0}, {7, 1}, {8, 0}}}
	record := loop.Record{Number: 3, Dataset: loop.DatasetOf(plant.Data{Runs: []plant.Run{run}})}
	if err := s.Save([]loop.Record{record}, stored.State); err != nil {
		t.Fatal(err)
	}
	if got := Must(s.record(3)).Data().Runs[0]; !reflect.DeepEqual(got.X, run.X) || !reflect.DeepEqual(got.D, run.D) {
		t.Errorf("it came back as %+v", got)
	}
	s.cfg.Disturbances = s.cfg.Disturbances[1:]
	if got := Must(s.record(3)).Data().Runs[0]; !reflect.DeepEqual(got.D, plant.Matrix{{0}, {1}, {0}}) {
		t.Errorf("without the fan it came back as %+v", got)
	}
}
