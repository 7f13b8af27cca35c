//go:build linux

package hil

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	. "github.com/coarseid/coarseid/internal/testkit"
)

// eachSeed plays a scenario on a plant of the loop's transcripts, but through MQTT, in lockstep.
func eachSeed(t *testing.T, file string, play func(*testing.T, *world), overrides ...string) {
	t.Parallel()
	b, source := anyBroker(t), string(Must(os.ReadFile(filepath.Join(Root(), "internal", "control", "loop", "testdata", file))))
	for seed := 1; seed <= Seeds(SweepSize(1, 20)); seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			play(t, seededWorld(t, b, source, seed, overrides...))
		})
	}
}

func TestNoWindupInAnySeed(t *testing.T) {
	eachSeed(t, "h.yaml", func(t *testing.T, w *world) {
		w.deployed()
		w.plant.advance(100)
		w.send(`{"cmd":"setpoint","values":{"x":90}}`)
		if last := w.plant.advance(600)[599]; last.u[0] != 10 {
			t.Fatalf("the input is not at its limit: %v", last)
		}
		w.send(`{"cmd":"setpoint","values":{"x":45}}`)
		after := w.plant.advance(400)
		if after[3].u[0] >= 10 || worst(after[350:], 45) > 0.3 || slices.ContainsFunc(after, func(m moment) bool { return m.x[0] < 43.5 }) {
			t.Errorf("the plant went through %v, and ended at %v", after[:4], after[399])
		}
	})
}

func TestDeadTimeIsControlledInEverySeed(t *testing.T) {
	eachSeed(t, "delayed.yaml", func(t *testing.T, w *world) {
		w.deployed()
		if off := worst(w.plant.advance(1000)[200:], 45); off > 0.4 {
			t.Errorf("the plant is off by %.2f", off)
		}
	})
}

func TestWrongModelIsRefusedOrHoldsTheTank(t *testing.T) {
	t.Parallel()
	for _, lags := range []string{"1", "auto"} {
		t.Run("lags "+lags, func(t *testing.T) {
			eachSeed(t, "lower.yaml", func(t *testing.T, w *world) {
				if w.anyEvent("deployed", "refused").Event == "refused" {
					return
				}
				target := w.mode("running").Setpoints
				last := w.plant.advance(3000)[2000:]
				if worst(last, target["h1"]) > 0.2 || slices.ContainsFunc(last, func(m moment) bool { return math.Abs(m.x[1]-target["h2"]) > 0.2 }) {
					t.Errorf("the levels end at %v, and not at %v", last[999].x, target)
				}
			}, "identify.lags="+lags)
		})
	}
}
