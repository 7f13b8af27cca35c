package loop_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/coarseid/coarseid/internal/study/rig"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/mqtt"
	"github.com/coarseid/coarseid/plant/sim"
	"github.com/coarseid/coarseid/safety"
)

const (
	kilnTick = 10.0 // s
	kilnAir  = 20.0 // °C
)

// kiln has elements that lag, a chamber that loses heat through its walls and by radiation, and a probe that lags.
// Its states are the elements' power, the chamber's temperature and the probe's.
type kiln struct {
	watts, capacity      float64 // W, J/K
	walls, radiation     float64 // W/K, W/K⁴
	elementLag, probeLag float64 // s
}

// The heavy kiln is tried first. It is the slowest, and ends the ramp near full power. SEEDS=3 tries them all.
var kilns = []kiln{
	{6000, 45e3, 1, 1.6e-9, 90, 30},
	{3000, 12e3, 0.4, 1e-9, 40, 20},
	{3000, 15e3, 0, 1.4e-9, 30, 10},
}

func (kiln) Size() (states, inputs, sensors int) { return 3, 1, 1 }

func (kiln) Rest() []float64 { return []float64{0, kilnAir, kilnAir} }

func (kiln) Measure(y, x []float64) { y[0] = x[2] }

func (k kiln) Advance(x, u []float64) {
	fourth := func(celsius float64) float64 { return math.Pow(celsius+273.15, 4) }
	for range int(kilnTick) {
		loss := k.walls*(x[1]-kilnAir) + k.radiation*(fourth(x[1])-fourth(kilnAir))
		x[2] += (x[1] - x[2]) / k.probeLag
		x[1] += (x[0] - loss) / k.capacity
		x[0] += (k.watts*u[0]/100 - x[0]) / k.elementLag
	}
}

func (k kiln) cold(seed int) *sim.Plant {
	return Must(sim.New(k, sim.Options{SensorNoise: []float64{0.2}, Quantum: []float64{0.25}, Seed: uint64(seed)}))
}

// firing takes a cold kiln to 820 °C at 200 K/h, and holds it for half an hour.
const (
	firing                   = `{"cmd":"program","steps":[{"values":{"t":820},"over":"4h","hold":"30m"}],"then":"stop"}`
	firingRamp, firingLength = 1440, 1620 // ticks
)

// fire lights a cold kiln with the stored controller, after some idle ticks.
func fire(t *testing.T, tuned *rig.Rig, p *sim.Plant, idle int) *rig.Rig {
	r := tuned.Fork(p)
	r.Run(idle)
	for _, command := range []string{firing, "start"} {
		if e := r.Command(Must(mqtt.DecodeCommand([]byte(command)))); e.Event != "accepted" {
			t.Fatal(e)
		}
	}
	r.Events = nil
	return r
}

func TestAKilnFollowsItsProgramFromCold(t *testing.T) {
	for seed := range Seeds(1) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			k := kilns[seed%len(kilns)]
			tuned := rig.Join(t.Context(), load("kiln.yaml"), k.cold(seed), uint64(seed))
			if e := tuned.Await(10_000); e.Event != "deployed" {
				t.Fatal(e)
			}
			tuned.Run(500)
			tuned.Command(plant.Command{Cmd: "stop"})
			for _, c := range []struct{ idle, restart int }{{1, 30}, {1, 700}, {500, 300}, {500, 1300}} {
				followFiring(t, fire(t, tuned, k.cold(seed+1), c.idle), c.restart)
			}
			for _, tick := range []int{0, 700} {
				loseProbe(t, fire(t, tuned, k.cold(seed+1), 1), tick)
			}
		})
	}
}

// loseProbe lets the probe read the air from some tick of the firing on. That must trip before the chamber passes its limit.
func loseProbe(t *testing.T, r *rig.Rig, tick int) {
	r.Run(tick)
	rng := Rand(tick)
	r.Link = func(s *plant.Sample) bool {
		s.X[0] = kilnAir + 0.2*rng.NormFloat64()
		return true
	}
	for len(r.Events) == 0 {
		r.Tick()
	}
	t.Logf("probe lost at %d: %s at %.0f °C", tick, r.Events[0].Fault, r.Plant.X[1])
	if r.Events[0].Fault != safety.Runaway || r.Plant.X[1] > *r.Config.Sensors[0].Max {
		t.Errorf("probe lost at %d: the chamber is at %.0f °C after %+v", tick, r.Plant.X[1], r.Events[0])
	}
}

func followFiring(t *testing.T, r *rig.Rig, restart int) {
	worst, at := 0.0, 0
	for tick := 1; tick <= firingLength; tick++ {
		if tick == restart {
			r.Restart()
		}
		r.Tick()
		if len(r.Events) > 0 {
			t.Errorf("restart at %d: at tick %d and %.0f °C, worst %.1f: %+v", restart, tick, r.Plant.X[1], worst, r.Events[0])
			return
		}
		planned := kilnAir + 800*min(float64(tick)/firingRamp, 1)
		if off := math.Abs(r.Plant.X[1] - planned); off > worst {
			worst, at = off, tick
		}
	}
	t.Logf("restart at %d: the chamber is off by at most %.1f K, at tick %d", restart, worst, at)
	r.Run(4) // the restart repeats up to 30 s
	if worst > 20 || len(r.Events) != 1 || r.Events[0].Event != "finished" || r.Input.U[0] != 0 {
		t.Errorf("restart at %d: off by %.1f K, and it ends with q = %g after %+v", restart, worst, r.Input.U[0], r.Events)
	}
}
