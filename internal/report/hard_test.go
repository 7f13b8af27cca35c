package report

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/summary"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

var hardProblems = map[string]string{
	"a double integrator":  `"A":[[1,1],[0,1]],"B":[[0.5],[1]],"Q":[[1,0],[0,0]],"R":[[1]]`,
	"an oscillator":        `"A":[[0,1],[-1,0]],"B":[[0],[1]],"Q":[[1,0],[0,0]],"R":[[1]]`,
	"no noise or weight":   `"A":[[0.9]],"B":[[1]],"Q":[[0]],"R":[[1]],"W":[[0]]`,
	"a weight just below":  `"A":[[0.9,0],[0,0.5]],"B":[[1],[1]],"Q":[[1,0],[0,-1e-14]],"R":[[1]]`,
	"no effect":            `"A":[[0.9]],"B":[[0]],"Q":[[1]],"R":[[1]],"eps_a":0,"eps_b":0`,
	"spare actuators":      `"A":[[0.9]],"B":[[1,2,0]],"Q":[[1]],"R":[[1,0,0],[0,1,0],[0,0,1]]`,
	"a pair with no u0":    `"A":[[0.9]],"B":[[1,-1]],"Q":[[1]],"R":[[1,0],[0,1]],"pairs":[[0,1]]`,
	"the smallest numbers": `"A":[[0.5]],"B":[[1e-320]],"Q":[[1e-300]],"R":[[1e-300]],"period":"1ns","stride":10000`,
	"the largest numbers":  `"A":[[1e60]],"B":[[1e60]],"Q":[[1]],"R":[[1]],"eps_a":1e60,"eps_b":1e60`,
}

// Each is described without limits, and with actuators that rest at theirs.
func TestHardSubjectsGetAWholeFileAndPage(t *testing.T) {
	for name, matrices := range hardProblems {
		t.Run(name, func(t *testing.T) {
			problem := Must(plant.ReadProblem(strings.NewReader("{" + matrices + "}")))
			shape := feedback.LayoutOf(&problem.Model)
			for _, o := range []synthesize.Options{{Method: synthesize.Static}, {Length: 4, Tail: "zero"}} {
				result := Must(synthesize.Solve(t.Context(), problem, o))
				subject := summary.Subject{Model: &problem.Model, Certificate: result.Certificate}
				expectDescribed(t, result, subject)
				subject.Sensors = make([]plant.Sensor, shape.Sensors)
				subject.Actuators = slices.Repeat([]plant.Actuator{{Max: 1}}, shape.Inputs)
				expectDescribed(t, result, subject)
			}
		})
	}
}

func expectDescribed(t *testing.T, result *synthesize.Result, subject summary.Subject) {
	t.Helper()
	result.Summary = subject.Summarize()
	if _, err := json.Marshal(result); err != nil {
		t.Error(err)
	}
	if result.Certificate != nil && len(result.Summary.Loops) != len(subject.Model.A) {
		t.Errorf("a sensor has no prediction: %+v", result.Summary.Loops)
	}
	markup := page(t, Describe(result, subject))
	if strings.Contains(markup, "NaN") || strings.Contains(markup, "Inf") {
		t.Error("the page has a figure that is not finite")
	}
}

// A refusal's file has no problem against which its model could be checked.
func TestDataOfOtherSignalsGetNoFreeRun(t *testing.T) {
	run := plant.Run{X: plant.Matrix{{0, 0}, {1, 1}, {2, 2}}, U: plant.Matrix{{1}, {1}}}
	d := design(t, 1, 20).WithData(summary.Data{Data: plant.Data{Runs: []plant.Run{run}}})
	if d.freeRuns != nil {
		t.Errorf("%+v", d.freeRuns)
	}
}
