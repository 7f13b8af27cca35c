package synthesize_test

import (
	"math"
	"testing"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

// settles reports whether a result's law removes a load from y⁺ = Σ a[k]·y(t − k) + Σ b[k]·(u(t − k) + load).
func settles(r *synthesize.Result, a, b []float64) bool {
	const ticks = 4000
	law := feedback.NewStepper(&plant.Policy{Model: r.Certificate.Problem().Model, Law: *r.Certificate.Law()}, 1)
	ys, us := make([]float64, ticks+1), make([]float64, ticks)
	for t := range ticks {
		law.X.V[0] = ys[t]
		u := law.Output()
		us[t] = u.V[0] + 1
		law.Advance(u)
		for k := range min(len(a), t+1) {
			ys[t+1] += a[k] * ys[t-k]
		}
		for k := range min(len(b), t+1) {
			ys[t+1] += b[k] * us[t-k]
		}
	}
	return summed(ys[3000:]) < 1e-3
}

func TestAskedDelayIsBorne(t *testing.T) {
	const asked = 6
	delayed := func(ticks int) []float64 { return append(make([]float64, ticks), 0.05) }
	plain := solveLoads(t, lagProblem(0.95, 0.05, 0, 1e-5, 0.01, plant.Loads{Sensitivity: 2}))
	if settles(plain, []float64{0.95}, delayed(asked)) {
		t.Error("the loop bears the delay without being asked")
	}
	r := solveLoads(t, lagProblem(0.95, 0.05, 0, 1e-5, 0.01, plant.Loads{Sensitivity: 2, Delay: asked}))
	for ticks := range asked + 1 {
		if !settles(r, []float64{0.95}, delayed(ticks)) {
			t.Errorf("the loop does not bear %d ticks", ticks)
		}
	}
}

// twoLags samples exp(−delay·s)/((1 + slow·s)(1 + fast·s)), for a delay of up to a tick.
func twoLags(slow, fast, delay float64) (a, b []float64) {
	step := func(t float64) float64 {
		t = max(t-delay, 0)
		return 1 - (slow*math.Exp(-t/slow)-fast*math.Exp(-t/fast))/(slow-fast)
	}
	p, q := math.Exp(-1/slow), math.Exp(-1/fast)
	a = []float64{p + q, -p * q}
	pulse := func(t float64) float64 { return step(t) - step(t-1) }
	for t := 1.0; t <= 3; t++ {
		b = append(b, pulse(t)-a[0]*pulse(t-1)-a[1]*pulse(t-2))
	}
	return a, b
}

// Sampled, two slow lags have a zero near −1, which hides the law's gain at half the tick rate. Half a tick of delay moves that zero.
func TestPartOfATickOfDelayIsBorne(t *testing.T) {
	const noise, doubt = 1e-7, 1e-3
	for _, lags := range [][2]float64{{20, 10}, {10, 3}, {50, 40}} {
		a, b := twoLags(lags[0], lags[1], 0)
		shape := layout.Layout{Sensors: 1, Inputs: 1, Lags: 2, InputLags: 2, Tracked: []int{0}}
		n := shape.States()
		theta, d, e, q := la.New(1, n+1), la.New(1, n+1), la.New(n, 1), la.New(n, n)
		copy(theta.V, []float64{a[0], a[1], b[1]})
		theta.V[n] = b[0]
		d.V[n] = doubt * b[0] / noise
		e.V[0] = noise
		q.V[0] = 1
		ab := shape.Lift(theta)
		r := solveLoads(t, &plant.Problem{Q: q.Rows(), R: plant.Matrix{{1}}, Loads: &plant.Loads{Sensitivity: 2}, Model: plant.Model{
			A: ab.CopyCols(0, n).Rows(), B: ab.CopyCols(n, n+1).Rows(), W: la.MulT(e, e).Rows(), E: e.Rows(), D: d.Rows(),
			Layout: plant.Layout{Sensors: []string{"y"}, Lags: 2, InputLags: 2, Tracked: []string{"y"}}}})
		for _, delay := range []float64{0, 0.25, 0.5, 0.75, 1} {
			if a, b := twoLags(lags[0], lags[1], delay); !settles(r, a, b) {
				t.Errorf("with the lags %v, the loop does not bear %g of a tick", lags, delay)
			}
		}
	}
}
