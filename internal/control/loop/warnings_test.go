package loop_test

import (
	"testing"

	"github.com/coarseid/coarseid/internal/files/example"
	"github.com/coarseid/coarseid/internal/study/rig"
	. "github.com/coarseid/coarseid/internal/testkit"
)

func TestNoDemoWarns(t *testing.T) {
	for _, name := range example.Names() {
		cfg := load(name, "identify.trials=200", "identify.on_start=true")
		if _, err := cfg.Simulator(1); err != nil {
			continue // it is no demo
		}
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for seed := range Seeds(1) {
				r := Must(rig.New(t.Context(), cfg, uint64(seed)))
				end := r.Await(100_000)
				if (end.Event == "deployed") == (name == "refusal") {
					t.Fatalf("seed %d ends with %+v", seed, end)
				}
				if warnings := r.Report.Warnings(); warnings != nil {
					t.Errorf("seed %d warns: %+v", seed, warnings)
				}
			}
		})
	}
}
