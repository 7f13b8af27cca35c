// Command library goes through the whole cycle without the daemon: it excites a simulated
// heater, tunes a controller, and holds a setpoint through a load and a step.
package main

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/coarseid/coarseid/autotune"
	"github.com/coarseid/coarseid/excite"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/sim"
	"github.com/coarseid/coarseid/safety"
)

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

// heater rises by 5 °C for each volt, with a time constant of 50 ticks, above the room's temperature.
func heater(room float64) sim.Dynamics {
	return must(sim.Linear(plant.Matrix{{0.98}}, plant.Matrix{{0.1}}, nil, []float64{0.02 * room}))
}

func main() {
	// Track asks for integral action. A reading beyond Min or Max trips the loop.
	sensors := []plant.Sensor{{Name: "temperature", Unit: "°C", Min: new(0.0), Max: new(90.0), Setpoint: new(45.0), Track: true}}
	actuators := []plant.Actuator{{Name: "power", Unit: "V", Min: 0, Max: 10, Safe: 0, Trim: 5, Sigma: 1.5}}
	device := must(sim.New(heater(20), sim.Options{Noise: []float64{0.02}, Rest: []float64{20}, Seed: 1}))

	// Collect has no supervisor, so it is for simulations. A recorded log will do as well.
	data := must(excite.Collect(excite.Plan{Rollouts: 10, Length: 40, Reset: excite.ResetNone, Seed: 1}, sensors, actuators, device))
	result := must(autotune.Tune(context.Background(), data, sensors, actuators, time.Second, autotune.Options{}))
	for _, warning := range result.Warnings {
		fmt.Println("warning:", warning)
	}

	// After a refusal there is no loop, and the error says why.
	loop := must(autotune.NewLoop(result.Result, sensors, actuators, safety.Rules{}))
	path := result.Summary.Paths[0]
	fmt.Printf("%s: the plant has a gain of %.0f °C/V, and the loop a sensitivity of %.1f\n", result.Outcome, *path.SteadyGain, result.Margins.Sensitivity)

	run := func(what string) {
		for range 300 {
			u, trip := loop.Step(device.Read()) // on real hardware, once a second
			device.Step(u)
			if trip.Fault != safety.NoFault {
				log.Fatal(trip.Reason)
			}
		}
		fmt.Printf("%s: %.0f °C\n", what, device.X[0])
	}
	run("at the setpoint")
	device.Dynamics = heater(10)
	run("in a room that is 10 °C colder")
	must(loop.Aim("temperature", 50))
	run("at a new setpoint")
}
