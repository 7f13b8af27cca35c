package excite

import (
	"math"
	"slices"
	"strings"
	"testing"

	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

// The operating point is 100 from either limit, so that distances are percentages of the way.
const operatingPoint = 150

var limited = []plant.Sensor{{Name: "x", Min: new(50.0), Max: new(250.0)}}

// onEachSide shows a guard some distances from the operating point, towards the upper limit and then the lower.
func onEachSide(distances []float64, check func(g *guard, limit string)) {
	for side, limit := range map[float64]string{1: "250", -1: "50"} {
		g := newGuard(limited)
		g.centre([]float64{operatingPoint})
		for _, d := range distances {
			g.observe([]float64{operatingPoint + side*d}, true)
		}
		check(&g, limit)
	}
}

// ramp returns 100 distances that change by step, and end at end.
func ramp(step, end float64) (distances []float64) {
	for before := 99.0; before >= 0; before-- {
		distances = append(distances, end-before*step)
	}
	return distances
}

// zigzag returns distances that change by step and back, and end at the nearer one to the operating point.
func zigzag(step, end float64) []float64 { return slices.Repeat([]float64{end + step, end}, 100) }

func TestGuardKeepsABandBeforeEachLimit(t *testing.T) {
	for _, c := range []struct {
		name      string
		distances []float64
		near      bool
	}{
		{"at rest on the edge of the band", []float64{80}, false},
		{"at rest within it", []float64{80.1}, true},
		{"restless, with room for four steps", zigzag(8, 67.9), false},
		{"restless, without that room", zigzag(8, 68.1), true},
		{"wild, short of half the way", zigzag(30, 49.9), false},
		{"wild, past half the way", zigzag(30, 50.1), true},
		// Four ticks on it is 16 further, and the band's middle is at 90.
		{"coasting to short of the band's middle", ramp(4, 73.9), false},
		{"coasting past it", ramp(4, 74.1), true},
		{"as fast, on its way back", ramp(-4, 79), false},
		// Half of a first change counts as a trend.
		{"after a small jump", []float64{60, 69.9}, false},
		{"after a larger jump", []float64{60, 70.1}, true},
	} {
		onEachSide(c.distances, func(g *guard, limit string) {
			if got := g.near(); (got != "") != c.near || c.near && !strings.HasSuffix(got, "near its limit of "+limit) {
				t.Errorf("%s, towards %s: %q", c.name, limit, got)
			}
		})
	}
}

func TestGuardTakesNoTrendFromAReset(t *testing.T) {
	g := newGuard(limited)
	g.centre([]float64{operatingPoint})
	for _, d := range ramp(4, 74.1) {
		g.observe([]float64{operatingPoint + d}, true)
	}
	g.observe([]float64{operatingPoint + 79}, false)
	if near := g.near(); near != "" {
		t.Error(near)
	}
}

func TestGuardKeepsItsFirstOperatingPoint(t *testing.T) {
	g := newGuard(append([]plant.Sensor{{Name: "free"}}, limited...))
	g.observe([]float64{0, 240}, false)
	if near := g.near(); near != "" {
		t.Errorf("a warm start is taken as near: %s", near)
	}
	g.observe([]float64{1e9, 248.5}, false)
	g.centre(g.last)
	if near := g.near(); near != "x reached 248.5, near its limit of 250" {
		t.Errorf("got %q", near)
	}
}

func TestGuardGivesUpOnlyOnASteadyTrendThatWillCross(t *testing.T) {
	for _, c := range []struct {
		name      string
		distances []float64
		waited    int
		lost      bool
	}{
		{"two ticks from the limit", ramp(4, 92.1), 4, true},
		{"just reaching it in two ticks", ramp(4, 92), 4, false},
		{"still coasting from the last dither", ramp(4, 99), 3, false},
		{"on its way back", ramp(-4, 99), 4, false},
		{"one wrong reading", []float64{60, 60, 60, 99}, 4, false},
		{"one wrong reading after a slight rise", []float64{60, 60, 66, 99}, 4, false},
		{"a rise that quickens", []float64{50, 50, 64, 99}, 4, true},
		{"one wrong reading after a fall", []float64{70, 70, 55, 99}, 4, false},
		{"two rises amid far larger noise", append(zigzag(40, 50), 66, 82, 98), 4, false},
		{"two rises amid like noise", append(zigzag(16, 50), 66, 82, 98), 4, true},
	} {
		onEachSide(c.distances, func(g *guard, limit string) {
			if err := g.losing(c.waited); (err != nil) != c.lost {
				t.Errorf("%s, towards %s: %v", c.name, limit, err)
			}
		})
	}
}

func TestPlannedDitherPausesNearALimit(t *testing.T) {
	e := Must(New(Plan{Rollouts: 1, Length: 100, Reset: ResetNone, Warm: true, Patience: 3}, limited, []plant.Actuator{wide}))
	step := func(x float64) (Request, error) {
		defer e.Applied([]float64{0})
		return e.Step(plant.Sample{X: []float64{x}}, false)
	}
	for _, x := range []float64{operatingPoint, 235, 200, 65, 65, 65} {
		if dithered := Must(step(x)).Dither[0] != 0; dithered != (math.Abs(x-operatingPoint) < 80) {
			t.Errorf("at %g, dithered is %v", x, dithered)
		}
	}
	if _, err := step(65); err == nil || !strings.Contains(err.Error(), "stayed there for 3 ticks") {
		t.Errorf("past its patience: %v", err)
	}
}

func TestRolloutEndsNearALimit(t *testing.T) {
	e := Must(New(Plan{Rollouts: 1, Length: 100}, limited, []plant.Actuator{wide}))
	epoch := *Must(e.Step(plant.Sample{}, false)).Reset
	for _, x := range []float64{operatingPoint, 200, 235} {
		request := Must(e.Step(plant.Sample{X: []float64{x}, Epoch: epoch}, false))
		e.Applied([]float64{0})
		if resets := request.Reset != nil; resets != (x == 235) {
			t.Errorf("at %g, resets is %v", x, resets)
		}
	}
	if p := e.Progress(); p.EndedEarly != 1 {
		t.Errorf("%+v", p)
	}
}
