package identify

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/numeric/la"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/sim"
)

// Each test here gives data that only one guard objects to.

// generate returns one run of a plant with one sensor, under N(0, 1) inputs. The function
// gives the next reading from the readings, inputs and N(0, 1) noises so far, newest first.
func generate(ticks, inputs int, next func(y []float64, u plant.Matrix, w []float64) float64) plant.Data {
	const memory = 4
	rng := Rand(1)
	y := make([]float64, memory)
	w := make([]float64, memory)
	u := slices.Repeat(plant.Matrix{make([]float64, inputs)}, memory)
	run := plant.Run{X: plant.Matrix{{0}}}
	for range ticks {
		u = slices.Insert(u[:memory-1], 0, Normal(rng, 1, inputs).V)
		w = slices.Insert(w[:memory-1], 0, rng.NormFloat64())
		reading := next(y, u, w)
		y = slices.Insert(y[:memory-1], 0, reading)
		run.U = append(run.U, u[0])
		run.X = append(run.X, []float64{reading})
	}
	return plant.Data{Runs: []plant.Run{run}}
}

func firstOrder(y []float64, u plant.Matrix, w []float64) float64 {
	return 0.5*y[0] + u[0][0] + 0.1*w[0]
}

func wantRefusal(t *testing.T, data plant.Data, o Options, reason string) {
	t.Helper()
	var refusal *Refusal
	_, err := Fit(t.Context(), data, o)
	if !errors.As(err, &refusal) || !strings.Contains(refusal.Reason, reason) {
		t.Errorf("want a refusal that says %q, got %v", reason, err)
	}
}

func wantWarning(t *testing.T, data plant.Data, text string) {
	t.Helper()
	warnings := Must(Fit(t.Context(), data, paper)).Diagnostics.Warnings
	if len(warnings) != 1 || !strings.Contains(warnings[0], text) {
		t.Errorf("want one warning that says %q, got %q", text, warnings)
	}
}

func TestARightModelDrawsNoObjection(t *testing.T) {
	warnings := Must(Fit(t.Context(), generate(1000, 1, firstOrder), paper)).Diagnostics.Warnings
	if warnings != nil {
		t.Error(warnings)
	}
}

func TestAMissedDelayIsRefused(t *testing.T) {
	data := generate(1000, 1, func(_ []float64, u plant.Matrix, w []float64) float64 {
		return 0.3*u[0][0] + 0.6*u[3][0] + w[0]
	})
	wantRefusal(t, data, paper, "misses a delay")
}

func TestMissedHiddenStatesAreRefused(t *testing.T) {
	data := generate(1000, 1, func(_ []float64, u plant.Matrix, w []float64) float64 {
		return u[0][0] + w[0] + 0.9*w[2]
	})
	wantRefusal(t, data, paper, "misses hidden states")
}

func TestActuatorsWithoutEffectAreRefused(t *testing.T) {
	data := generate(1000, 1, func(y []float64, _ plant.Matrix, w []float64) float64 { return 0.5*y[0] + w[0] })
	wantRefusal(t, data, paper, "no effect")
}

func TestASmallCorrelationIsAWarning(t *testing.T) {
	data := generate(3000, 1, func(_ []float64, u plant.Matrix, w []float64) float64 {
		return u[0][0] + w[0] + 0.22*w[2]
	})
	wantWarning(t, data, "more lags may fit better")
}

func TestOneActuatorWithoutEffectIsAWarning(t *testing.T) {
	wantWarning(t, generate(1000, 2, firstOrder), "actuator u2 shows no clear effect")
}

// The Gram matrix of these data can still be factored, but its solution would be mostly rounding error.
func TestNearlyCollinearInputsAreRefused(t *testing.T) {
	data := generate(200, 2, firstOrder)
	for _, u := range data.Runs[0].U {
		u[1] = u[0] + 1e-6*u[1]
	}
	wantRefusal(t, data, paper, "u2 moves in step")
}

func TestAKnownInputDelayIsInTheModel(t *testing.T) {
	data := generate(200, 1, firstOrder)
	data.InputDelay = 2
	for _, o := range []Options{paper, {}} {
		if lags := Must(Fit(t.Context(), data, o)).Model.InputLags; lags != 3 {
			t.Errorf("order %v gives %d input lags, want 3", o.Order, lags)
		}
	}
}

