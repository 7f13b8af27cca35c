package loop_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/files/config"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

func TestARelayShowsItsDutyWhetherOnOrOff(t *testing.T) {
	p := playing(t, "plant kettle identify.on_start=false", "run 2", `send {"cmd":"manual","values":{"element":43}}`, "event accepted")
	seen := map[string]bool{}
	for range 36 {
		p.play("run 1")
		now, relay := p.Loop.Telemetry(), p.Loop.Status().Relays["element"]
		if *now.Duty[0] != 43 || relay.On != (now.U[0] == 100) {
			t.Fatalf("the duty is %g and the input %g, and the status has %+v", *now.Duty[0], now.U[0], relay)
		}
		seen[relay.Describe("%")] = true
	}
	if !seen["43% (on now)"] || !seen["43% (off now)"] {
		t.Errorf("the status said %v", seen)
	}
	p.play("send stop")
	if relay := p.Loop.Status().Relays["element"]; relay != (loop.Relay{}) {
		t.Errorf("after stop the relay is %+v", relay)
	}
}

func TestAReviewSaysThatNothingHoldsThePlantAndWhatARedesignChanges(t *testing.T) {
	t.Parallel()
	p := playing(t, "plant cold.yaml synthesize.review=true", "within 1 accepted identify", "phase steering 100", "run 1")
	if s := p.Loop.Status(); !(s.Experiment.Targets["x"] > 39 && s.Experiment.Targets["x"] < 45) || !strings.Contains(s.Reason, "known only once it is there") {
		t.Errorf("while steering to %v the reason is %q", s.Experiment.Targets, s.Reason)
	}
	first := p.Await(1000)
	if s := p.Loop.Status(); first.Comparison != nil || !strings.Contains(s.Reason, "nothing holds the plant, since the safe input is in force (u at 0)") {
		t.Fatalf("after %+v the reason is %q", first, s.Reason)
	}
	if duty := p.Loop.Telemetry().Duty; duty != nil {
		t.Errorf("a plant without relays has the duties %v", duty)
	}
	p.Command(plant.Command{Cmd: "redesign", Sensitivity: new(1.3)})
	if e := p.Await(5); e.ComparedWith != first.ControllerID || len(e.Comparison) != 1 {
		t.Errorf("the redesign is compared with %q, in %q", e.ComparedWith, e.Comparison)
	}
}

const coldStore = `
name: store
tick: {period: 1s}
sensors: [{name: air}]
actuators:
  - {name: compressor, min: 0, max: 1, safe: 0, cycle: 5s, min_off: 5s}
  - {name: fan, min: 0, max: 1, safe: 0, cycle: 5s, min_off: 5s}
  - {name: damper, min: 0, max: 100, safe: 0, rate: 10}
  - {name: lamp, min: 0, max: 100, safe: 0}
`

const compressor, fan, damper, lamp = 0, 1, 2, 3

// byHand is a loop whose operator wants every actuator fully on.
type byHand struct {
	*loop.Loop
	k int64
}

func newByHand() *byHand {
	cfg := Must(config.Read(strings.NewReader(coldStore), ".yaml", nil))
	h := &byHand{Loop: loop.New(cfg, "i", loop.Stored{}, config.RandomSeed)}
	h.tick()
	h.switchOn()
	return h
}

func (h *byHand) switchOn() {
	h.Command(plant.Command{Cmd: "manual", Values: map[string]float64{"compressor": 1, "fan": 1, "damper": 100, "lamp": 100}})
}

func (h *byHand) tick() []float64 {
	h.k++
	return h.Sample(plant.Sample{K: h.k, X: []float64{4}}).U
}

// ticksUntilOn counts the ticks up to the one that switches the compressor on.
func (h *byHand) ticksUntilOn(t *testing.T) int {
	for ticks := 1; ticks < 100; ticks++ {
		if h.tick()[compressor] == 1 {
			return ticks
		}
	}
	t.Fatal("the compressor stays off")
	return 0
}

// The first tick may come at once after the relay went off, so five seconds are sure only at the sixth.
func TestARelayThatIsCutBetweenTicksKeepsItsWholeOffTime(t *testing.T) {
	cuts := map[string]func(*byHand) *plant.Input{
		"a last will": func(h *byHand) *plant.Input { return h.FellSafe(compressor) },
		"stop": func(h *byHand) *plant.Input {
			_, in := h.Command(plant.Command{Cmd: "stop"})
			h.switchOn()
			return in
		},
	}
	for name, cut := range cuts {
		for onFor := range 12 {
			h := newByHand()
			h.ticksUntilOn(t)
			for range onFor {
				h.tick()
			}
			if u := cut(h).U; u[compressor] != 0 {
				t.Fatalf("after %s the input is %v", name, u)
			}
			if ticks := h.ticksUntilOn(t); ticks != 6 {
				t.Errorf("on for %d ticks, and cut by %s, it is on again at tick %d", onFor, name, ticks)
			}
		}
	}
}

func TestAnOffThatMayHaveBeenLostCountsFromItsRepeat(t *testing.T) {
	repeats := map[string]func(*byHand) *plant.Input{
		"a last will":  func(h *byHand) *plant.Input { return h.FellSafe(compressor) },
		"a lost input": (*byHand).InputLost,
	}
	for name, repeat := range repeats {
		h := newByHand()
		h.ticksUntilOn(t)
		h.Command(plant.Command{Cmd: "stop"})
		h.switchOn()
		for range 4 {
			h.tick()
		}
		repeat(h)
		if ticks := h.ticksUntilOn(t); ticks != 6 {
			t.Errorf("after %s it is on again at tick %d", name, ticks)
		}
	}
}

func TestEachKindOfActuatorReturnsFromItsLastWillAsItMay(t *testing.T) {
	for fallen, want := range map[int][2][]float64{
		fan:    {{1, 0, 100, 100}, {1, 0, 100, 100}},
		damper: {{1, 1, 0, 100}, {1, 1, 10, 100}},
		lamp:   {{1, 1, 100, 100}, {1, 1, 100, 100}},
	} {
		h := newByHand()
		for range 20 {
			h.tick()
		}
		atOnce := slices.Clone(h.FellSafe(fallen).U)
		if next := h.tick(); !slices.Equal(atOnce, want[0]) || !slices.Equal(next, want[1]) {
			t.Errorf("after the will of actuator %d the inputs are %v and then %v", fallen, atOnce, next)
		}
	}
}

func TestALostInputIsRepeatedAsItWas(t *testing.T) {
	h := newByHand()
	h.ticksUntilOn(t)
	sent := slices.Clone(h.tick())
	if again := h.InputLost().U; !slices.Equal(again, sent) || sent[damper] == 100 {
		t.Errorf("%v is repeated as %v", sent, again)
	}
}
