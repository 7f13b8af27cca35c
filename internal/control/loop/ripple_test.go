package loop_test

import (
	"testing"
	"time"

	"github.com/coarseid/coarseid/internal/files/example"
	"github.com/coarseid/coarseid/internal/study/rig"
	. "github.com/coarseid/coarseid/internal/testkit"
)

// The kettle needs a duty of about 12%, so a relay that stays on for a quarter of its cycle skips every other one.
func TestSkippedCyclesAreNoOscillation(t *testing.T) {
	cfg := Must(example.Config("kettle", map[string]string{"identify.trials": "200", "identify.on_start": "true"}))
	cfg.Actuators[0].MinOn = 30 * time.Second
	r := Must(rig.New(t.Context(), cfg, 1))
	if e := r.Await(cfg.Ticks(3 * time.Hour)); e.Event != "deployed" {
		t.Errorf("the last event is %+v", r.Events[len(r.Events)-1])
	}
}