func TestTheBestOrderMustLeaveNothingInTheResiduals(t *testing.T) {
	data := generate(500, 1, func(y []float64, u plant.Matrix, w []float64) float64 {
		return firstOrder(y, u, w) + u[2][0]
	})
	s := Must(newSeries(data, Options{}))
	if best := s.best([]Order{{1, 1}, {1, 3}}); best != (Order{1, 3}) {
		t.Errorf("the best order is %v, which misses the delay", best)
	}
}

func TestTheProofRefusesLateInputs(t *testing.T) {
	data := paperData(1, 50)
	data.InputDelay = 1
	f := Must(Must(newSeries(data, Options{Noise: 1})).fit(Order{1, 2}))
	if _, err := f.prove(t.Context(), &Estimate{}); err == nil || !strings.Contains(err.Error(), "late") {
		t.Errorf("late inputs give %v", err)
	}
}

func TestTheProofLeavesOutRunsThatWereCutShort(t *testing.T) {
	data := paperData(1, 10)
	data.Runs[3].X = data.Runs[3].X[:4]
	if runs := len(LastSamples(data).Runs); runs != 9 {
		t.Errorf("%d runs are kept, want 9", runs)
	}
}

// heldUnstable is a plant that would run away, under a controller that the data do not name.
func heldUnstable(y []float64, u plant.Matrix, w []float64) float64 {
	u[0][0] -= 2 * y[0]
	return 2*y[0] + u[0][0] + 0.1*w[0]
}

// A replay repeats the recorded inputs, which no longer hold the plant.
func TestAReplayThatOverflowsIsNotUsed(t *testing.T) {
	data := generate(2000, 1, heldUnstable)
	data.Actuators = []plant.Actuator{{Min: -100, Max: 100}}
	e, err := Fit(t.Context(), data, Options{Order: Order{1, 1}, Trials: 100})
	if err != nil {
		t.Fatal(err)
	}
	if bound := e.Diagnostics.Bound; bound != "bootstrap, fixed regressors" {
		t.Errorf("the bound is from the %s", bound)
	}
}

// With two lags, the replays of a plant that runs away become collinear, and a share of them gives no fit.
// At some lengths that share leaves the ellipsoid's quantile finite, but not the balls' higher one.
func TestAnInfiniteBoundIsRefused(t *testing.T) {
	refusals := 0
	for ticks := 20; ticks <= 60; ticks++ {
		data := generate(ticks, 1, heldUnstable)
		data.Actuators = []plant.Actuator{{Min: -100, Max: 100}}
		e, err := Fit(t.Context(), data, Options{Order: Order{2, 1}, Confidence: 0.5, Trials: 100, Unchecked: true})
		switch {
		case err != nil && strings.Contains(err.Error(), "no finite bound"):
			refusals++
		case err != nil:
			t.Errorf("%d ticks: %v", ticks, err)
		case !la.Finite(e.Diagnostics.EpsA, e.Diagnostics.EpsB):
			t.Errorf("%d ticks give an infinite radius", ticks)
		}
	}
	if refusals == 0 {
		t.Error("no length was refused")
	}
}

func TestAModelPastTheRangeOfNumbersIsAnError(t *testing.T) {
	data := generate(200, 1, firstOrder)
	for _, x := range data.Runs[0].X {
		x[0] *= 1e50
	}
	if _, err := Fit(t.Context(), data, paper); err == nil || !strings.Contains(err.Error(), "too extreme") {
		t.Errorf("readings of 1e50 give %v", err)
	}
}

func TestAStepThatStaysIsNoSpike(t *testing.T) {
	data := collect(plant.Matrix{{0.9}}, plant.Matrix{{0.1}}, nil, sim.Options{Noise: []float64{0.02}, Seed: 1}, 1, 100)
	for k, x := range data.Runs[0].X {
		x[0] += 50 * float64(min(max(k-49, 0), 2)) // two leaps in the same direction
	}
	if _, dropped := DropSpikes(data); dropped != 0 {
		t.Errorf("%d readings were dropped", dropped)
	}
}
