package summary

import (
	"encoding/json"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
	"github.com/coarseid/coarseid/synthesize"
)

const tick = 2 // seconds

// firstOrder returns y⁺ = a·y + b·u(t − delay), where a is uncertain by spread.
func firstOrder(a, b float64, delay int, spread float64) *plant.Model {
	n := delay + 1
	zeros := func(rows, cols int) (m plant.Matrix) {
		for range rows {
			m = append(m, make([]float64, cols))
		}
		return m
	}
	m := &plant.Model{A: zeros(n, n), B: zeros(n, 1), W: zeros(n, n), E: zeros(n, 1), D: zeros(1, n+1)}
	m.Layout = plant.Layout{Sensors: []string{"water"}, Actuators: []string{"heater"}, Units: []string{"°C", "%"},
		Period: plant.Duration(tick * time.Second), Lags: 1, InputLags: n}
	m.A[0][0] = a
	m.W[0][0] = 0.01
	m.E[0][0] = 1
	m.D[0][0] = spread
	if delay == 0 {
		m.B[0][0] = b
		return m
	}
	m.A[0][delay] = b
	m.B[1][0] = 1
	for k := 2; k < n; k++ {
		m.A[k][k-1] = 1
	}
	return m
}

func expectNear(t *testing.T, what string, got *float64, want, tolerance float64) {
	t.Helper()
	if got == nil {
		t.Errorf("%s is missing, want %g", what, want)
	} else if math.Abs(*got-want) > tolerance {
		t.Errorf("%s is %g, want %g", what, *got, want)
	}
}

func expectSaid(t *testing.T, s *synthesize.Summary, parts ...string) {
	t.Helper()
	words := Say(s)
	said := strings.Join(slices.Concat(words.Plant, words.Loop), "\n")
	for _, part := range parts {
		if !strings.Contains(said, part) {
			t.Errorf("%q is not in:\n%s", part, said)
		}
	}
}

// The longest lag is far past the steps that are followed, so its tail is extrapolated.
func TestAFirstOrderLagIsGivenBack(t *testing.T) {
	for _, steps := range []float64{10, 200, 5000} {
		a := math.Exp(-1 / steps)
		spread := (1 - a) / 10
		path := Subject{Model: firstOrder(a, -3*(1-a), 4, spread)}.Summarize().Paths[0]
		expectNear(t, "the gain", path.SteadyGain, -3, 1e-3)
		expectNear(t, "the time constant", path.TimeConstant, tick*steps, tick*steps/200)
		expectNear(t, "the dead time", path.DeadTime, tick*4, 0.1)
		expectNear(t, "the least gain", &path.SteadyGainRange.Low, -3/0.9*(1+unseenTail), 0.01)
		expectNear(t, "the largest gain", &path.SteadyGainRange.High, -3/1.1*(1-unseenTail), 0.01)
		for _, edge := range []float64{a - spread, a + spread} {
			if truth := -tick / math.Log(edge); !path.TimeConstantRange.Holds(truth) {
				t.Errorf("%v does not hold the time constant %g", *path.TimeConstantRange, truth)
			}
		}
	}
}

func TestAStrideIsNotTakenForDeadTime(t *testing.T) {
	model := firstOrder(0.95, 0.05, 4, 0.001)
	model.Stride = 5
	// A step's mean reading is two of its five ticks old.
	expectNear(t, "the dead time", Subject{Model: model}.Summarize().Paths[0].DeadTime, tick*(4-0.4), 0.1)
}

func TestAnIntegratorHasARateAndNoGain(t *testing.T) {
	s := Subject{Model: firstOrder(1, 0.5, 3, 0.001)}.Summarize()
	path := s.Paths[0]
	if path.SteadyGain != nil || path.TimeConstant != nil || !math.IsInf(path.SteadyGainRange.High, 1) {
		t.Errorf("an integrator seems to settle: %+v", path)
	}
	expectNear(t, "the rate", path.Rate, 0.5/tick, 1e-3)
	expectNear(t, "the dead time", path.DeadTime, tick*3, 1e-3)
	expectSaid(t, s, "1% more of heater moves water at first by 0.25 °C a second", "at least 490 °C, or without end", "dead time is 6 s")

	var back synthesize.Summary
	data, err := json.Marshal(s)
	if err != nil || json.Unmarshal(data, &back) != nil || *back.Paths[0].SteadyGainRange != *path.SteadyGainRange {
		t.Errorf("the open range did not survive %s: %v", data, err)
	}
}

