//go:build linux

package hil

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/control/tune"
	. "github.com/coarseid/coarseid/internal/testkit"
)

// stepTest logs 80 minutes of the world's kettle: 5 at rest, 45 with the element at this power, and 30 of cooling.
// A relay gives that power as a share of each cycle.
func (w *world) stepTest(header string, power float64) string {
	kettle := Must(w.cfg.Simulator(7))
	log := header + "\n"
	for k := range 480 {
		u := 0.0
		if k >= 30 && k < 300 {
			u = power
		}
		if cycle := w.cfg.Goal().Actuators[0].Cycle; cycle > 0 {
			on := float64(k%cycle) < u/100*float64(cycle)
			u = 0
			if on {
				u = 100
			}
		}
		log += fmt.Sprintf("%d,%g,%g\n", 10*k, kettle.Read()[0], u)
		kettle.Step([]float64{u})
	}
	return write(w.t, "step.csv", log)
}

func TestImportedStepTestHoldsTheKettleAndIsRefined(t *testing.T) {
	t.Parallel()
	for name, overrides := range map[string][]string{"relay": nil, "dimmer": {"actuators=[{name: element, min: 0, max: 100, safe: 0}]"}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t, anyBroker(t), "kettle", append(overrides, "tick.clock=lockstep", "identify.trials=200", "identify.on_start=true", "store.keep=1")...)
			log := w.stepTest("time,temp (°C),heater", 75)
			args := []string{"import", log, "--sensors", "temp", "--actuators", "heater"}
			w.exec(args...).exits(0, "send start")

			w.simulate(1).plant.advance(0)
			w.run()
			if slices.ContainsFunc(w.plant.advance(20), isDriven) {
				t.Fatal("it drove before start")
			}
			w.status("that names the import", func(s loop.Status) bool { return strings.Contains(s.Reason, "imported from a log") })
			w.exec(args...).exits(1, "daemon is running")

			w.send(`{"cmd":"start"}`)
			run := w.plant.advance(900)
			peak, off := worst(run, 0), worst(run[600:], 66)
			t.Logf("a peak of %.2f, and then off by %.2f", peak, off)
			if peak > 68 || off > 0.5 {
				t.Fatalf("a peak of %.2f °C, and then off by %.2f", peak, off)
			}

			w.send(`{"cmd":"refine","ticks":240}`)
			w.plant.resume()
			w.deployed()
			if off := worst(w.plant.advance(600)[300:], 66); off > 0.5 {
				t.Errorf("after refine it is off by %.2f °C", off)
			}
			w.plant.resume()
			w.stop()
			state := decode[loop.State](Must(os.ReadFile(w.stored("state.json"))))
			if !slices.Equal(state.Pool, []int{1, 2}) || state.Previous != 1 {
				t.Errorf("the state is %+v", state)
			}
			model := decode[tune.Fitted](Must(os.ReadFile(w.stored("experiments", "000002", "model.json"))))
			own := decode[struct{ Samples float64 }](Must(os.ReadFile(w.stored("experiments", "000002", "experiment.json")))).Samples
			if ticks := float64(model.Diagnostics.Samples) * math.Max(float64(model.Stride), 1); ticks <= own {
				t.Errorf("the model rests on %g ticks, and refine alone has %g", ticks, own)
			}
		})
	}
}

func TestImportRefusesWhatDoesNotFit(t *testing.T) {
	t.Parallel()
	w := newWorld(t, anyBroker(t), "kettle", "identify.trials=200")
	log := w.stepTest("time,water,element", 100)
	w.exec("import", w.stepTest("time,temp,element", 100)).exits(2, "water")
	w.exec("import", w.stepTest("time,water (°F),element", 100)).exits(2, "convert the column")
	w.exec("import", log, "--sensors", "1,2").exits(2, "name one for each")
	w.exec("import", log, "--disturbances", "1").exits(2, "name one for each")
	w.set("tick.period=15s").exec("import", log).exits(2, "set tick.period to 10s")
	if len(Must(os.ReadDir(w.stored("experiments")))) > 0 {
		t.Error("a log that does not fit was stored")
	}
	w.set("tick.period=10s").exec("import", w.stepTest("time,water,element", 0)).exits(3, "stored without a controller")
	if _, err := os.Stat(w.stored("state.json")); err == nil {
		t.Error("a refusal has written a state")
	}
}
