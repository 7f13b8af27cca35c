package synthesize_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/numeric/la"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/runtime"
	"github.com/coarseid/coarseid/synthesize"
)

// lagProblem is y⁺ = a·y + b·u(t − delay), with a tracked sensor whose noise is white, and b known to the given share.
func lagProblem(a, b float64, delay int, noise, doubt float64, loads plant.Loads) *plant.Problem {
	shape := layout.Layout{Sensors: 1, Inputs: 1, Lags: 1, InputLags: delay + 1, Tracked: []int{0}}
	n, input := shape.States(), delay
	if delay == 0 {
		input = n
	}
	theta, d, e := la.New(1, n+1), la.New(1, n+1), la.New(n, 1)
	theta.V[0], theta.V[input], d.V[input], e.V[0] = a, b, doubt*b/noise, noise
	ab, q := shape.Lift(theta), la.New(n, n)
	q.V[0] = 1
	return &plant.Problem{Q: q.Rows(), R: plant.Matrix{{1}}, Loads: &loads, Model: plant.Model{
		A: ab.CopyCols(0, n).Rows(), B: ab.CopyCols(n, n+1).Rows(), W: la.MulT(e, e).Rows(), E: e.Rows(), D: d.Rows(),
		Layout: plant.Layout{Sensors: []string{"y"}, InputLags: delay + 1, Tracked: []string{"y"}}}}
}

// play runs a result's law on y⁺ = a·y + b·(u(t − delay) + load), with noise on the readings.
func play(r *synthesize.Result, a, b float64, delay int, load, noise float64) (ys, us []float64) {
	law := feedback.NewStepper(&plant.Policy{Model: r.Certificate.Problem().Model, Law: *r.Certificate.Law()}, 1)
	rng, y := Rand(1), 0.0
	for k := range 4000 {
		law.X.V[0] = y + noise*rng.NormFloat64()
		u := law.Output()
		ys, us = append(ys, y), append(us, u.V[0])
		law.Advance(u)
		if y *= a; k >= delay {
			y += b * (us[k-delay] + load)
		}
	}
	return ys, us
}

func summed(ys []float64) (sum float64) {
	for _, y := range ys {
		sum += math.Abs(y)
	}
	return sum
}

func solveLoads(t *testing.T, p *plant.Problem) *synthesize.Result {
	t.Helper()
	r := Must(synthesize.Solve(t.Context(), p, synthesize.Options{}))
	if r.Certificate == nil {
		t.Fatal(r.Reason)
	}
	return r
}

func TestSensitivityIsTheKnob(t *testing.T) {
	last := math.Inf(1)
	for _, bound := range []float64{1.3, 1.6, 2} {
		r := solveLoads(t, lagProblem(0.9, 0.1, 6, 1e-4, 0.01, plant.Loads{Sensitivity: bound}))
		ys, _ := play(r, 0.9, 0.1, 6, 1, 0)
		// No controller can act on a load before the dead time has passed, which alone makes an error of 2.3.
		if e := summed(ys); e < 2.3 || e > 0.9*last || r.Advice != "" {
			t.Errorf("at %g the error is %g, after %g; %s", bound, e, last, r.Advice)
		}
		last = summed(ys)
		Near(t, "sensitivity", r.Margins.Sensitivity, bound, 0.02)
	}
}

func TestJitterIsBounded(t *testing.T) {
	for _, bound := range []float64{0.01, 0.03} {
		// The estimate of the sensor's noise is that of the model's spectrum at high frequencies: W^½/|1 − a/z|.
		r := solveLoads(t, lagProblem(0.95, 0.05, 0, 0.017, 0.01, plant.Loads{Sensitivity: 1.6, Jitter: []float64{bound}}))
		_, us := play(r, 0.95, 0.05, 0, 0, 0.01)
		Near(t, "jitter", la.Col(us).Norm()/math.Sqrt(float64(len(us))), 0.95*bound, 0.06)
	}
}

func TestMoreDelayIsBorne(t *testing.T) {
	for _, delay := range []int{0, 12} {
		r, more := solveLoads(t, lagProblem(0.95, 0.05, delay, 1e-5, 0.01, plant.Loads{Sensitivity: 4})), max(delay/4, 1)
		if ys, _ := play(r, 0.95, 0.05, delay+more, 1, 0); summed(ys[3000:]) > 1e-3 || r.Margins.Delay < float64(more) {
			t.Errorf("with a delay of %d and %d more, the margins are %+v", delay, more, r.Margins)
		}
	}
}

func TestTheCertificateBindsWhereTheModelIsDoubtful(t *testing.T) {
	sure, doubtful := solveLoads(t, lagProblem(0.95, 0.05, 0, 1e-4, 0.01, plant.Loads{Sensitivity: 1.6})), solveLoads(t, lagProblem(0.95, 0.05, 0, 1e-4, 0.85, plant.Loads{Sensitivity: 1.6}))
	quick, _ := play(sure, 0.95, 0.05, 0, 1, 0)
	slow, _ := play(doubtful, 0.95, 0.05, 0, 1, 0)
	if Near(t, "gain", doubtful.Certificate.Gain(), 0.9, 0.01); summed(slow) <= summed(quick) {
		t.Errorf("doubt lowered the error from %g to %g", summed(quick), summed(slow))
	}
	if r := Must(synthesize.Solve(t.Context(), lagProblem(0.95, 0.05, 0, 1e-4, 1.2, plant.Loads{Sensitivity: 1.6}), synthesize.Options{})); r.Outcome != synthesize.Infeasible {
		t.Errorf("a gain of unknown sign gave %+v", r)
	}
}

// A pole at a with a delay d makes the peak of T at least a^(d+1), here 2.07.
func TestAnUnstablePlantGetsTheLeastThatItAllows(t *testing.T) {
	r := solveLoads(t, lagProblem(1.2, 1, 3, 1e-6, 0.001, plant.Loads{Sensitivity: 1.6}))
	if ys, _ := play(r, 1.2, 1, 3, 1, 0); summed(ys[3000:]) > 1e-6 || !strings.Contains(r.Advice, "times as wide") || r.Margins.Sensitivity > 4 || r.Margins.Thin() == "" {
		t.Errorf("%+v, %s", r.Margins, r.Advice)
	}
}

func TestShapingLeavesTheFeedbackAsCertified(t *testing.T) {
	r := solveLoads(t, lagProblem(0.9, 0.1, 3, 1e-3, 0.01, plant.Loads{Sensitivity: 1.6}))
	ys, us := play(r, 0.85, 0.12, 3, 1, 0)
	c := Must(runtime.NewController(r.Certificate, nil))
	var got []float64
	for _, y := range ys[:300] {
		got = append(got, c.Step([]float64{y})[0])
	}
	if !slices.EqualFunc(got, us[:300], func(a, b float64) bool { return math.Abs(a-b) < 1e-6 }) {
		t.Errorf("the controller gives %v, and the law %v", got[:8], us[:8])
	}
}