func TestADoubleIntegratorHasAnEffectButNoDeadTime(t *testing.T) {
	model := plant.Model{A: plant.Matrix{{1, 1}, {0, 1}}, B: plant.Matrix{{0.5}, {1}}}
	uncertain := model
	uncertain.EpsA = new(0.001)
	uncertain.EpsB = new(0.01)
	for _, model := range []*plant.Model{&model, &uncertain} {
		s := Subject{Model: model}.Summarize()
		if s.Paths[0].DeadTime != nil {
			t.Errorf("the position has a dead time of %g", *s.Paths[0].DeadTime)
		}
		expectSaid(t, s, "moves x1 at first by 0.5 a tick", "moves x2 at first by 1 a tick")
	}
}

func TestAClearOnsetKeepsItsTimesThoughTheGainIsOpen(t *testing.T) {
	model := firstOrder(0.99, 1, 2, 0)
	model.D[0][1] = 1.5 // A later input lag may undo the whole effect.
	model.A[0][2] = 0
	model.B[0][0] = 1
	s := Subject{Model: model}.Summarize()
	if path := s.Paths[0]; !path.SteadyGainRange.Holds(0) || path.DeadTime == nil || !path.TimeConstantRange.Holds(1e9) {
		t.Fatalf("the path is %+v", path)
	}
	expectSaid(t, s, "at first by 0.5 °C a second", "(very uncertain)")
}

func TestAnUnstablePlantHasADoublingTime(t *testing.T) {
	s := Subject{Model: firstOrder(math.Sqrt2, 0.5, 0, 0.01)}.Summarize()
	expectNear(t, "the doubling time", s.Doubling, 2*tick, 1e-3)
	if s.Paths[0].SteadyGain != nil || !s.DoublingRange.Holds(tick*math.Ln2/math.Log(math.Sqrt2-0.009)) {
		t.Errorf("the path is %+v, and the range %v", s.Paths[0], s.DoublingRange)
	}
	expectSaid(t, s, "is unstable", "doubles in 4 s")
	expectSaid(t, Subject{Model: firstOrder(1.02, 0.5, 0, 0.05)}.Summarize(), "may be unstable")
}

func TestAnEffectWithinItsErrorIsCalledUnclear(t *testing.T) {
	model := firstOrder(0.9, 0.01, 0, 0)
	model.D[0][1] = 0.02
	s := Subject{Model: model}.Summarize()
	if s.Paths[0].TimeConstant != nil {
		t.Errorf("an unclear path has times: %+v", s.Paths[0])
	}
	expectSaid(t, s, "no clear effect of heater on water")
}

// proportional closes u = −0.4·y around y⁺ = a·y + u + w, which puts the pole at a − 0.4.
func proportional(t *testing.T, a float64) Subject {
	t.Helper()
	problem := &plant.Problem{Model: *firstOrder(a, 1, 0, 0.05), Q: plant.Matrix{{1}}, R: plant.Matrix{{0.01}}}
	cert, err := safety.Certify(t.Context(), problem, &plant.Law{K: plant.Matrix{{-0.4}}})
	if err != nil {
		t.Fatal(err)
	}
	return Subject{Model: &problem.Model, Certificate: cert}
}

func TestALoopMatchesItsClosedForms(t *testing.T) {
	s := proportional(t, 0.9).Summarize()
	loop := s.Loops[0]
	expectNear(t, "the load", &loop.Load, 1, 0)
	expectNear(t, "the dip", &loop.LoadDip, 1/(1-0.5), 1e-3)
	expectNear(t, "the scatter", &loop.Scatter, 0.1/math.Sqrt(1-0.5*0.5), 1e-3)
	// The loop gain is 0.4/(z − 0.9), which is −0.4/1.9 at the Nyquist frequency.
	expectNear(t, "the gain margin", &loop.Margins.Gain, 1.9/0.4, 1e-2)
	expectNear(t, "the sensitivity", &loop.Margins.Sensitivity, 1.9/1.5, 1e-2)
	if loop.Recovery != nil || loop.Overshoot != 0 || loop.Settling == nil {
		t.Errorf("a proportional loop settles with no overshoot, and keeps an offset: %+v", loop)
	}
	expectSaid(t, s, "with no overshoot", "moves water by up to 2 °C, and some of that stays")
}

