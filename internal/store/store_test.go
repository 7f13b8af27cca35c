package store

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/files/example"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

// testdata/format1 is a store as the first release wrote it. It must open in every later one, so never rewrite it.
func open(t testing.TB, fixed ...string) *Store {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata/format1")); err != nil {
		t.Fatal(err)
	}
	overrides := map[string]string{"store.dir": dir}
	for pair := range slices.Chunk(fixed, 2) {
		overrides[pair[0]] = pair[1]
	}
	s := Must(Open(Must(example.Config("heater", overrides))))
	t.Cleanup(s.Close)
	return s
}

func load(t testing.TB, s *Store) (loop.Stored, []error) {
	stored, warnings, err := s.Load(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return stored, warnings
}

func TestFormat1OpensWhole(t *testing.T) {
	s := open(t)
	stored, warnings := load(t, s)
	if len(warnings) > 0 || stored.Current.ID() != stored.LastOutcome.ControllerID || stored.Before.ID() == "" || stored.Next != 3 ||
		!slices.Equal(stored.Pool, []int{1, 2}) || !slices.Equal(stored.PreviousPool, []int{1}) ||
		len(stored.Records) != 2 || stored.Records[1].Transitions != 40 || stored.Records[1].Data().Actuators == nil || stored.Records[2].Data().Actuators != nil {
		t.Fatalf("%+v, %v", stored, warnings)
	}
	l := loop.New(s.cfg, "i", stored, config.RandomSeed)
	if l.Sample(plant.Sample{X: []float64{45}}); l.Status().Setpoints["temperature"] != 50 || !strings.Contains(l.Status().Reason, "stopped by an operator") {
		t.Errorf("%+v", l.Status())
	}
	Must(plant.ReadProblem(bytes.NewReader(Must(os.ReadFile(filepath.Join(s.Experiment(1), modelFile))))))
}

// The first release left a dropped controller's data in the pool.
func TestRolledBackStoreOfFormat1LosesTheDroppedData(t *testing.T) {
	for _, pool := range []string{"[1,2]", "[2]"} {
		s := open(t)
		_ = os.WriteFile(s.statePath(0), []byte(`{"format": 1, "controller": 1, "pool": `+pool+`}`), 0o600)
		if stored, warnings := load(t, s); len(warnings) > 0 || !slices.Equal(stored.Pool, []int{1}) {
			t.Errorf("%s became %v: %v", pool, stored.Pool, warnings)
		}
	}
}

func TestKilledExperimentIsFoundAgain(t *testing.T) {
	s := open(t, "excite.rollouts", "10")
	stored, _ := load(t, s)
	l, device := loop.New(s.cfg, "i", stored, config.RandomSeed), Must(s.cfg.Simulator(1))
	l.Command(plant.Command{Cmd: "identify"})
	for k := int64(0); l.Status().Experiment.Ticks < 150; k++ {
		device.Step(l.Sample(plant.Sample{K: k, X: device.Read()}).U)
	}
	if err := s.Save(l.Take().Records, l.State()); err != nil {
		t.Fatal(err)
	}
	stored, warnings := load(t, s)
	l = loop.New(s.cfg, "j", stored, config.RandomSeed)
	if len(warnings) > 0 || !strings.Contains(l.Status().Warning, "identify was interrupted after 149 samples") {
		t.Fatalf("%+v, %v", l.Status(), warnings)
	}
	l.Sample(plant.Sample{X: device.Read()})
	if e, _ := l.Command(plant.Command{Cmd: "identify"}); e.Ticks != 280 || !strings.Contains(e.Reason, "builds on the 149 samples") {
		t.Errorf("%+v", e)
	}

	s.cfg.Tick.Period *= 2
	if stored, _ := load(t, s); len(stored.Records) > 0 {
		t.Error("data of another tick were taken up")
	}
}

var files = []string{"state.json", "experiments/000002/controller.json", "experiments/000001/controller.json", "experiments/000001/data.csv", "experiments/000001/experiment.json"}

func TestDamagedFileIsNamedAndLeft(t *testing.T) {
	for _, name := range files {
		s := open(t, "store.keep", "1")
		path := filepath.Join(s.dir, name)
		whole := Must(os.ReadFile(path))
		half := whole[:len(whole)/2]
		_ = os.WriteFile(path, half, 0o600)
		stored, warnings := load(t, s)
		if len(warnings) != 1 || !strings.Contains(warnings[0].Error(), path) {
			t.Errorf("%s: %v", name, warnings)
		}
		if stored.Trip.Fault.Latches() != (name == files[0]) || (stored.Current == nil) != (name == files[1]) {
			t.Errorf("%s: %+v", name, stored)
		}
		if err := s.Save([]loop.Record{{Number: 3}}, loop.State{Halt: "drift"}); err != nil || !bytes.Equal(Must(os.ReadFile(path)), half) {
			t.Errorf("%s was not left as it was: %v", name, err)
		}
		if again, _ := load(t, s); again.Halt != "drift" {
			t.Errorf("%s: the new state is %+v", name, again.State)
		}
	}
}

func TestEditedControllerIsNotBelieved(t *testing.T) {
	s := open(t)
	path := filepath.Join(s.dir, files[1])
	_ = os.WriteFile(path, bytes.Replace(Must(os.ReadFile(path)), []byte(`"K": [[-`), []byte(`"K": [[-1`), 1), 0o600)
	if stored, _ := load(t, s); stored.Current != nil || !strings.Contains(stored.Unfit, "damaged") {
		t.Errorf("%+v", stored)
	}
}

func TestNewerFormatIsNotTouched(t *testing.T) {
	s := open(t)
	_ = os.WriteFile(s.statePath(0), []byte(`{"format": 2}`), 0o600)
	if _, _, err := s.Load(t.Context()); err == nil || !strings.Contains(err.Error(), "upgrade") {
		t.Error(err)
	}
}

func TestDiskUseIsBounded(t *testing.T) {
	s := open(t, "store.keep", "3")
	for n := 3; n < 12; n++ {
		if err := s.Save([]loop.Record{{Number: n}}, loop.State{Controller: 2}); err != nil {
			t.Fatal(err)
		}
	}
	if got := s.numbers(); !slices.Equal(got, []int{2, 9, 10, 11}) || len(Must(fs.Glob(os.DirFS(s.dir), "*.tmp"))) > 0 {
		t.Errorf("the store holds %v", got)
	}
}

// Whatever a file holds, the loop must start, and send only inputs within the limits.
func FuzzStoredFile(f *testing.F) {
	for i, name := range files {
		for _, mutant := range Mutants(string(Must(os.ReadFile(filepath.Join("testdata/format1/heater", name)))), 30) {
			f.Add(uint8(i), []byte(mutant))
		}
	}
	f.Fuzz(func(t *testing.T, file uint8, content []byte) {
		s := open(t)
		_ = os.WriteFile(filepath.Join(s.dir, files[int(file)%len(files)]), content, 0o600)
		if stored, _, err := s.Load(t.Context()); err == nil {
			l := loop.New(s.cfg, "i", stored, config.RandomSeed)
			for k, cmd := range []string{"ack", "start", "rollback", "refine", "abort"} {
				l.Command(plant.Command{Cmd: cmd})
				if u := l.Sample(plant.Sample{K: int64(k), X: []float64{45}}).U[0]; !(u >= 0 && u <= 10) {
					t.Errorf("the input is %g", u)
				}
			}
		}
	})
}
