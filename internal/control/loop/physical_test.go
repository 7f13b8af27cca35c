package loop_test

import (
	"fmt"
	"math"
	"runtime"
	"testing"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/study/rig"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

// A wrong model must be modelled or refused: whatever is deployed has to hold the true plant.
func TestNonMinimumPhaseTankIsNeverDeployedUnstable(t *testing.T) {
	for _, lags := range []string{"auto", "1", "2", "3"} {
		t.Run("lags "+lags, func(t *testing.T) {
			t.Parallel()
			deployed := 0
			for seed := range Seeds(SweepSize(1, 10)) {
				r := Must(rig.New(t.Context(), load("lower.yaml", "identify.lags="+lags), uint64(seed)))
				if r.Await(5000).Event != "deployed" {
					continue
				}
				deployed++
				target := r.Loop.Status().Setpoints
				r.Command(plant.Command{Cmd: "setpoint", Values: map[string]float64{"h1": target["h1"] + 0.5}})
				r.Run(3000)
				worst := 0.0
				for range 1000 {
					r.Tick()
					worst = max(worst, math.Abs(r.Plant.X[0]-target["h1"]-0.5), math.Abs(r.Plant.X[1]-target["h2"]))
				}
				if s := r.Loop.Status(); worst > 0.2 || s.Mode != "running" {
					t.Errorf("seed %d: the levels are off by %.3g; %s", seed, worst, fmt.Sprint(s.Mode, ": ", s.Reason))
				}
			}
			t.Logf("%d deployed", deployed)
			if lags == "auto" && deployed == 0 {
				t.Error("nothing was deployed, so nothing was shown")
			}
		})
	}
}

func TestManyNoisyTicksDoNotTrip(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"h.yaml", "laplacian"} {
		r, rng, lost := Must(rig.New(t.Context(), load(name), 1)), Rand(1), false
		if e := r.Await(3000); e.Event != "deployed" {
			t.Fatal(e)
		}
		r.Link = func(*plant.Sample) bool { lost = !lost && rng.Float64() < 0.01; return !lost }
		seen := len(r.Events)
		if r.Run(SweepSize(100_000, 1_000_000)); len(r.Events) > seen || math.Abs(r.Plant.X[0]) > 50 {
			t.Errorf("%s ends at %v after %+v", name, r.Plant.X, r.Events[seen:])
		}
	}
}

// The last tick hands the data to the solver, which must take no longer after many ticks than after few.
func TestNoTickCopiesTheExperiment(t *testing.T) {
	cfg := load("h.yaml", "excite.rollouts=500", "excite.length=400", "sim.rest=45")
	l, device := loop.New(cfg, "i", loop.Stored{}, Rand(1).Uint64), Must(cfg.Simulator(1))
	var before, after runtime.MemStats
	for k := int64(0); l.Status().Experiment == nil || l.Status().Experiment.Phase != "solving"; k++ {
		last := k > 200_000
		if last {
			runtime.ReadMemStats(&before)
		}
		device.Step(l.Sample(plant.Sample{K: k, X: device.Read()}).U)
		if last {
			runtime.ReadMemStats(&after)
			if bytes := after.TotalAlloc - before.TotalAlloc; bytes > 100_000 {
				t.Fatalf("tick %d allocated %d bytes", k, bytes)
			}
		}
	}
	if n := l.Take().Job.Build().Data.Transitions(); n < 200_000 || after.TotalAlloc == 0 {
		t.Errorf("the solver got %d samples", n)
	}
}

func TestARunningTickDoesNotAllocate(t *testing.T) {
	r := Must(rig.New(t.Context(), load("block.yaml"), 1))
	if e := r.Await(3000); e.Event != "deployed" {
		t.Fatal(e)
	}
	r.Run(100)
	samples := make([]plant.Sample, 200)
	for i := range samples {
		samples[i] = plant.Sample{K: r.Input.K + 1 + int64(i), X: r.Plant.Read()}
	}
	next := 0
	allocations := testing.AllocsPerRun(1, func() {
		for _, s := range samples[next : next+10] {
			r.Loop.Sample(s)
		}
		next += 10
	})
	if allocations != 0 || r.Loop.Mode() != loop.Running {
		t.Errorf("%g allocations in %+v", allocations, r.Loop.Status())
	}
}
