package summary

import (
	"slices"
	"testing"

	"github.com/coarseid/coarseid/synthesize"
)

func TestALoadIsAShareOfTheWholeRange(t *testing.T) {
	for _, c := range []struct {
		load, share float64
		unit, want  string
	}{
		{10, 0.1, "%", "a tenth of heater's whole range"},
		{300, 0.1, "W", "a tenth of heater's whole range (300 W)"},
		{0.1, 0.01, "V", "1% of heater's whole range (0.1 V)"},
		{2, 0, "V", "2 V of heater"},
	} {
		f := Format{&synthesize.Summary{Units: map[string]string{"heater": c.unit}}}
		if got := f.Load(synthesize.LoopSummary{Actuator: "heater", Load: c.load, LoadShare: c.share}); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}

func TestAComparisonHasOnlyWhatCanBeCompared(t *testing.T) {
	of := func(loops ...synthesize.LoopSummary) *synthesize.Summary {
		return &synthesize.Summary{Units: map[string]string{"a": "°C"}, Loops: loops}
	}
	before := of(synthesize.LoopSummary{Sensor: "a", Settling: new(53.0), LoadDip: 0.57, Recovery: new(270.0)}, synthesize.LoopSummary{Sensor: "b", Load: 1})
	after := of(synthesize.LoopSummary{Sensor: "b", Load: 2}, synthesize.LoopSummary{Sensor: "a", Settling: new(82.0), LoadDip: 1.18}, synthesize.LoopSummary{Sensor: "c"})
	want := []string{"b: settling never → never, recovery never → never.", "a: settling 53 s → 82 s, dip after a load 0.57 °C → 1.18 °C, recovery 4.5 min → never."}
	if got := Compare(before, after); !slices.Equal(got, want) || Compare(nil, after) != nil {
		t.Errorf("got %q", got)
	}
}
