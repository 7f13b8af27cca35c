// Command library goes through the whole Coarse-ID cycle without the daemon: it excites a
// simulated plant, identifies it, synthesizes a controller, and steps it under a supervisor.
package main

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/coarseid/coarseid/excite"
	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/sim"
	"github.com/coarseid/coarseid/runtime"
	"github.com/coarseid/coarseid/safety"
	"github.com/coarseid/coarseid/synthesize"
)

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

func main() {
	ctx := context.Background()
	sensors := []plant.Sensor{{Name: "x", Min: new(-20.0), Max: new(20.0)}}
	actuators := []plant.Actuator{{Name: "u", Min: -5, Max: 5, Sigma: 1}}
	dynamics := must(sim.Linear(plant.Matrix{{1.1}}, plant.Matrix{{0.5}}, nil, nil))
	device := must(sim.New(dynamics, sim.Options{Noise: []float64{0.1}, Seed: 1}))

	data := must(excite.Collect(excite.Plan{Rollouts: 50, Length: 6, Seed: 1}, sensors, actuators, device))
	estimate := must(identify.Fit(ctx, data, identify.Options{Order: identify.Order{Lags: 1}, NoOffset: true}))
	fmt.Printf("model: x⁺ = %.1f x + %.1f u\n", estimate.Model.A[0][0], estimate.Model.B[0][0])

	problem := &plant.Problem{Model: estimate.Model, Q: plant.Matrix{{1}}, R: plant.Matrix{{1}}}
	result := must(synthesize.Solve(ctx, problem, synthesize.Options{}))
	fmt.Println("outcome:", result.Outcome)
	if result.Certificate == nil {
		log.Fatalf("%s; %s", result.Reason, result.Advice)
	}

	controller := must(runtime.NewController(result.Certificate, actuators))
	supervisor := safety.NewSupervisor(sensors, actuators, safety.Rules{})
	x, u := controller.Target()
	if err := supervisor.Watch(result.Certificate, safety.Regulating, x, u); err != nil {
		log.Fatal(err)
	}
	device.Reset()
	largest := 0.0
	for range 1000 {
		x = device.Read()
		verdict := supervisor.Step(safety.Observation{X: x, Gap: 1, Driving: true})
		if verdict == safety.Proceed {
			copy(u, controller.Step(x))
		}
		supervisor.Clamp(u)
		device.Step(u)
		largest = max(largest, math.Abs(x[0]))
	}
	fmt.Println("held within 1 for 1000 ticks:", largest < 1)
}
