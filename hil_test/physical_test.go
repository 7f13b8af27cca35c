//go:build linux

package hil

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/files/example"
	. "github.com/coarseid/coarseid/internal/testkit"
)

// worst returns the first sensor's largest true distance from a value.
func worst(moments []moment, from float64) (distance float64) {
	for _, m := range moments {
		distance = max(distance, math.Abs(m.x[0]-from))
	}
	return distance
}

// Each judge gets the 400 ticks after a setpoint step, and returns what is wrong with them.
var judges = map[string]func(after []moment) string{
	"tclab": func(after []moment) string {
		if off := worst(after[80:], 50); off > 0.5 {
			return fmt.Sprintf("off by %.2f °C after 80 ticks", off)
		}
		return ""
	},
	"tank": func(after []moment) string {
		offset := 0.0
		for _, m := range after[200:] {
			offset += (m.x[0] - 14) / 200
		}
		if overshoot := (worst(after, 12) - 2) / 2; overshoot >= 0.15 || math.Abs(offset) > 0.02 {
			return fmt.Sprintf("an overshoot of %.0f%% and an offset of %.3f cm", 100*overshoot, offset)
		}
		return ""
	},
	"cartpole": func(after []moment) string {
		if off := worst(after[250:], 0.2); off > 0.03 || slices.ContainsFunc(after, func(m moment) bool { return math.Abs(m.x[2]) > 0.2 }) {
			return fmt.Sprintf("off by %.3f m, or the pole leans", off)
		}
		return ""
	},
}

// fixedExperiments gives a fixed experiment to each example that would size its own.
var fixedExperiments = map[string][]string{
	"tclab": {"excite.rollouts=10", "excite.hold=4",
		"actuators=[{name: q1, min: 0, max: 100, safe: 0, trim: 40, sigma: 30}, {name: q2, min: 0, max: 100, safe: 0, trim: 50, sigma: 30}]"},
}

func TestPhysicalPlantsInNineteenOfTwentySeeds(t *testing.T) {
	t.Parallel()
	for name, judge := range judges {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b, step, seeds, missed := anyBroker(t), example.Steps[name], Seeds(SweepSize(1, 20)), 0
			for seed := 1; seed <= seeds; seed++ {
				t.Run(fmt.Sprint(seed), func(t *testing.T) {
					w := seededWorld(t, b, name, seed, fixedExperiments[name]...)
					if ticks := w.event("accepted").Ticks; ticks > 400 && name != "cartpole" {
						t.Fatalf("the experiment has %d ticks", ticks)
					}
					flaw := w.anyEvent("deployed", "refused", "aborted").Reason
					if w.status("after the experiment", func(s loop.Status) bool { return s.LastOutcome != nil }).ControllerID != "" {
						w.plant.advance(step.Ticks)
						w.send(fmt.Sprintf(`{"cmd":"setpoint","values":{%q:%g}}`, step.Sensor, step.To))
						after := w.plant.advance(400)
						flaw = judge(after)
						if worst(after[300:], step.To) > 0.25*worst(after[:1], step.To) {
							t.Errorf("an unstable deployment ends at %v", after[399].x)
						}
					}
					if flaw != "" {
						missed++
						t.Log(flaw)
					}
				})
			}
			if t.Logf("%d of %d seeds meet the target", seeds-missed, seeds); 20*missed > seeds {
				t.Fail()
			}
		})
	}
}

func TestColdStartWithNothingChosen(t *testing.T) {
	t.Parallel()
	w := newWorld(t, anyBroker(t), "heater", "tick.period=10ms", "safety.stale_ticks=30", "safety.tolerance=3", "identify.trials=200").simulate(1).run()
	w.mode(loop.Idle)
	w.send("identify")
	steering := w.status("steering", func(s loop.Status) bool { return s.Uncertified })
	w.deployed()
	const ambient, setpoint, swing = 20, 45, 7
	if peak := ambient + worst(w.plant.past(), ambient); peak > setpoint+swing || steering.Mode != loop.Exciting {
		t.Errorf("the plant reached %.1f, and the status was %+v", peak, steering)
	}
	w.holds()
}
