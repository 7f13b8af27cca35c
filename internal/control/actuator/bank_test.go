package actuator_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/control/actuator"
	"github.com/coarseid/coarseid/plant"
)

// pattern holds a wish on a relay, and draws each tick as # for on and . for off.
func pattern(b *actuator.Bank, a plant.Actuator, wish float64, ticks int) string {
	var drawn strings.Builder
	for t := range ticks {
		b.Tick()
		if t == 0 {
			b.BeginStep()
		}
		b.Apply([]float64{wish})
		drawn.WriteString(map[float64]string{a.Min: ".", a.Max: "#"}[b.InForce()[0]])
	}
	return drawn.String()
}

func settled(u []float64, actuators ...plant.Actuator) *actuator.Bank {
	b := actuator.NewBank(actuators)
	b.Settle(u)
	return b
}

func TestRelaySpreadsItsDutyOverCycles(t *testing.T) {
	for _, c := range []struct {
		minOn, minOff int
		wish          float64
		want          string
	}{
		{0, 0, 10, "................"},
		{0, 0, 18, "################"},
		{0, 0, 14, "##..##..##..##.."},
		{0, 0, 13, "##..#...##..#..."}, // half a tick is rounded up, and then owed back
		{0, 0, 11, "#.......#......."},
		{2, 0, 12, "##......##......"},
		{2, 0, 11, "....##.........."},
		{0, 2, 16, "######..######.."},
		{0, 2, 17, "##########..####"},
	} {
		a := plant.Actuator{Min: 10, Max: 18, Safe: 10, Cycle: 4, MinOn: c.minOn, MinOff: c.minOff}
		if got := pattern(settled([]float64{10}, a), a, c.wish, len(c.want)); got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}

func TestRelayOwesNothingForTheTimeThatItCouldNotStart(t *testing.T) {
	a := plant.Actuator{Max: 1, Cycle: 8}
	// A new relay waits for a cycle, and misses four ticks. One is made up.
	if got := pattern(actuator.NewBank([]plant.Actuator{a}), a, 0.5, 24); got != "........#####...####...." {
		t.Error(got)
	}
}

func TestRelayAnswersAWishForALimitWithinItsCycle(t *testing.T) {
	a := plant.Actuator{Max: 1, Cycle: 10, MinOn: 2}
	b := settled([]float64{0}, a)
	var got []float64
	for _, wish := range []float64{0, 0.9, 1, 0, 0, 1} {
		got = append(got, step(b, wish))
	}
	if want := []float64{0, 0, 1, 1, 0, 0}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestSafeInputBetweenTicksCountsFromTheNextTick(t *testing.T) {
	b := settled([]float64{0}, plant.Actuator{Max: 1, Cycle: 3, MinOff: 3})
	step(b, 1)
	b.ApplySafe()
	got := []float64{step(b, 1), step(b, 1), step(b, 1), step(b, 1)}
	if want := []float64{0, 0, 0, 1}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestInterruptedActuatorStartsFromWhatItHas(t *testing.T) {
	for _, c := range []struct {
		a    plant.Actuator
		want []float64 // at once, and at the next ticks
	}{
		{plant.Actuator{Max: 9}, []float64{9, 9}},
		{plant.Actuator{Max: 9, Rate: 4}, []float64{0, 4, 8, 9}},
		{plant.Actuator{Max: 9, Cycle: 2, MinOff: 2}, []float64{0, 0, 0, 9}},
	} {
		b := settled([]float64{9}, c.a)
		for range 5 {
			step(b, 9)
		}
		b.Interrupt(0, 0)
		b.Apply([]float64{9})
		got := slices.Clone(b.InForce())
		for len(got) < len(c.want) {
			got = append(got, step(b, 9))
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestWishThatIsNotFiniteMakesAllSafeAtOnce(t *testing.T) {
	for _, broken := range []float64{math.NaN(), math.Inf(1)} {
		b := settled([]float64{8, 8}, plant.Actuator{Max: 9, Safe: 2, Rate: 1}, plant.Actuator{Max: 9, Safe: 3})
		b.Tick()
		b.Apply([]float64{8, broken})
		if got := b.InForce(); !slices.Equal(got, []float64{2, 3}) {
			t.Errorf("%g gave %v", broken, got)
		}
	}
}

func TestStepGivesTheMeanOfItsTicks(t *testing.T) {
	b := settled([]float64{0, 10}, plant.Actuator{Max: 100, Cycle: 4}, plant.Actuator{Max: 100, Rate: 2})
	b.Tick() // The step must begin a cycle of its own.
	u := []float64{30, 100}
	b.ApplyStep(u, 4)
	if want := []float64{25, (12 + 14 + 16 + 18) / 4}; !slices.Equal(u, want) {
		t.Errorf("got %v, want %v", u, want)
	}
}

func TestSlowActuatorSavesUpForOneStepAtMost(t *testing.T) {
	for rate, want := range map[float64][]float64{2: {5, 5, 5, 10}, 5: {5, 10, 15, 20}, 7: {5, 10, 15, 20}} {
		b := actuator.NewBank([]plant.Actuator{{Max: 100, Step: 5, Rate: rate}})
		for range 10 {
			step(b, 0)
		}
		if got := []float64{step(b, 50), step(b, 50), step(b, 50), step(b, 50)}; !slices.Equal(got, want) {
			t.Errorf("at a rate of %g: got %v, want %v", rate, got, want)
		}
	}
}

func TestPushAndPinnedGoByARelaysDuty(t *testing.T) {
	for _, c := range []struct {
		wish   []float64
		push   float64
		pinned int
	}{
		{[]float64{20, 10}, 0, -1},
		{[]float64{30, 12}, 0.25, -1},
		{[]float64{30, 15}, 0.5, -1},
		{[]float64{10, 10}, 0.25, 0},
		{[]float64{50, 10}, 0.75, 0},
		{[]float64{20, 20}, 1, 1},
	} {
		b := settled([]float64{20, 10}, plant.Actuator{Min: 10, Max: 50, Safe: 20}, plant.Actuator{Min: 10, Max: 20, Safe: 10, Cycle: 10})
		b.Tick()
		b.Apply(c.wish)
		if b.Push() != c.push || b.Pinned() != c.pinned || b.Level(1) != c.wish[1] {
			t.Errorf("%+v: the push is %g, the relay's level %g, and pinned is %d", c, b.Push(), b.Level(1), b.Pinned())
		}
	}
}

func TestOnlyLessThanAStepIsRounding(t *testing.T) {
	valve := &plant.Actuator{Max: 100, Step: 5}
	for wish, want := range map[float64]bool{44.9: true, 35.1: true, 45: false, 35: false} {
		if actuator.RoundsOff(valve, wish, 40) != want {
			t.Errorf("40 for %g: want %v", wish, want)
		}
	}
}

func TestDefaultTrimLeavesRoomOnBothSides(t *testing.T) {
	for safe, want := range map[float64]float64{10: 20, 30: 20, 12: 12} {
		if got := actuator.DefaultTrim(10, 30, safe); got != want {
			t.Errorf("for a safe value of %g it is %g", safe, got)
		}
	}
}

func TestCommonCycleGivesUpPastTheLongestStride(t *testing.T) {
	if got := actuator.CommonCycle([]plant.Actuator{{Cycle: plant.MaxStride}, {Cycle: plant.MaxStride - 1}}); got <= plant.MaxStride {
		t.Error(got)
	}
}
