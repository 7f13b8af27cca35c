package identify

import (
	"context"
	"errors"
	"math"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/coarseid/coarseid/excite"
	"github.com/coarseid/coarseid/internal/numeric/la"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/sim"
)

var (
	laplacian = plant.Matrix{{1.01, 0.01, 0}, {0.01, 1.01, 0.01}, {0, 0.01, 1.01}}
	identity  = plant.Matrix(la.Eye(3).Rows())
	paper     = Options{Order: Order{1, 1}, NoOffset: true}
)

func collect(a, b, c plant.Matrix, o sim.Options, rollouts, length int) plant.Data {
	p := Must(sim.New(Must(sim.Linear(a, b, c, nil)), o))
	actuators := slices.Repeat([]plant.Actuator{{Min: -100, Max: 100, Sigma: 1}}, b.Cols())
	return Must(excite.Collect(excite.Plan{Rollouts: rollouts, Length: length, Seed: o.Seed}, make([]plant.Sensor, len(p.Truth())), actuators, p))
}

func paperData(seed, rollouts int) plant.Data {
	return collect(laplacian, identity, nil, sim.Options{Noise: []float64{1}, Seed: uint64(seed)}, rollouts, 6)
}

func TestFitIsLeastSquares(t *testing.T) {
	data := paperData(1, 30)
	var z, y []float64
	for _, r := range data.Runs {
		for k := range r.Transitions() {
			z, y = slices.Concat(z, r.X[k], r.U[k], []float64{1}), append(y, r.X[k+1]...)
		}
	}
	var theta, residual mat.Dense
	regressors, next := mat.NewDense(180, 7, z), mat.NewDense(180, 3, y)
	if err := theta.Solve(regressors, next); err != nil {
		t.Fatal(err)
	}
	residual.Mul(regressors, &theta)
	residual.Sub(&residual, next)
	m := Must(Fit(t.Context(), data, Options{Order: Order{1, 1}})).Model
	for i := range 3 {
		for j := range 3 {
			Near(t, "A", m.A[i][j], theta.At(j, i), 1e-8)
			Near(t, "B", m.B[i][j], theta.At(3+j, i), 1e-8)
			Near(t, "W", m.W[i][j], mat.Dot(residual.ColView(i), residual.ColView(j))/(180-7), 1e-8)
		}
		Near(t, "the constant", m.X0[i]-la.Dot(m.A[i], m.X0)-la.Dot(m.B[i], m.U0), theta.At(6, i), 1e-7)
	}
}

// reach returns the least ‖F‖ with [a b] = [A B] + E·F·D; for balls, the larger share of a radius.
func reach(m *plant.Model, a, b plant.Matrix) float64 {
	da, db := la.Sub(la.FromRows(a), la.FromRows(m.A)), la.Sub(la.FromRows(b), la.FromRows(m.B))
	if m.EpsA != nil {
		return max(la.Norm2(da) / *m.EpsA, la.Norm2(db) / *m.EpsB)
	}
	return la.Norm2(la.Mul(la.Pinv(la.FromRows(m.E), 1e-12), la.Beside(da, db), la.Pinv(la.FromRows(m.D), 1e-12)))
}

// covers checks a rate of coverage against the stated 90%, to three standard errors.
func covers(t *testing.T, trials int, exact bool, inside func(seed int) bool) {
	hits := 0.0
	for seed := range trials {
		if inside(seed) {
			hits++
		}
	}
	rate, slack := hits/float64(trials), 3*math.Sqrt(0.09/float64(trials))
	t.Logf("covered %.3f", rate)
	if rate < 0.9-slack || exact && rate > 0.9+slack {
		t.Fail()
	}
}

