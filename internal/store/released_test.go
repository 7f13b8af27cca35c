package store

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/files/config"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

// testdata/review is a store that the daemon of the release ce6c639 wrote, with its config. A relay follows
// a program's ramp, and a redesign waits for approve. It must open in every later release, so never rewrite it.
func openUnderReview(t *testing.T) *Store {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata/review")); err != nil {
		t.Fatal(err)
	}
	source := string(Must(os.ReadFile(filepath.Join(dir, "urn.yaml"))))
	s := Must(Open(Must(config.Read(strings.NewReader(source), ".yaml", map[string]string{"store.dir": dir}))))
	t.Cleanup(s.Close)
	return s
}

func TestStoreWithARelayAProgramAndAProposalOpensWhole(t *testing.T) {
	const current, proposed = "b33673df6efd", "99d0c9e9c52d"
	s := openUnderReview(t)
	stored, warnings := load(t, s)
	if len(warnings) > 0 || stored.Next != 3 || stored.Records[1].Transitions != 240 || stored.Records[2].Recipe.Stride != 4 {
		t.Fatalf("%+v, %v", stored, warnings)
	}
	l := loop.New(s.cfg, "i", stored, config.RandomSeed)
	state := l.State()
	if p := state.Program; p == nil || p.Step != 1 || time.Duration(p.Elapsed) != 5*time.Hour+22*time.Minute+20*time.Second || p.Command.Then != plant.ThenStop {
		t.Fatalf("the program is %+v", p)
	}
	if !slices.Equal(state.Load.Error, stored.Load.Error) || !slices.Equal(state.Proposal.Pool, []int{1, 2}) {
		t.Errorf("%+v", state)
	}

	// The ramp is so slow that the water is to stay at 62 °C.
	device, k := Must(s.cfg.Simulator(1)), int64(0)
	holds := func(id string, sensitivity float64) {
		t.Helper()
		for range 300 {
			k++
			u := l.Sample(plant.Sample{K: k, X: device.Read()}).U
			if u[0] != 0 && u[0] != 100 {
				t.Fatalf("the relay got %g", u[0])
			}
			device.Step(u)
		}
		status := l.Status()
		if status.Mode != loop.Running || status.ControllerID != id || status.Sensitivity != sensitivity || status.Warning != "" || status.Program == nil {
			t.Errorf("%+v", status)
		}
		const ripple = 2.5 // An on-time of one tick adds 1.7 K.
		if water := device.Read()[0]; math.Abs(water-62) > ripple {
			t.Errorf("under %s the water is at %g", id, water)
		}
	}
	holds(current, 1.6)
	send(t, s, l, plant.Command{Cmd: "approve", ControllerID: proposed})
	holds(proposed, 1.3)
}
