package daemon

import (
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/internal/files/example"
	"github.com/coarseid/coarseid/internal/store"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

func TestThinMarginsReachTheEventAndTheLog(t *testing.T) {
	cfg := Must(example.Config("heater", map[string]string{"store.dir": "../store/testdata/format1"}))
	current := Must(store.Peek(t.Context(), cfg)).Current
	thin := Must(store.Peek(t.Context(), cfg)).Current
	thin.Result.Margins = &synthesize.Margins{Sensitivity: 3, Gain: 2, Phase: 40, Delay: 5}
	thin.Result.Advice = "collect more samples"
	l := loop.New(cfg, "i", loop.Stored{Current: current, Before: thin}, func() uint64 { return 1 })
	l.Command(plant.Command{Cmd: "rollback"})

	core, logs := observer.New(zap.InfoLevel)
	r := reporter{log: zap.New(core)}
	for _, notice := range l.Take().Notices {
		if notice.Event != nil {
			r.events([]loop.Event{*notice.Event})
		}
	}
	lines := logs.FilterMessage("rolled_back").All()
	if len(lines) != 1 {
		t.Fatal(logs.All())
	}
	fields := lines[0].ContextMap()
	for key, want := range map[string]any{"sensitivity": 3.0, "gain_margin": 2.0, "phase_deg": 40.0, "delay_s": 5.0,
		"advice": thin.Result.Margins.Thin() + "; collect more samples"} {
		if fields[key] != want {
			t.Errorf("%s is %v, and not %v", key, fields[key], want)
		}
	}

	(&tune.Report{Result: thin.Result}).Log(r.log)
	warnings := logs.FilterLevelExact(zap.WarnLevel)
	if warnings.FilterMessage("thin margins").Len() != 1 || warnings.FilterMessage("doubtful design").Len() != 1 {
		t.Error(logs.All())
	}
}
