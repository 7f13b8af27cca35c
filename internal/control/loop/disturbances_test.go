package loop_test

import (
	"math"
	"slices"
	"testing"

	"github.com/coarseid/coarseid/internal/study/rig"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/sim"
)

// hotEnd has a fan that raises its loss by half.
type hotEnd struct {
	*rig.Rig
	fan func(tick int) float64
}

func steadyFan(speed float64) func(int) float64 { return func(int) float64 { return speed } }

func switchingFan(tick int) float64 { return float64(100 * (tick / 23 % 2)) }

func newHotEnd(t *testing.T, seed int, fan func(int) float64, overrides ...string) *hotEnd {
	h := &hotEnd{Must(rig.New(t.Context(), load("fan.yaml", overrides...), uint64(seed))), fan}
	h.Plant.Disturbance = &sim.Disturbance{
		At: func(tick int) []float64 { return []float64{h.fan(tick)} },
		Act: func(x, d []float64) {
			watts := 0.045 * d[0] / 100 * (x[0] - 22)
			x[0] -= 0.2472 * watts
			x[1] -= 0.0773 * watts
		},
	}
	return h
}

func awaitDeployment(t *testing.T, r *rig.Rig) {
	t.Helper()
	if e := r.Await(5000); e.Event != "deployed" {
		t.Fatalf("the experiment ended with %+v", e)
	}
}

// worstError returns how far the first state goes from its setpoint. Any event meanwhile fails the test.
func worstError(t *testing.T, r *rig.Rig, ticks int) (worst float64) {
	t.Helper()
	seen := len(r.Events)
	for range ticks {
		r.Tick()
		worst = max(worst, math.Abs(r.Plant.Truth()[0]-*r.Config.Sensors[0].Setpoint))
	}
	if len(r.Events) > seen {
		t.Errorf("unexpected event %+v", r.Events[seen])
	}
	return worst
}

// dip returns the worst error once the fan comes on.
func (h *hotEnd) dip(t *testing.T) float64 {
	t.Helper()
	h.fan = steadyFan(0)
	worstError(t, h.Rig, 200)
	h.fan = steadyFan(100)
	return worstError(t, h.Rig, 100)
}

func hideDisturbances(s *plant.Sample) bool {
	s.D = nil
	return true
}

func fedForward(r *rig.Rig) bool { return r.Report.Fitted.Disturbances != nil }

func TestKnowingTheFanHalvesTheDip(t *testing.T) {
	t.Parallel()
	for seed := range Seeds(1) {
		// The loop to beat has had no fan to upset its experiment.
		blind := newHotEnd(t, seed, steadyFan(0))
		awaitDeployment(t, blind.Rig)
		h := newHotEnd(t, seed, switchingFan)
		awaitDeployment(t, h.Rig)
		h.Restart()
		known, unknown := h.dip(t), blind.dip(t)
		t.Logf("seed %d: the dip is %.2f K, and %.2f K without the fan's speed", seed, known, unknown)
		if fedForward(blind.Rig) || known > unknown/2 {
			t.Errorf("seed %d: the dip is not halved; %v", seed, h.Report.Notes)
		}
	}
}

// With a stride, the fan also switches in the middle of the model's steps.
func TestRefineLearnsAFanThatHadNotMoved(t *testing.T) {
	t.Parallel()
	for seed := range Seeds(1) {
		h := newHotEnd(t, seed, steadyFan(0), "identify.stride=2")
		awaitDeployment(t, h.Rig)
		before := h.dip(t)
		h.fan = switchingFan
		h.Command(plant.Command{Cmd: "refine"})
		awaitDeployment(t, h.Rig)
		after := h.dip(t)
		t.Logf("seed %d: the dip goes from %.2f K to %.2f K", seed, before, after)
		if after > before/2 {
			t.Errorf("seed %d: the dip is not halved; %v", seed, h.Report.Notes)
		}
	}
}

