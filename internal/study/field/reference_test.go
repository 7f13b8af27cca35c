package field

import (
	"encoding/json"
	"slices"
	"testing"

	"github.com/coarseid/coarseid/internal/testkit"
)

// reference is a case with the figures that SciPy gave for it.
type reference struct {
	Name       string
	Tick, Hold float64
	Paths      [][][3]json.RawMessage
	BestPID    struct{ IAE float64 } `json:"best_pid"`
	Relay      struct {
		Unstable              bool
		Ticks                 int
		Peak, IAE, Ms, Jitter float64
	}
}

func readReferences(t *testing.T) (references []reference) {
	testkit.ReadJSON(t, testkit.Case(t, "field.json"), &references)
	return references
}

func TestTheCasesAreTheReferenceCases(t *testing.T) {
	references := readReferences(t)
	cases := slices.Concat(Batch(), Coupled())
	if len(cases) != len(references) {
		t.Fatalf("there are %d cases, want %d", len(cases), len(references))
	}
	for i, want := range references {
		c := cases[i]
		if c.Name != want.Name || c.Tick != want.Tick || c.Hold != want.Hold {
			t.Errorf("%s has tick %g and hold %g, want %s, %g and %g", c.Name, c.Tick, c.Hold, want.Name, want.Tick, want.Hold)
		}
		paths := slices.Concat(c.Paths...)
		for j, raw := range slices.Concat(want.Paths...) {
			var p Path
			for k, into := range []any{&p.Num, &p.Den, &p.Delay} {
				if err := json.Unmarshal(raw[k], into); err != nil {
					t.Fatal(err)
				}
			}
			got := slices.Concat(paths[j].Num, paths[j].Den, []float64{paths[j].Delay})
			for k, v := range slices.Concat(p.Num, p.Den, []float64{p.Delay}) {
				testkit.Near(t, c.Name, got[k], v, 1e-6)
			}
		}
	}
}
