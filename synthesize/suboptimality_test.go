package synthesize

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/riccati"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

func scalarTruth(eps float64) *plant.Problem {
	one := plant.Matrix{{1}}
	return &plant.Problem{Model: plant.Model{A: one, B: one, EpsA: &eps, EpsB: &eps}, Q: one, R: one}
}

// For a = b = q = r = 1, K = −1/φ and the loop is 1 − 1/φ, so ζ = ε(1 + 1/φ)φ = εφ².
func TestSuboptimalityInClosedForm(t *testing.T) {
	zeta := 0.01 * math.Phi * math.Phi
	testkit.Near(t, "robust", testkit.Must(RobustBound(t.Context(), scalarTruth(0.01))), scalar.Square(1+5*zeta)-1, 1e-3)
	testkit.Near(t, "FIR", testkit.Must(FIRBound(t.Context(), scalarTruth(0.01), 32)), scalar.Square(1+10*zeta)-1, 1e-3)
}

func TestSuboptimalityChecksItsConditions(t *testing.T) {
	ellipsoid, skewed := scalarTruth(0), &plant.Problem{Q: la.Eye(2).Rows(), R: la.Eye(2).Rows()}
	ellipsoid.EpsA, ellipsoid.EpsB = nil, nil
	skewed.Model = plant.Model{A: skewed.Q, B: skewed.Q, W: plant.Matrix{{1, 0}, {0, 2}}, EpsA: new(0.001), EpsB: new(0.001)}
	failure := func(_ float64, err error) error { return err }
	for want, err := range map[string]error{
		"at most 0.2":   failure(RobustBound(t.Context(), scalarTruth(0.08))),
		"for balls":     failure(RobustBound(t.Context(), ellipsoid)),
		"multiple of I": failure(RobustBound(t.Context(), skewed)),
		"at most 0.025": failure(FIRBound(t.Context(), scalarTruth(0.02), 1000)), // the most of ρ(1 − ρ)/10
		"at least 30":   failure(FIRBound(t.Context(), scalarTruth(0.01), 29)),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestDesignsKeepTheSuboptimalityBounds(t *testing.T) {
	eachSeed(t, testkit.SweepSize(2, 8), func(t *testing.T, _ int, rng *rand.Rand) {
		const n, length = 2, 160
		a, b, eye := testkit.WithRadius(rng, n, 1.05), testkit.Normal(rng, n, n).Scale(0.3).Shift(1), la.Eye(n)
		truth := &plant.Problem{Model: plant.Model{A: a.Rows(), B: b.Rows(), EpsA: new(0.002), EpsB: new(0.002)}, Q: eye.Rows(), R: eye.Rows()}
		off := func(m la.Mat) plant.Matrix {
			d := testkit.Normal(rng, n, n)
			return d.Scale(0.002/la.Norm2(d)).Acc(1, m).Rows()
		}
		model := *truth
		model.A, model.B = off(a), off(b)
		_, best, _ := riccati.LQR(a, b, eye, eye)
		for o, bound := range map[Options]float64{
			{Search: true}: testkit.Must(RobustBound(t.Context(), truth)),
			{Search: true, Tail: SlackTail, Length: length}: testkit.Must(FIRBound(t.Context(), truth, length)),
		} {
			law := certified(t, &model, o).Certificate.Law()
			loop, out := feedback.Realize(&plant.Policy{Model: model.Model, Law: *law}).Close(a, b)
			value, ok := riccati.Stein(loop, la.TMul(out, out))
			if excess := value.ViewRows(0, n).CopyCols(0, n).Trace()/best.Trace() - 1; !ok || excess < -1e-9 || excess > bound {
				t.Errorf("%+v: the excess cost is %g, and its bound %g", o, excess, bound)
			}
		}
	})
}