func TestAMeasuredFanTripsNothing(t *testing.T) {
	h := newHotEnd(t, 1, switchingFan)
	awaitDeployment(t, h.Rig)

	// A missing value is held, and an absurd one is only a load.
	h.dip(t)
	for _, d := range [][]float64{nil, {math.NaN()}, {0, 0}} {
		h.Link = func(s *plant.Sample) bool { s.D = d; return true }
		if worst := worstError(t, h.Rig, 30); worst > 0.5 {
			t.Errorf("with d = %v the error is %.2f K", d, worst)
		}
	}
	h.Link = func(s *plant.Sample) bool { s.D = []float64{1e9}; return true }
	worstError(t, h.Rig, 1)
	h.Link = nil
	worstError(t, h.Rig, 100)

	// The supervisor expects the fan, so it needs no allowance for it.
	h.Config.Safety.Load = 0.02
	h.Restart()
	h.fan = func(tick int) float64 { return switchingFan(tick / 4) }
	worstError(t, h.Rig, 1000)

	samples := make([]plant.Sample, 20)
	for i := range samples {
		samples[i] = plant.Sample{K: h.Input.K + 1 + int64(i), X: h.Plant.Read(), D: h.Plant.Disturbances()}
	}
	allocations := testing.AllocsPerRun(5, func() {
		h.Loop.Sample(samples[0])
		samples = samples[1:]
	})
	if allocations != 0 {
		t.Errorf("a tick makes %g allocations", allocations)
	}
}

func TestALooseProbeTripsDespiteTheFan(t *testing.T) {
	t.Parallel()
	h := newHotEnd(t, 1, switchingFan)
	awaitDeployment(t, h.Rig)
	h.Run(200)
	reading := 200.0
	h.Link = func(s *plant.Sample) bool {
		reading += 0.1 * (22 - reading)
		s.X[0] = reading
		return true
	}
	for range 200 {
		if h.Tick(); h.Plant.X[0] > 270 {
			t.Fatalf("the block is at %.0f °C", h.Plant.X[0])
		}
	}
	if s := h.Loop.Status(); s.Fault != "runaway" {
		t.Errorf("the status is %+v", s)
	}
}

func TestUselessDisturbancesChangeNothing(t *testing.T) {
	t.Parallel()
	tuned := func(d func(s *plant.Sample) float64) *rig.Rig {
		h := newHotEnd(t, 1, steadyFan(0))
		h.Link = func(s *plant.Sample) bool { s.D = []float64{d(s)}; return true }
		awaitDeployment(t, h.Rig)
		return h.Rig
	}
	want, rng := tuned(func(*plant.Sample) float64 { return math.NaN() }).Loop.Status().ControllerID, Rand(1)
	for name, d := range map[string]func(*plant.Sample) float64{
		"constant": func(*plant.Sample) float64 { return 40 },
		"noise":    func(*plant.Sample) float64 { return rng.NormFloat64() },
		"steps":    func(s *plant.Sample) float64 { return switchingFan(int(s.K)) },
		"echo":     func(s *plant.Sample) float64 { return 2 * slices.Concat(s.U, []float64{0})[0] },
	} {
		if r := tuned(d); r.Loop.Status().ControllerID != want {
			t.Errorf("%s has changed the controller: %v", name, r.Report.Notes)
		}
	}
}

func TestTheOutdoorTemperatureHelpsARoom(t *testing.T) {
	t.Parallel()
	const day = 144
	dailyError := func(seed int, link func(*plant.Sample) bool) float64 {
		r := Must(rig.New(t.Context(), load("weather.yaml"), uint64(seed)))
		r.Plant.Disturbance = &sim.Disturbance{
			At:  func(tick int) []float64 { return []float64{5 + 5*math.Sin(2*math.Pi*float64(tick)/day+float64(seed))} },
			Act: func(x, d []float64) { x[0] += 0.0191 * d[0] },
		}
		r.Link = link
		awaitDeployment(t, r)
		t.Logf("seed %d: deployed after %d ticks; %v", seed, r.Loop.Ticks(), r.Report.Notes)
		worstError(t, r, day)
		return worstError(t, r, 3*day)
	}
	for seed := range Seeds(1) {
		known, unknown := dailyError(seed, nil), dailyError(seed, hideDisturbances)
		t.Logf("seed %d: the error is %.3f K, and %.3f K without the outdoor temperature", seed, known, unknown)
		if known > 0.75*unknown {
			t.Errorf("seed %d: that is no clear help", seed)
		}
	}
}
