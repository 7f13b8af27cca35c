package tune

import (
	"slices"
	"strings"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/coarseid/coarseid/identify"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

// jobOn records x⁺ = 0.8x + 0.2u + 0.05w + extra, where extra sees the inputs and the noise, newest first.
// weight is the actuator's, and the sensor's is 1.
func jobOn(ticks int, weight float64, extra func(u, w []float64) float64) *Job {
	const memory = 50
	rng, u, w, x := Rand(1), make([]float64, memory), make([]float64, memory), 0.0
	var run plant.Run
	for range ticks {
		u = slices.Insert(u[:memory-1], 0, rng.NormFloat64())
		w = slices.Insert(w[:memory-1], 0, rng.NormFloat64())
		run.X = append(run.X, []float64{x})
		run.U = append(run.U, []float64{u[0]})
		x = 0.8*x + 0.2*u[0] + 0.05*w[0] + extra(u, w)
	}
	return &Job{
		Goal:     Goal{Sensors: []plant.Sensor{{Name: "x", Weight: new(1.0)}}, Actuators: []plant.Actuator{{Name: "u", Weight: &weight}}},
		Data:     plant.Data{Runs: []plant.Run{run}},
		Identify: identify.Options{Trials: 200},
	}
}

// loggedWarnings returns the lines that a report logs as warnings.
func loggedWarnings(r *Report) (lines []string) {
	core, logs := observer.New(zap.WarnLevel)
	r.Log(zap.New(core))
	for _, entry := range logs.All() {
		reason, _ := entry.ContextMap()["reason"].(string)
		lines = append(lines, entry.Message+": "+reason)
	}
	return lines
}

func TestOnlyACorrelationThatMattersDrawsAWarning(t *testing.T) {
	colouredNoise := func(_, w []float64) float64 { return 0.012 * w[1] }
	farEcho := func(u, _ []float64) float64 { return 0.012 * u[39] }
	for _, c := range []struct {
		name string
		job  *Job
		lags int
		want string
	}{
		{name: "a smaller model that passes on the best", job: jobOn(2000, 1, colouredNoise), lags: 1},
		{name: "a best model that passes on a longer one", job: jobOn(2000, 1, farEcho)},
		{name: "a correlation that no longer model takes out", want: "cannot show whether that matters",
			job: jobOn(2000, 1, func(u, _ []float64) float64 { return 0.014*u[39] + 0.01*u[45] })},
		// The noise hides the late part of the answer, which a brisk controller then excites.
		{name: "a missed lag under a brisk controller", lags: 1, want: "on a model that fits the data better, the sensitivity is",
			job: jobOn(4000, 1e-4, func(u, w []float64) float64 { return 0.13*u[2] + 0.45*w[0] })},
	} {
		t.Run(c.name, func(t *testing.T) {
			c.job.Identify.Order.Lags = c.lags
			if Must(identify.Fit(t.Context(), c.job.Data, c.job.Identify)).Diagnostics.Warnings == nil {
				t.Fatal("the residuals show nothing, so neither does this test")
			}
			report := Run(t.Context(), c.job)
			if report.Result.Certificate == nil {
				t.Fatal(report.Result.Reason)
			}
			lines := loggedWarnings(report)
			warned := len(lines) == 1 && strings.HasPrefix(lines[0], "doubtful fit") && strings.Contains(lines[0], c.want) && strings.Contains(lines[0], "to mend it")
			if c.want == "" && lines != nil || c.want != "" && !warned {
				t.Errorf("the warnings are %q", lines)
			}
		})
	}
}

func TestARefusalDrawsNoWarningOfItsOwn(t *testing.T) {
	report := &Report{Result: &synthesize.Result{Outcome: synthesize.Infeasible, Advice: "the experiment goes on"}, Fitted: &Fitted{}}
	report.Fitted.Diagnostics.Warnings = []string{"actuator u shows no clear effect"}
	if lines := loggedWarnings(report); lines != nil || !slices.Equal(report.Remarks(), report.Fitted.Diagnostics.Warnings) {
		t.Errorf("the warnings are %q, and the remarks %q", lines, report.Remarks())
	}
}

func TestWiderBoundsWarnOnlyWithThinMargins(t *testing.T) {
	job := jobOn(300, 1, func(_, _ []float64) float64 { return 0 })
	job.Sensitivity = plant.DefaultSensitivity
	job.Sensors[0].Track = true
	report := Run(t.Context(), job)
	report.Result.Advice = "the bounds are wider"
	if lines := loggedWarnings(report); lines != nil || !slices.Contains(report.Remarks(), report.Result.Advice) {
		t.Errorf("with sound margins the warnings are %q, and the remarks %q", lines, report.Remarks())
	}
	report.Result.Margins.Sensitivity = 3
	if lines := loggedWarnings(report); len(lines) != 2 {
		t.Errorf("with thin margins the warnings are %q", lines)
	}
}
