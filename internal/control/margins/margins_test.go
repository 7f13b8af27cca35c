package margins

import (
	"math"
	"testing"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/numeric/la"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

// The loop gain is k/(z − 1). It is −k/2 at the Nyquist frequency, and crosses over at ω = 2 asin(k/2).
func TestAnIntegratorUnderAGain(t *testing.T) {
	const k = 0.5
	one := plant.Matrix{{1}}
	closed := Of(&plant.Problem{Model: plant.Model{A: one, B: one}, Q: one, R: one}, &plant.Law{K: plant.Matrix{{-k}}})
	m, crossover := closed.Classical(), 2*math.Asin(k/2)
	Near(t, "sensitivity", closed.Sensitivity(), 2/(2-k), 1e-6)
	Near(t, "gain", m.Gain, 2/k, 1e-6)
	Near(t, "phase", m.Phase, 90-crossover*90/math.Pi, 1e-3)
	Near(t, "delay", m.Delay, (math.Pi-crossover)/2/crossover, 1e-3)
}

// An unstable plant is also lost if its gain falls: here by a factor of 0.3/0.2.
func TestTheGainMarginCountsBothWays(t *testing.T) {
	one := plant.Matrix{{1}}
	closed := Of(&plant.Problem{Model: plant.Model{A: plant.Matrix{{1.2}}, B: one}, Q: one, R: one}, &plant.Law{K: plant.Matrix{{-0.3}}})
	Near(t, "gain", closed.Classical().Gain, 1.5, 1e-4)
}

// The frequency response must agree with the state-space loop, for a law with filters, taps and an integrator on another model.
func TestStabilityAndSensitivityMatchTheStateSpace(t *testing.T) {
	own := layout.Layout{Sensors: 2, Inputs: 2, Lags: 1, InputLags: 3, Tracked: []int{1},
		Filters: []layout.Filter{{Signal: 0, Stages: 2, Pole: 0.6}, {Signal: 3, Delay: 2, Stages: 1, Pole: 0.3}, {Signal: 2, Stages: 2, Pole: 0.6}}}
	other := layout.Layout{Sensors: 2, Inputs: 2, Lags: 2, InputLags: 2, Filters: []layout.Filter{{Signal: 2, Delay: 1, Stages: 2, Pole: 0.8}}}
	stable := 0
	for seed := range Seeds(60) {
		rng, n := Rand(seed), own.States()
		ab := own.Lift(Normal(rng, 2, n+2).Scale(0.15))
		policy := &plant.Policy{Law: plant.Law{K: Normal(rng, 2, n).Scale(0.15).Rows()}, Model: plant.Model{A: ab.CopyCols(0, n).Rows(), B: ab.CopyCols(n, n+2).Rows(),
			Layout: plant.Layout{Sensors: []string{"a", "b"}, InputLags: 3, Tracked: []string{"b"}}}}
		for _, f := range own.Filters {
			policy.Model.Filters = append(policy.Model.Filters, plant.Filter(f))
		}
		for range 3 {
			policy.Law.M = append(policy.Law.M, Normal(rng, 2, n).Scale(0.2).Rows())
		}
		theta := Normal(rng, 2, other.States()+2).Scale(0.25)
		closed := New(policy, la.Fill(2, 1)).Around(other).Close(theta)
		radius := la.Radius(la.Eigenvalues(feedback.NewAcross(policy, other).Close(theta)))
		if closed.Stable() != (radius < 1) {
			t.Errorf("seed %d: the radius is %g, and Stable is %v", seed, radius, closed.Stable())
		}
		if radius < 0.98 {
			stable++
			Near(t, "sensitivity", closed.Sensitivity(), simulatedSensitivity(policy, other, theta), 0.01)
		}
	}
	if stable < 5 {
		t.Errorf("only %d loops were stable", stable)
	}
}

// simulatedSensitivity steps the law on the model after an impulse at each input, and transforms what the plant gets.
func simulatedSensitivity(policy *plant.Policy, shape layout.Layout, theta la.Mat) (peak float64) {
	law, x, y := feedback.NewStepper(policy, 2), la.New(shape.States(), 2), la.New(2, 2)
	var got []la.Mat
	for k := range 600 {
		copy(law.X.V, x.V[:4])
		u := law.Output().Clone()
		law.Advance(u)
		if k == 0 {
			u.Shift(1)
		}
		got = append(got, u)
		feedback.Predict(y, theta, x, u)
		shape.Shift(x, u)
		x.Put(0, 0, y)
	}
	for _, omega := range Grid(400, 1e-4) {
		re, im := la.New(2, 2), la.New(2, 2)
		for k, u := range got {
			re.Acc(math.Cos(omega*float64(k)), u)
			im.Acc(math.Sin(omega*float64(k)), u)
		}
		peak = max(peak, la.Norm2(la.Stack(la.Beside(re, im.Scale(-1)), la.Beside(im, re))))
	}
	return peak
}