func TestSetsCoverThePlantAtTheirRate(t *testing.T) {
	for name, o := range map[string]Options{"ellipsoid": paper, "ellipsoid with offset": {Order: Order{1, 1}}, "as a log": paper,
		"balls": {Order: Order{1, 1}, NoOffset: true, Ball: true}, "proved": {NoOffset: true, Noise: 1}, "proved balls": {NoOffset: true, Noise: 1, Ball: true}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			covers(t, Seeds(SweepSize(100, 500)), o.Noise == 0, func(seed int) bool {
				data := paperData(seed, 40)
				o.Confidence, o.Trials, o.Seed, o.Unchecked = 0.9, 200, uint64(seed), true
				if name == "as a log" {
					data.Actuators = nil
				}
				return reach(&Must(Fit(t.Context(), data, o)).Model, laplacian, identity) <= 1
			})
		})
	}
}

func TestSetCoversThePlantInClosedLoop(t *testing.T) {
	t.Parallel()
	a, b, gain := plant.Matrix{{1.2}}, plant.Matrix{{1}}, &plant.Policy{Law: plant.Law{K: plant.Matrix{{-0.5}}}}
	limits := []plant.Actuator{{Min: -4, Max: 4}}
	covers(t, Seeds(SweepSize(100, 500)), true, func(seed int) bool {
		rng, run := Rand(seed), plant.Run{X: plant.Matrix{{0}}, Feedback: gain}
		for k := range 60 {
			u := limits[0].Clip(-0.5*run.X[k][0] + 0.3*rng.NormFloat64())
			run.U, run.X = append(run.U, []float64{u}), append(run.X, []float64{1.2*run.X[k][0] + u + rng.NormFloat64()})
		}
		o := Options{Order: Order{1, 1}, NoOffset: true, Confidence: 0.9, Trials: 200, Seed: uint64(seed), Unchecked: true}
		return reach(&Must(Fit(t.Context(), plant.Data{Runs: []plant.Run{run}, Actuators: limits}, o)).Model, a, b) <= 1
	})
}

func TestCoreCountChangesNothing(t *testing.T) {
	data := paperData(1, 20)
	many := Must(Fit(t.Context(), data, paper))
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	if one := Must(Fit(t.Context(), data, paper)); !reflect.DeepEqual(one, many) {
		t.Errorf("one core gives %v, and all give %v", one.Diagnostics, many.Diagnostics)
	}
}

func TestOrderIsFound(t *testing.T) {
	noise := []float64{0.05}
	for name, c := range map[string]struct {
		data plant.Data
		want Order
	}{
		"whole state":  {collect(laplacian, identity, nil, sim.Options{Noise: noise, Seed: 1}, 10, 40), Order{1, 1}},
		"dead time":    {collect(plant.Matrix{{0.9}}, plant.Matrix{{1}}, nil, sim.Options{Noise: noise, Delay: 3, Seed: 1}, 10, 40), Order{1, 4}},
		"hidden state": {collect(plant.Matrix{{0.9, 0.5}, {0, 0.7}}, plant.Matrix{{0.3}, {1}}, plant.Matrix{{1, 0}}, sim.Options{Noise: []float64{0, 0}, Seed: 1}, 10, 40), Order{2, 2}},
	} {
		if d := Must(Fit(t.Context(), c.data, Options{})).Diagnostics; d.Order != c.want || slices.Min(d.HeldOutFit) < 0.8 {
			t.Errorf("%s: %+v", name, d)
		}
	}
}

