// Package logbook simulates the logs that people have, flaws and all. It fits each as fit does with
// a config, and tries any certified controller on the true plant.
package logbook

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/internal/files/conform"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/runtime"
	"github.com/coarseid/coarseid/safety"
)

const (
	// A loop is followed for this many of the plant's spans, and is unstable unless its swing in the second half is far the smaller.
	judgedSpans = 100
	// A swing under this has died out.
	settledSwing = 1e-6
	// A model's sign is read after this many steps.
	signSteps = 2000
)

// Outcome is what came of one log.
type Outcome struct {
	Report                         *tune.Report
	Certified, WrongSign, Unstable bool
}

// Try draws a log of a kind, with some times as many rows as the plant needs. trials are the bootstrap's, or 0 for the default.
func Try(ctx context.Context, kind Kind, oversampling int, seed uint64, trials int) Outcome {
	rng := rand.New(rand.NewPCG(seed, uint64(oversampling)))
	p := drawProcess(rng, oversampling)
	job := newJob(kind.draw(&p, rng), identify.Options{Seed: seed, Trials: trials})
	report := tune.Run(ctx, job)
	certificate := report.Result.Certificate
	if certificate == nil {
		return Outcome{Report: report}
	}
	gain := feedback.Steps(&certificate.Problem().Model, []float64{1}, signSteps, true)[signSteps].V[0]
	return Outcome{Report: report, Certified: true, WrongSign: gain*p.gain < 0, Unstable: !p.linear().stableUnder(certificate)}
}

func newJob(run plant.Run, options identify.Options) *tune.Job {
	goal := tune.Goal{
		Sensors:     []plant.Sensor{{Name: "t", Min: new(0.0), Max: new(1.2 * fullScale), Setpoint: new(setpoint), Track: true}},
		Actuators:   []plant.Actuator{{Name: "q", Max: fullScale, Trim: fullScale / 2}},
		Sensitivity: plant.DefaultSensitivity,
	}
	data, _ := conform.DropErrorCodes(plant.Data{Runs: []plant.Run{run}}, goal.Sensors)
	return &tune.Job{Goal: goal, Data: data, Identify: options, Logged: true, SelfSized: true}
}

// stableUnder runs the law without limits or noise, from off its target.
func (p process) stableUnder(certificate *safety.Certificate) bool {
	controller, err := runtime.NewController(certificate, nil)
	if err != nil {
		return false
	}
	rows := int(judgedSpans * min(p.span(), 2*p.round()))
	step, y := p.start(p.balance, nil), setpoint
	var swings [2]float64
	for row := range rows {
		next := step(controller.Step([]float64{y})[0] + 1)
		swings[2*row/rows] += math.Abs(next - y)
		y = next
	}
	return swings[1] < max(swings[0]/2, settledSwing)
}
