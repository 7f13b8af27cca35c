package field

import (
	"context"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/testkit"
)

func named(name string) Case {
	cases := slices.Concat(Batch(), coupledCases())
	return cases[slices.IndexFunc(cases, func(c Case) bool { return c.Name == name })]
}

func alone(p Path, tick float64) Case { return Case{Tick: tick, Hold: midScale, Paths: [][]Path{{p}}} }

// pureDelay answers fully after one tick.
var pureDelay = alone(lags(1, 0, 0.01), 1)

func TestStepResponsesHaveTheirClosedForms(t *testing.T) {
	const tick, delay = 0.3, 0.7
	for name, c := range map[string]struct {
		path Path
		want func(t float64) float64
	}{
		"lag":        {lags(2, delay, 4), func(t float64) float64 { return 2 - 2*math.Exp(-t/4) }},
		"integrator": {lags(1, delay, 1).over(1, 0), func(t float64) float64 { return t - 1 + math.Exp(-t) }},
		"zero":       {lags(1, delay, 1, 1).times(-1, 1), func(t float64) float64 { return 1 - (1+2*t)*math.Exp(-t) }},
		"resonance":  {lags(1, delay).over(1, 0, 1), func(t float64) float64 { return 1 - math.Cos(t) }},
	} {
		p := NewProcess(alone(c.path, tick), Conditions{}, 1)
		y := p.Rest()
		for k := 1.0; k < 40; k++ {
			p.Advance(y, []float64{midScale + 1})
			testkit.Near(t, name, y[0], setpoint+c.want(max(k*tick-delay, 0)), 1e-10)
		}
	}
}

func TestConditionsChangeTheProcess(t *testing.T) {
	p := NewProcess(pureDelay, Conditions{ExtraGain: 0.5, ExtraDelay: 2, Quantum: 0.25}, 1)
	p.Load[0] = 0.2
	y := p.Rest()
	for _, want := range []float64{60, 60, 63.25} {
		p.Advance(y, []float64{midScale + 2})
		testkit.Near(t, "reading", p.Read(y)[0], want, 0)
	}
	c := named("P1/1")
	p = NewProcess(c, Conditions{Cold: true}, 1)
	for _, step := range []struct{ input, want float64 }{{c.Safe(), ambient}, {c.Hold, setpoint}} {
		for range horizon {
			p.Advance(y, []float64{step.input})
		}
		testkit.Near(t, "from cold", y[0], step.want, 1e-9)
	}
}

func TestBacklashAndACurveChangeTheInput(t *testing.T) {
	for _, c := range []struct {
		conditions   Conditions
		inputs, want []float64
	}{
		{Conditions{Backlash: 2}, []float64{52, 55, 52, 50}, []float64{60, 63, 63, 62}},
		{Conditions{Curve: 0.3}, []float64{50, 100, 25}, []float64{60, 140, 31.25}},
	} {
		p := NewProcess(pureDelay, c.conditions, 1)
		y := p.Rest()
		for k, u := range c.inputs {
			p.Advance(y, []float64{u})
			testkit.Near(t, "value", y[0], c.want[k], 1e-9)
		}
	}
}

func TestAWanderingLoadHasItsSpreadAndStopsWhereItIs(t *testing.T) {
	const drift = 0.01
	p := NewProcess(pureDelay, Conditions{Drift: drift}, 1)
	y := p.Rest()
	var values [][]float64
	for range 100_000 {
		p.Advance(y, []float64{midScale})
		values = append(values, slices.Clone(y))
	}
	testkit.Near(t, "spread", largestDeviation(values), drift*midScale/math.Sqrt(1-wanderMemory*wanderMemory), 0.1)
	reached := y[0]
	p.stopDrift()
	p.Advance(y, []float64{midScale})
	testkit.Near(t, "steady value", y[0], reached, 1e-9)
}

// Under integral control the summed error is the load over the gain, so a tenth of the gain at a tenth of the tick gives the same.
func TestFiguresCountInTheTicksOfTheCase(t *testing.T) {
	const k = 0.05
	c := alone(lags(1, 0, 1), 1)
	r := TrialOfPID(t.Context(), c, PID{Ki: k / 10}, Conditions{Oversample: 10}, 1)
	testkit.Near(t, "error", r.LoadError, loadShare*midScale/k, 1e-3)
	if !r.Passed() {
		t.Error(r.Failure)
	}
}

func TestTheDeadShareOfALagWithDeadTime(t *testing.T) {
	testkit.Near(t, "L/(L+T)", named("P1/4").DeadShare(), 0.2, 0.002)
}

// Under the integral gain k, a delay of one tick has S = (1 − q)/(1 − (1 − k) q).
func TestIntegralControlOfADelayHasClosedForms(t *testing.T) {
	const k, noise = 0.5, 0.1
	conditions, pid := Conditions{Noise: noise}, PID{Ki: k}
	loadError, sensitivity, jitter := loadShare*midScale/k, 2/(2-k), noise*math.Sqrt(k/(2-k))

	b := newBench(pureDelay, conditions, fineGrid)
	p := b.measure(pid)
	testkit.Near(t, "error", p.LoadError, loadError, 1e-9)
	testkit.Near(t, "Ms", p.Sensitivity, sensitivity, 1e-9)
	testkit.Near(t, "Mt", p.Complementary, 1, 1e-6)
	testkit.Near(t, "jitter", p.Jitter, jitter, 1e-4)
	if !b.measure(PID{Ki: 1.99}).Stable() || b.measure(PID{Ki: 2.01}).Stable() {
		t.Error("the limit of stability is not at k = 2")
	}

	r := TrialOfPID(t.Context(), pureDelay, pid, conditions, 1)
	testkit.Near(t, "running error", r.LoadError, loadError, 1e-4)
	testkit.Near(t, "running Ms", r.Sensitivity, sensitivity, 1e-4)
	testkit.Near(t, "running jitter", r.Jitter, jitter, 0.15)
	if !r.Passed() || math.Abs(r.Overshoot) > 0.01 {
		t.Errorf("the result is %+v", r)
	}
	testkit.Near(t, "overshoot", TrialOfPID(t.Context(), pureDelay, PID{Ki: 1.25}, conditions, 1).Overshoot, 25, 1e-4)
}

