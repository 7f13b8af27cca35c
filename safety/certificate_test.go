package safety

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

func single(radius float64) *plant.Problem {
	one := plant.Matrix{{1}}
	return &plant.Problem{Model: plant.Model{A: plant.Matrix{{1.2}}, B: one, E: one, D: plant.Matrix{{radius, 0}, {0, radius}}}, Q: one, R: one}
}

// With u = kx the loop is 1/(z − a − k): its peak is at z = ±1, and its variance 1/(1 − pole²).
func TestScalarClosedForms(t *testing.T) {
	for _, k := range []float64{-0.4, -1.2, -1.9} {
		pole := 1.2 + k
		c := Must(Certify(t.Context(), single(0.1), &plant.Law{K: plant.Matrix{{k}}}))
		gain := 0.1 * math.Hypot(1, k) / (1 - math.Abs(pole))
		cost := (1 + k*k) / (1 - pole*pole)
		Near(t, "gain", c.Gain(), gain, 2e-4)
		Near(t, "cost", c.NominalCost(), cost, 1e-12)
		Near(t, "bound", c.CostBound(), cost/scalar.Square(1-gain), 2e-3)
		if c.Gain() < gain || math.Abs(real(c.Poles()[0])-pole) > 1e-12 {
			t.Errorf("k = %g: gain %g, poles %v", k, c.Gain(), c.Poles())
		}
	}
}

func TestRejections(t *testing.T) {
	for k, gain := range map[float64]float64{0: math.Inf(1), -0.2: math.Inf(1), -0.25: 0.1 * math.Hypot(1, 0.25) / 0.05} {
		var rejection *Rejection
		c, err := Certify(t.Context(), single(0.1), &plant.Law{K: plant.Matrix{{k}}})
		if c != nil || !errors.As(err, &rejection) || rejection.Gain < gain {
			t.Errorf("k = %g gives %v", k, err)
		}
	}
}

func TestACertificateKeepsItsOwnCopy(t *testing.T) {
	law := &plant.Law{K: plant.Matrix{{-1}}}
	c := Must(Certify(t.Context(), single(0.1), law))
	law.K[0][0], c.Law().K[0][0], c.Realization().D[0][0] = 5, 5, 5
	if c.Law().K[0][0] != -1 {
		t.Error("the certified law was changed")
	}
}

func TestClamp(t *testing.T) {
	s := NewSupervisor(make([]plant.Sensor, 1), []plant.Actuator{{Min: 0, Max: 10, Safe: 1}, {Min: -1, Max: 1}}, Rules{})
	check := func(u, want []float64) {
		t.Helper()
		if s.Clamp(u); !slices.Equal(u, want) {
			t.Errorf("got %v, want %v", u, want)
		}
	}
	check([]float64{5, 0.5}, []float64{1, 0}) // before any reading
	s.Step(Observation{X: []float64{0}, Driving: true})
	check([]float64{11, -3}, []float64{10, -1})
	check([]float64{5, math.Inf(1)}, []float64{1, 0})
	s.Latch(Trip{Limit, "stored"})
	check([]float64{5, 0.5}, []float64{1, 0})
}

func TestAGainOfOneIsTheEdge(t *testing.T) {
	edge, law := 0.5/math.Hypot(1, 0.7), &plant.Law{K: plant.Matrix{{-0.7}}}
	Near(t, "the gain", Must(Certify(t.Context(), single(0.999*edge), law)).Gain(), 0.999, 2e-4)
	_, err := Certify(t.Context(), single(1.001*edge), law)
	says(t, fmt.Sprint(err), "gain is 1.001, and must be below 1")
}

func TestAProblemOrALawThatIsMalformedIsRefused(t *testing.T) {
	_, err := Certify(t.Context(), &plant.Problem{}, &plant.Law{K: plant.Matrix{{-1}}})
	says(t, fmt.Sprint(err), "matrix A is missing")
	_, err = Certify(t.Context(), single(0.1), &plant.Law{K: plant.Matrix{{-1}}, Alpha: 2})
	says(t, fmt.Sprint(err), "alpha is 2")
}

