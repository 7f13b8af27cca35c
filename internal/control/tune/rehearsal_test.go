package tune

import (
	"strings"
	"testing"

	"github.com/coarseid/coarseid/identify"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
	"github.com/coarseid/coarseid/synthesize"
)

// rehearsing returns a tuner whose best model is fitted to a job's data, and whose actuator has the given range.
func rehearsing(t *testing.T, job *Job, limit float64) *tuner {
	job.Actuators[0].Min, job.Actuators[0].Max = -limit, limit
	tuned := &tuner{Job: job, report: &Report{}}
	Must(tuned.chooseOrders(t.Context()))
	return tuned
}

func wantRefusal(t *testing.T, refusal *identify.Refusal, text string) {
	t.Helper()
	if (refusal == nil) != (text == "") || refusal != nil && !strings.Contains(refusal.Reason, text) {
		t.Errorf("got %v, want %q", refusal, text)
	}
}

// Three slow lags under deadbeat feedback are stable only while the input is free.
func TestAControllerThatOscillatesOnceSaturatedIsRefused(t *testing.T) {
	for limit, text := range map[float64]string{1e5: "", 3: "saturates and oscillates"} {
		job := jobFor([]float64{2.85, -2.7075, 0.857375}, []float64{1})
		job.Actuators[0].Weight = new(1e-4)
		tuned := rehearsing(t, job, limit)
		result := Must(synthesize.Solve(t.Context(), &Must(job.Problem(tuned.best)).Problem, job.Synthesize))
		wantRefusal(t, tuned.rehearse(result.Certificate), text)
		if report := Run(t.Context(), job); (report.Result.Certificate == nil) != (text != "") {
			t.Errorf("with a limit of %g: %s", limit, report.Result.Reason)
		}
	}
}

// The gain is certified, but overshoots by nearly the whole way, from where the data end.
func TestAControllerThatCrossesALimitIsRefused(t *testing.T) {
	for limit, text := range map[float64]string{100: "", 25: "crosses its limit of 25 at the takeover"} {
		job := jobFor([]float64{0.9}, []float64{1})
		job.Sensors[0].Setpoint, job.Sensors[0].Max = new(20.0), new(limit)
		tuned := rehearsing(t, job, 1000)
		cert := Must(safety.Certify(t.Context(), &Must(job.Problem(tuned.best)).Problem, &plant.Law{K: plant.Matrix{{-1.7}}}))
		wantRefusal(t, tuned.rehearse(cert), text)
	}
}

// Lag 1 misses the larger part of the input's effect, which comes three ticks later.
func TestADesignForLoadsFromTooFewLagsIsRefused(t *testing.T) {
	job := jobFor([]float64{0.9}, []float64{1, 0, 0, 3})
	job.Sensors[0].Track, job.Sensitivity, job.Synthesize = true, 2, synthesize.Options{}
	job.Identify.Order.Lags, job.Identify.Unchecked = 1, true
	wantOutcome(t, Run(t.Context(), job), synthesize.Infeasible, "the data ask for")
}
