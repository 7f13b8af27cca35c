package synthesize

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

// paperMachine is example 14 of the DAREX collection: a slow mode, weighed after three ticks of delay.
func paperMachine(a, b float64) *plant.Problem {
	p := &plant.Problem{Q: la.Diag([]float64{0, 0, 0, 1}).Rows(), R: plant.Matrix{{0.25}}}
	p.A = plant.Matrix{{a, 0, 0, 0}, {1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}}
	p.B = plant.Matrix{{b}, {0}, {0}, {0}}
	return p
}

// scalarValue solves the Riccati equation of x⁺ = ax + bu, with the weights 1 and r.
func scalarValue(a, b, r float64) float64 {
	h := r*(a-1)*(a+1) + b*b
	return (h + math.Sqrt(h*h+4*b*b*r)) / (2 * b * b)
}

var unconstrainedOptions = []Options{{}, {Method: Static}, {Method: Lyapunov}, {Method: Nominal}, {Search: true}}

func TestASlowOptimumIsKept(t *testing.T) {
	for _, b := range []float64{1e-6, 1e-7, 1e-8, 1e-9} {
		for name, a := range map[string]float64{"stable": 1 - b, "integrating": 1, "unstable": 1 + b} {
			t.Run(fmt.Sprint(name, b), func(t *testing.T) {
				// Each of the three delays adds 1 to the cost.
				optimum := scalarValue(a, b, 0.25) + 3
				for _, o := range unconstrainedOptions {
					c := certified(t, paperMachine(a, b), o).Certificate
					testkit.Near(t, fmt.Sprintf("%+v: cost over the optimum", o), c.NominalCost()/optimum, 1, 2e-4)
				}
			})
		}
	}
}

func TestThePaperMachineGetsItsKnownGain(t *testing.T) {
	c := certified(t, paperMachine(1-1e-8, 1e-8), Options{}).Certificate
	testkit.Near(t, "K", c.Law().K[0][0], 1-math.Sqrt(5), 1e-6)
}

func TestAnUnweighedIntegratorIsStabilisedForNextToNothing(t *testing.T) {
	// Where the first input has little effect, the largest ridge costs too much.
	for _, b := range []float64{1, 1e-3} {
		p := &plant.Problem{Q: la.Diag([]float64{0, 1}).Rows(), R: la.Eye(2).Rows()}
		p.A = la.Diag([]float64{1, 0.5}).Rows()
		p.B = la.Diag([]float64{b, 1}).Rows()
		for _, o := range unconstrainedOptions {
			c := certified(t, p, o).Certificate
			testkit.Near(t, fmt.Sprintf("b = %g, %+v: cost", b, o), c.NominalCost(), scalarValue(0.5, 1, 1), 2e-4)
		}
	}
}

func TestACostlyTailIsPointedOut(t *testing.T) {
	slow := certified(t, paperMachine(1-1e-8, 1e-8), Options{Tail: SlackTail})
	if !strings.Contains(slow.Advice, "plain LQR costs 3.09e+07") {
		t.Errorf("the advice for a slow plant is %q", slow.Advice)
	}
	fast := certified(t, paperMachine(0.5, 1), Options{Tail: SlackTail})
	if fast.Advice != "" {
		t.Errorf("the advice for a fast plant is %q", fast.Advice)
	}
}
