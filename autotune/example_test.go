package autotune_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/coarseid/coarseid/autotune"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/sim"
	"github.com/coarseid/coarseid/safety"
)

// An oven is tuned from a log of a few steps, and then held at 60 °C.
func Example() {
	sensors := []plant.Sensor{{Name: "oven", Unit: "°C", Min: new(0.0), Max: new(150.0), Setpoint: new(60.0), Track: true}}
	actuators := []plant.Actuator{{Name: "heater", Unit: "%", Min: 0, Max: 100, Safe: 0}}
	dynamics, _ := sim.Linear(plant.Matrix{{0.95}}, plant.Matrix{{0.05}}, nil, []float64{1})
	oven, _ := sim.New(dynamics, sim.Options{SensorNoise: []float64{0.05}, Rest: []float64{20}, Seed: 1})

	var run plant.Run
	for _, power := range []float64{0, 60, 20, 80, 40} {
		for range 50 {
			run.X = append(run.X, oven.Read())
			run.U = append(run.U, []float64{power})
			oven.Step([]float64{power})
		}
	}

	result, err := autotune.Tune(context.Background(), plant.Data{Runs: []plant.Run{run}}, sensors, actuators, 10*time.Second, autotune.Options{})
	if err != nil {
		log.Fatal(err)
	}
	loop, err := autotune.NewLoop(result.Result, sensors, actuators, safety.Rules{})
	if err != nil {
		log.Fatal(err) // a refusal, with its reason and advice
	}
	for range 200 {
		u, trip := loop.Step(oven.Read())
		oven.Step(u)
		if trip.Fault != safety.NoFault {
			log.Fatal(trip.Reason)
		}
	}
	fmt.Printf("%s, with a gain of %.1f °C/%%; the oven is at %.0f °C\n", result.Outcome, *result.Summary.Paths[0].SteadyGain, oven.X[0])
	// Output: certified, with a gain of 1.0 °C/%; the oven is at 60 °C
}
