package safety

import (
	"errors"
	"math"
	"slices"
	"testing"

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
