package field

import (
	"encoding/json"
	"math"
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
	NoisyPID   struct{ IAE float64 } `json:"best_pid_noisy"`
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
	cases := slices.Concat(Batch(), coupledCases())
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

// The reference search stops short on some processes, where this one may do better.
func TestTheBestPIDIsAsGoodAsTheReference(t *testing.T) {
	references, cases := readReferences(t), Batch()
	var ratios []float64
	for i := 0; i < len(cases); i += 7 {
		_, p := BestPID(cases[i], Usual())
		ratio := p.LoadError / references[i].BestPID.IAE
		if !(ratio < 1.02 && p.excess() < 0.005) {
			t.Errorf("%s has %.3f times the reference's error: %+v", cases[i].Name, ratio, p)
		}
		ratios = append(ratios, ratio)
	}
	slices.Sort(ratios)
	testkit.Near(t, "median ratio", ratios[len(ratios)/2], 1, 0.01)
}

// The noise differs from the reference's, and on some processes that moves a switch of the relay.
func TestTheRelayTestAgreesWithTheReference(t *testing.T) {
	references, cases := readReferences(t), Batch()
	within := func(got, want float64) bool { return math.Abs(got/want-1) < 0.1 }
	agreeing := 0
	for i, c := range cases {
		got, want := testkit.Must(Relay(c, Usual(), 1)), references[i].Relay
		loop := newBench(c, Usual(), fineGrid).measure(got.PID)
		sameTest := within(float64(got.Ticks), float64(want.Ticks)) && within(got.Peak, want.Peak)
		sameLoop := within(loop.LoadError, want.IAE) && within(loop.Sensitivity, want.Ms) && within(loop.Jitter, want.Jitter)
		if sameTest && (sameLoop || want.Unstable && !loop.Stable()) {
			agreeing++
		}
		if want.Unstable && loop.Stable() {
			t.Errorf("%s is stable, unlike the reference", c.Name)
		}
	}
	if agreeing < len(cases)*85/100 {
		t.Errorf("only %d of %d relay tests agree", agreeing, len(cases))
	}
}