func TestASmallStepKeepsOffTheLimits(t *testing.T) {
	subject := proportional(t, 0.99)
	subject.Sensors = []plant.Sensor{{Name: "water", Min: new(-50.0), Max: new(50.0), Setpoint: new(0.0)}}
	subject.Actuators = []plant.Actuator{{Name: "heater", Min: -0.3, Max: 0.01}}
	s := subject.Summarize()
	loop := s.Loops[0]
	if loop.Step >= 0 || loop.LargeStep != -10 || *loop.LargeSettling <= *loop.Settling {
		t.Fatalf("the steps should go down, and the large one take longer: %+v", loop)
	}
	expectSaid(t, s, "A step of -10 °C drives heater to its limit, and takes")
	inputs := subject.Plot(s).Steps[0].Input
	if slices.Min(inputs) < -0.3 || slices.Max(inputs) > 0.01 {
		t.Errorf("the small step takes the inputs %v", inputs)
	}
}

func TestTheBandIsThatOfTheSet(t *testing.T) {
	subject := proportional(t, 0.9)
	run := plant.Run{X: plant.Matrix{{0}}}
	for k := range 100 {
		run.U = append(run.U, []float64{math.Sin(float64(k))})
		run.X = append(run.X, []float64{0.9*run.X[k][0] + run.U[k][0]})
	}
	figures := subject.Summarize()
	plots := subject.Plot(figures)
	load := plots.Loads[0].Reading
	last := len(load.Value) - 1
	expectNear(t, "the band's lower end", &load.Low[last], -1/(1-0.55), 1e-3)
	expectNear(t, "the band's upper end", &load.High[last], -1/(1-0.45), 1e-3)
	expectNear(t, "the peak sensitivity", new(slices.Max(plots.Sensitivity.Value)), 1.9/1.5, 1e-2)
	free := subject.FreeRuns(figures, Data{Data: plant.Data{Runs: []plant.Run{run, {X: run.X[:1]}}}})[0]
	for k, y := range free.Measured {
		expectNear(t, "the free run", &free.Model[k], y, 1e-4)
	}
	if _, err := json.Marshal(plots); err != nil || len(free.Time) != len(run.X) {
		t.Errorf("the free run has %d points; %v", len(free.Time), err)
	}
}

func TestSettlingIsInterpolatedAtTheLastExit(t *testing.T) {
	if got := settles([]float64{0, 1, 1.2, 1, 1}, 1, 0.05); math.Abs(got-2.75) > 1e-9 {
		t.Errorf("it settles at %g, want 2.75", got)
	}
	if got := settles([]float64{0, 1, 0.9}, 1, 0.05); !math.IsInf(got, 1) {
		t.Errorf("a response that ends outside settles at %g", got)
	}
}

func TestUnitsKeepTheirPlacesWhereSensorsHaveNoNames(t *testing.T) {
	model := firstOrder(0.9, 1, 0, 0)
	model.Sensors = nil
	if units := (Subject{Model: model}).units(); units["x1"] != "°C" || units["heater"] != "%" {
		t.Errorf("the units are %v", units)
	}
}

// The sensors are apart, and slow enough to be watched for the longest scene.
func TestTheScatterOfALargePlantTakesLittleMemory(t *testing.T) {
	const sensors, pole, mostBytes = 40, 0.999, 15 << 20
	aims := make([]plant.Sensor, sensors)
	aims[sensors-1].Setpoint = new(0.0)
	w := la.Eye(sensors)
	w.Set(sensors-1, sensors-1, 4)
	model := plant.Model{A: la.Eye(sensors).Scale(pole).Rows(), B: la.New(sensors, 1).Rows(), W: w.Rows()}
	problem := &plant.Problem{Model: model, Q: la.Eye(sensors).Rows(), R: plant.Matrix{{1}}}
	cert, err := safety.Certify(t.Context(), problem, &plant.Law{K: la.New(1, sensors).Rows()})
	if err != nil {
		t.Fatal(err)
	}
	loop := Subject{Model: &model, Certificate: cert, Sensors: aims}.closedLoop()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	scatter := loop.noiseResponse()[sensors-1]
	runtime.ReadMemStats(&after)
	expectNear(t, "the scatter", &scatter, 2/math.Sqrt(1-pole*pole), 0.3)
	if used := after.TotalAlloc - before.TotalAlloc; used > mostBytes {
		t.Errorf("it took %d MB", used>>20)
	}
}