// With u = −0.7x, a ball's gain is 2·√(εA²/α + (0.7εB)²/(1 − α)). Its least is 2·(εA + 0.7εB).
func TestABallIsCertifiedWithItsBestAlphaUnlessOneIsGiven(t *testing.T) {
	for _, c := range []struct{ epsA, epsB, given, alpha float64 }{
		{0.1, 0.2, 0, 0.1 / 0.24},
		{1e-4, 0.2, 0, 1e-4 / 0.1401},
		{0.2, 1e-4, 0, 0.2 / 0.20007},
		{0.1, 0.2, 0.8, 0.8},
	} {
		p := single(0)
		p.Model = plant.Model{A: p.A, B: p.B, EpsA: &c.epsA, EpsB: &c.epsB}
		cert := Must(Certify(t.Context(), p, &plant.Law{K: plant.Matrix{{-0.7}}, Alpha: c.given}))
		alpha := cert.Law().Alpha
		Near(t, "the odds of alpha", alpha/(1-alpha), c.alpha/(1-c.alpha), 0.02)
		Near(t, "the gain", cert.Gain(), 2*math.Sqrt(c.epsA*c.epsA/c.alpha+0.49*c.epsB*c.epsB/(1-c.alpha)), 2e-4)
	}
}

// Each of two like loops has the gain g and, for a unit of noise, the cost j. The louder noise sets ‖DΦW^½‖∞.
func TestTheCostBoundUnderNoiseOfAnyShape(t *testing.T) {
	g, j := 0.2*math.Hypot(1, 0.7), 1.49/0.75
	for _, w := range [][2]float64{{4, 4}, {1, 4}} {
		eye := diagonal(1, 1)
		model := plant.Model{A: diagonal(1.2, 1.2), B: eye, W: diagonal(w[0], w[1]), E: eye, D: diagonal(0.1, 0.1, 0.1, 0.1)}
		c := Must(Certify(t.Context(), &plant.Problem{Model: model, Q: eye, R: eye}, &plant.Law{K: diagonal(-0.7, -0.7)}))
		cost := (w[0] + w[1]) * j
		about(t, "the cost", c.NominalCost(), cost)
		Near(t, "the bound", c.CostBound(), scalar.Square(math.Sqrt(cost)+math.Sqrt(2*j)*2*g/(1-g)), 0.01)
	}
}

func TestAMatrixIsAMultipleOfAnotherUpToRounding(t *testing.T) {
	b := la.FromRows([][]float64{{100, 1}, {1, 4}})
	for off, want := range map[float64]bool{0: true, 5e-11: true, 7e-11: false} {
		a := la.FromRows([][]float64{{300, 3 + off}, {3, 12}})
		equal(t, fmt.Sprint("a multiple but for ", off), isMultiple(a, b, 3), want)
	}
	equal(t, "zero is a multiple", isMultiple(la.New(2, 2), b, 0), true)
}

func TestTheIDNamesTheProblemAndTheLaw(t *testing.T) {
	id := func(radius, k float64) string {
		return Must(Certify(t.Context(), single(radius), &plant.Law{K: plant.Matrix{{k}}})).ID()
	}
	first := id(0.1, -1)
	equal(t, "its length", len(first), 12)
	equal(t, "the id of the same", id(0.1, -1), first)
	equal(t, "another set shares it", id(0.2, -1) == first, false)
	equal(t, "another law shares it", id(0.1, -0.9) == first, false)
	equal(t, "the id of no certificate", (*Certificate)(nil).ID(), "")
}

func TestARealizationHasAStateOnlyIfTheLawHasTaps(t *testing.T) {
	static := Must(Certify(t.Context(), single(0.1), &plant.Law{K: plant.Matrix{{-0.7}}})).Realization()
	equal(t, "a gain has a state", static.A != nil, false)
	about(t, "its direct term", static.D[0][0], -0.7)
	dynamic := Must(Certify(t.Context(), single(0.1), &plant.Law{K: plant.Matrix{{-0.7}}, M: taps(-0.5)})).Realization()
	equal(t, "the states of a tap", len(dynamic.A), 1)
	about(t, "its direct term", dynamic.D[0][0], -1.2)
}
