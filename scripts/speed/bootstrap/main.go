// Command bootstrap is the Go side of the bootstrap's benchmark: it excites the
// paper's plant, and prints the model with its two balls, each at δ = 0.05.
package main

import (
	"context"
	"encoding/json"
	"flag"
	"log"
	"os"

	"github.com/coarseid/coarseid/excite"
	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/sim"
)

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

func main() {
	rollouts := flag.Int("rollouts", 60, "of 6 ticks each")
	flag.Parse()

	a := plant.Matrix{{1.01, 0.01, 0}, {0.01, 1.01, 0.01}, {0, 0.01, 1.01}}
	b := plant.Matrix{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}
	dynamics := must(sim.Linear(a, b, nil, nil))
	device := must(sim.New(dynamics, sim.Options{Noise: []float64{1}, Seed: 1}))

	sensors := make([]plant.Sensor, 3)
	u := plant.Actuator{Min: -20, Max: 20, Sigma: 1}
	plan := excite.Plan{Rollouts: *rollouts, Length: 6, Seed: 1}
	data := must(excite.Collect(plan, sensors, []plant.Actuator{u, u, u}, device))

	options := identify.Options{Order: identify.Order{Lags: 1}, NoOffset: true, Ball: true, Confidence: 0.9}
	estimate := must(identify.Fit(context.Background(), data, options))
	text := must(json.Marshal(estimate.Model))
	must(os.Stdout.Write(text))
}
