package tune

import (
	"strings"
	"testing"

	"github.com/coarseid/coarseid/identify"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

// jobFor returns a job with 1000 ticks of y⁺ = Σ a[k]·y(t−k) + Σ b[k]·u(t−k) + noise.
// Its weights ask for a controller that is close to deadbeat.
func jobFor(a, b []float64) *Job {
	rng := Rand(1)
	run := plant.Run{X: plant.Matrix{{0}}}
	for t := range 1000 {
		run.U = append(run.U, []float64{rng.NormFloat64()})
		next := 0.1 * rng.NormFloat64()
		for k := range min(len(a), t+1) {
			next += a[k] * run.X[t-k][0]
		}
		for k := range min(len(b), t+1) {
			next += b[k] * run.U[t-k][0]
		}
		run.X = append(run.X, []float64{next})
	}
	return &Job{
		Goal: Goal{
			Sensors:   []plant.Sensor{{Name: "y", Weight: new(1.0)}},
			Actuators: []plant.Actuator{{Name: "u", Weight: new(0.01)}},
		},
		Data:       plant.Data{Runs: []plant.Run{run}},
		Identify:   identify.Options{Trials: 200},
		Synthesize: synthesize.Options{Method: synthesize.Static},
	}
}

func wantOutcome(t *testing.T, r *Report, outcome synthesize.Outcome, reason string) {
	t.Helper()
	if r.Result.Outcome != outcome || !strings.Contains(r.Result.Reason, reason) {
		t.Fatalf("want %v and %q, got %v and %q", outcome, reason, r.Result.Outcome, r.Result.Reason)
	}
}

func TestAControllerFromTooFewLagsIsRefused(t *testing.T) {
	job := jobFor([]float64{0.9}, []float64{1, 2})
	job.Identify.Order.Lags = 1
	job.Identify.Unchecked = true // so that only the cross-check can object
	report := Run(t.Context(), job)
	wantOutcome(t, report, synthesize.Infeasible, "the data ask for 1 lags and 2 input lags")
	if !report.Unsupported || report.Result.Certificate != nil {
		t.Errorf("the report is %+v", report)
	}
}

func TestAnotherOrderThatStabilisesTheBestIsAccepted(t *testing.T) {
	job := jobFor([]float64{0.9}, []float64{1, 0.1})
	job.Identify.Order.Lags = 1
	job.Identify.Unchecked = true
	wantOutcome(t, Run(t.Context(), job), synthesize.Certified, "")
}

// The plant is stable, so a certificate would be easy to earn.
func TestAnObjectionToTheBestOrderIsARefusal(t *testing.T) {
	report := Run(t.Context(), jobFor([]float64{0.5}, nil))
	wantOutcome(t, report, synthesize.Infeasible, "no effect")
	if !report.MoreData {
		t.Error("more data are not asked for")
	}
}

func TestAnOrderPastTheSearchIsJudgedByItsOwnResiduals(t *testing.T) {
	b := make([]float64, 35)
	b[0], b[34] = 1, 1
	job := jobFor([]float64{0.5}, b)
	job.Synthesize.Method = synthesize.Nominal
	wantOutcome(t, Run(t.Context(), job), synthesize.Infeasible, "misses a delay")
	job.Identify.Order.Lags = len(b)
	if report := Run(t.Context(), job); report.Fitted == nil {
		t.Errorf("the order that holds the delay gives no model: %s", report.Result.Reason)
	}
}

func TestSpikesAreLeftOutOfTheFit(t *testing.T) {
	job := jobFor([]float64{0.9}, []float64{1})
	job.Data.Runs[0].X[500][0] = -127
	report := Run(t.Context(), job)
	wantOutcome(t, report, synthesize.Certified, "")
	Near(t, "A", report.Fitted.A[0][0], 0.9, 0.01)
	if len(report.Notes) != 1 || !strings.Contains(report.Notes[0], "1 readings looked like spikes") {
		t.Errorf("the notes are %q", report.Notes)
	}
}

func TestNewDataJudgeTheCurrentController(t *testing.T) {
	for gain, unstable := range map[float64]bool{-0.5: false, -2.5: true} {
		job := jobFor([]float64{0.9}, []float64{1})
		job.Current = &plant.Policy{Law: plant.Law{K: plant.Matrix{{gain}}}}
		if got := Run(t.Context(), job).CurrentUnstable; got != unstable {
			t.Errorf("a gain of %g: CurrentUnstable is %v", gain, got)
		}
	}
}

// Rest that is added before a step must not stand in for samples of its answer.
func TestAStepTestOfAFewRowsIsRefused(t *testing.T) {
	job := jobFor([]float64{0.9}, []float64{1})
	job.Logged = true
	job.Data.Runs = []plant.Run{{X: plant.Matrix{{0}, {0}, {1}, {1.9}, {2.71}}, U: plant.Matrix{{0}, {1}, {1}, {1}, {1}}}}
	if result := Run(t.Context(), job).Result; result.Certificate != nil {
		t.Errorf("five rows are certified: %s", result.Reason)
	}
}