func TestDataThatDetermineNothingGetAReason(t *testing.T) {
	changed := func(change func(x, u []float64)) plant.Data {
		data := paperData(1, 30)
		for _, r := range data.Runs {
			for k, x := range r.X {
				change(x, r.U[min(k, len(r.U)-1)])
			}
		}
		return data
	}
	for want, data := range map[string]plant.Data{
		"no two consecutive":    {},
		"cannot determine":      paperData(1, 1),
		"actuator u2 never":     changed(func(_, u []float64) { u[1] = 3 }),
		"sensor x1 reads 7":     changed(func(x, _ []float64) { x[0] = 7 }),
		"u3 moves in step":      changed(func(_, u []float64) { u[2] = 2 * u[0] }),
		"no effect":             collect(laplacian, la.New(3, 3).Rows(), nil, sim.Options{Noise: []float64{1}, Seed: 1}, 60, 6),
		"model misses a delay:": collect(plant.Matrix{{0.5}}, plant.Matrix{{1}}, nil, sim.Options{Noise: []float64{0.1}, Delay: 2, Seed: 1}, 10, 40),
	} {
		var refusal *Refusal
		if _, err := Fit(t.Context(), data, paper); !errors.As(err, &refusal) || !strings.Contains(refusal.Reason, want) || refusal.Advice == "" {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestSpikesAreDroppedAndNothingElse(t *testing.T) {
	data := collect(plant.Matrix{{0.9}}, plant.Matrix{{0.1}}, nil, sim.Options{Noise: []float64{0.02}, Seed: 1}, 4, 100)
	if _, dropped := DropSpikes(data); dropped != 0 {
		t.Errorf("%d good readings were dropped", dropped)
	}
	data.Runs[0].X[50][0], data.Runs[1].X[0][0], data.Runs[2].X[100][0] = 85, -127, 85
	clean, dropped := DropSpikes(data)
	if dropped != 3 || clean.Transitions() != 396 {
		t.Errorf("dropped %d, leaving %d", dropped, clean.Transitions())
	}
	Near(t, "A", Must(Fit(t.Context(), clean, paper)).Model.A[0][0], 0.9, 0.02)
}

func TestLastSamplesAndTheProvedBound(t *testing.T) {
	data := paperData(1, 50)
	last := LastSamples(data)
	if len(last.Runs) != 50 || last.Transitions() != 50 || !slices.Equal(last.Runs[7].X[1], data.Runs[7].X[6]) || !slices.Equal(last.Runs[7].U[0], data.Runs[7].U[5]) {
		t.Fatal("these are not the last transitions")
	}
	gram := la.New(6, 6)
	for _, r := range last.Runs {
		z := la.Col(slices.Concat(r.X[0], r.U[0]))
		gram.Acc(1, la.MulT(z, z))
	}
	radius := math.Sqrt(6) + math.Sqrt(3) + math.Sqrt(2*math.Log(20))
	d := Must(Fit(t.Context(), data, Options{NoOffset: true, Noise: 1, Unchecked: true})).Diagnostics
	Near(t, "eps_a", d.EpsA, radius*math.Sqrt(la.Norm2(la.Pinv(gram, 1e-12).ViewRows(0, 3).CopyCols(0, 3))), 1e-8)
	if _, err := Fit(t.Context(), data, Options{NoOffset: true, Noise: 0.1, Unchecked: true}); err == nil || !strings.Contains(err.Error(), "well above the stated") {
		t.Errorf("a false noise gives %v", err)
	}
}

func TestPriorBounds(t *testing.T) {
	// For a scalar plant the Gramians sum to (b²σ_u² + σ_w²)(1 + a²) over two ticks.
	epsA, epsB, err := PriorBounds(plant.Matrix{{0.5}}, plant.Matrix{{2}}, Experiment{400, 3, 3, 0.1}, 0.05)
	r := 1.6 * math.Sqrt(3*math.Log(720)/400)
	Near(t, "eps_a", epsA, r/math.Sqrt(36.01*1.25), 1e-12)
	Near(t, "eps_b", epsB, r/3, 1e-12)
	if err != nil {
		t.Error(err)
	}
	if _, _, err := PriorBounds(laplacian, identity, Experiment{100, 6, 1, 1}, 0.05); err == nil || !strings.Contains(err.Error(), "119") {
		t.Errorf("too few rollouts give %v", err)
	}
}

func TestFitCanBeCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Fit(ctx, paperData(1, 60), Options{Trials: MaxTrials}); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}

// BenchmarkBootstrap is 2,000 trials of 60 rollouts of 6 ticks.
func BenchmarkBootstrap(b *testing.B) {
	data := paperData(1, 60)
	for b.Loop() {
		Must(Fit(b.Context(), data, paper))
	}
}