func TestEachTestCanFailATrial(t *testing.T) {
	for _, c := range []struct {
		process Case
		pid     PID
		want    string
	}{
		{pureDelay, PID{Ki: 2.1}, "unstable"},
		{pureDelay, PID{Ki: 0.001}, "after its setpoint went"},
		{pureDelay, PID{Ki: 1.2}, "1 more ticks of delay and 1 times the gain: the loop oscillates"},
		{pureDelay, PID{Kp: 0.75, Ki: 0.1}, "1.4 times the gain: the loop oscillates"},
	} {
		if r := TrialOfPID(t.Context(), c.process, c.pid, Usual(), 1); !strings.Contains(r.Failure, c.want) {
			t.Errorf("%+v fails with %q, want %q", c.pid, r.Failure, c.want)
		}
	}
}

// The search works on polynomials and the trial on a running loop, so each checks the other.
func TestTheBestPIDKeepsItsFiguresInARunningLoop(t *testing.T) {
	for _, name := range []string{"P1/0.02", "P2/50", "P6/0.5", "P7/2/0.02"} {
		pid, want := BestPID(named(name), Usual())
		got := TrialOfPID(t.Context(), named(name), pid, Usual(), 1)
		testkit.Near(t, name+" error", got.LoadError, want.LoadError, 0.002)
		testkit.Near(t, name+" Ms", got.Sensitivity, PeakBound, 0.002)
		testkit.Near(t, name+" jitter", got.Jitter, want.Jitter, 0.3)
	}
}

// Under a relay, an integrator with dead time L swings in triangles of period 4L and of height slope × 2L.
func TestARelayOnAnIntegratorWithDeadTime(t *testing.T) {
	const delay, slope = 100.0, 0.1
	r := testkit.Must(Relay(alone(lags(slope/midScale, delay).over(1, 0), 1), Conditions{}, 1))
	testkit.Near(t, "peak", r.Peak, setpoint+slope*delay, 0.002)
	testkit.Near(t, "Kp", r.PID.Kp, 0.6*4*midScale/(math.Pi*slope*delay), 0.02)
	testkit.Near(t, "integral time", r.PID.Kp/r.PID.Ki, 2*delay, 0.02)
	if _, err := Relay(alone(lags(0.1, 0, 1), 1), Conditions{}, 1); err == nil {
		t.Error("a heater that cannot reach the setpoint was tuned")
	}
}

func TestThePeakGainOfACoupledSystem(t *testing.T) {
	// The system is [1 1; 0 1] (1 − q).
	steps := [][][]float64{{{1, 0}, {0, 0}}, {{1, 1}, {0, 0}}}
	testkit.Near(t, "peak", peakGain(steps, 1), 2*math.Phi, 1e-9)
	testkit.Near(t, "peak up to π/2", peakGain(steps, 2), math.Sqrt2*math.Phi, 1e-9)
	if stride := strideOf([]float64{0, 1, 1, 2, 2, 2, 2, 3}); stride != 2 {
		t.Errorf("the stride is %d", stride)
	}
}

func TestRandomProcessesAreRepeatableAndAnswerInTime(t *testing.T) {
	for seed := range uint64(30) {
		c := Random(1+int(seed%3), seed)
		if !reflect.DeepEqual(c, Random(c.Loops(), seed)) {
			t.Errorf("%s differs when it is drawn again", c.Name)
		}
		for _, p := range slices.Concat(c.Paths...) {
			if p.integrates() {
				continue
			}
			f, y := newPredictor(p.sample(c.Tick)), 0.0
			for range horizon {
				y = f.step(1)
			}
			testkit.Near(t, c.Name, y, p.Num[len(p.Num)-1], 0.02)
		}
	}
}

func TestTheDaemonIsTried(t *testing.T) {
	quick := WarmStart()
	quick.Config["identify.trials"] = "200"
	for _, name := range []string{"P1/10", "vinante_luyben"} {
		r := Trial(t.Context(), named(name), quick, 1)
		if !r.Passed() || !(r.Ticks > 0 && r.Peak > setpoint && r.Jitter > 0 && r.LoadError > 0 && r.Sensitivity > 1) {
			t.Errorf("%s gives %+v", name, r)
		}
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for want, r := range map[string]Result{
		"canceled":        Trial(ended, pureDelay, quick, 1),
		"identify.trials": Trial(t.Context(), pureDelay, Options{Config: map[string]string{"identify.trials": "many"}}, 1),
	} {
		if !strings.Contains(r.Failure, want) || !math.IsNaN(r.LoadError) {
			t.Errorf("the result is %+v, want a failure with %q", r, want)
		}
	}
}
