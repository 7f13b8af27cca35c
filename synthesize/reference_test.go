package synthesize

import (
	"fmt"
	"testing"

	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/internal/numeric/scaled"
	"github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

type referenceRun struct {
	Flags struct {
		Method Method
		Gamma  any
		Length int
		Tail   Tail
	}
	Outcome         Outcome
	Objective, Gain float64
	NominalCost     float64 `json:"nominal_cost"`
}

func (r referenceRun) options() Options {
	gamma, _ := r.Flags.Gamma.(float64)
	return Options{Method: r.Flags.Method, Length: r.Flags.Length, Tail: r.Flags.Tail, Gamma: gamma, Search: gamma == 0}
}

// The reference holds the paper's programs solved by CVXOPT and CSDP, and static gains from SciPy.
type referenceCase struct {
	Name      string
	Problem   *plant.Problem
	BestLevel float64 `json:"best_level"`
	Runs      []referenceRun
}

func reference(t testing.TB) (cases []referenceCase) {
	testkit.ReadJSON(t, "testdata/reference.json", &cases)
	return cases
}

func solve(t testing.TB, p *plant.Problem, o Options) *Result {
	t.Helper()
	r, err := Solve(t.Context(), p, o)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestReferenceRuns(t *testing.T) {
	for _, c := range reference(t) {
		for _, run := range c.Runs {
			t.Run(fmt.Sprintf("%s/%s-%s-%v", c.Name, run.Flags.Method, run.Flags.Tail, run.Flags.Gamma), func(t *testing.T) {
				o := run.options()
				r := solve(t, c.Problem, o)
				if r.Outcome != run.Outcome {
					t.Fatalf("%s (%s), want %s", r.Outcome, r.Reason, run.Outcome)
				}
				if r.Outcome != Certified {
					return
				}
				cost, gain := r.Certificate.NominalCost(), r.Certificate.Gain()
				if !o.Search && gain > o.Gamma {
					t.Errorf("gain %v is above gamma", gain)
				}
				switch {
				case c.Problem.EpsA != nil:
					testkit.Near(t, "cost", cost, run.NominalCost, 0.01)
					testkit.Near(t, "gain", gain, run.Gain, 0.01)
					testkit.Near(t, "cost bound", r.Certificate.CostBound(), cost/scalar.Square(1-gain), 1e-9)
				case cost > 1.02*run.NominalCost:
					t.Errorf("cost %v, want at most 2%% above %v", cost, run.NominalCost)
				}
			})
		}
	}
}

func TestBestLevels(t *testing.T) {
	for _, c := range reference(t) {
		if c.BestLevel > 0 {
			level, _ := (&design{Problem: scaled.New(c.Problem)}).leastLevel(t.Context())
			testkit.Near(t, c.Name, level, c.BestLevel, 0.005)
		}
	}
}
