package tune

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/control/feedback"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
	"github.com/coarseid/coarseid/synthesize"
)

// peakUnder is the peak sensitivity of y⁺ = 0.9y + b·u under u = −4y. It lies at the highest frequency.
func peakUnder(b float64) float64 { return 1.9 / (1.9 - 4*b) }

func repeat(count int, value float64) []float64 { return slices.Repeat([]float64{value}, count) }

// forLoadsOn is gainOn with the objective loads.
func forLoadsOn(tuned *tuner, gain float64) *safety.Certificate {
	plain := gainOn(tuned, gain)
	problem := *plain.Problem()
	problem.Loads = &plant.Loads{Sensitivity: 2}
	return Must(safety.Certify(context.Background(), &problem, plain.Law()))
}

// judgeOther judges a controller from another order than the best.
func judgeOther(t *testing.T, tuned *tuner, cert *safety.Certificate) verdict {
	return tuned.judge(t.Context(), &synthesize.Result{Certificate: cert}, identify.Candidate{Order: identify.Order{Lags: 9}})
}

func TestCheckMarginsAsksForTheConfidencesShareOfStableRefits(t *testing.T) {
	const wild = 0.5
	for _, c := range []struct {
		confidence float64
		refits     []float64
		want       string
	}{
		{0, append(repeat(191, 0.1), repeat(9, wild)...), ""},
		{0, append(repeat(188, 0.1), repeat(12, wild)...), "stabilises only 94% of such plants"},
		{0.75, []float64{0.1, 0.1, 0.1, wild}, ""},
		{0.76, []float64{0.1, 0.1, 0.1, wild}, "stabilises only 75% of such plants"},
	} {
		tuned := withRefits(handMade(0.9), c.refits...)
		tuned.Identify.Confidence = c.confidence
		wantRefusal(t, judgeOther(t, tuned, forLoadsOn(tuned, -4)).refusal, c.want)
		wantRefusal(t, judgeOther(t, tuned, gainOn(tuned, -4)).refusal, c.want)
	}
}

func TestCheckMarginsRefusesALawThatFailsOnTheBestModel(t *testing.T) {
	for _, cert := range []*safety.Certificate{forLoadsOn(handMade(0.9), -4), gainOn(handMade(0.9), -4)} {
		tuned := withRefits(handMade(0.9), 0.1, 0.1)
		tuned.best.Model.B[0][0] = 0.5
		wantRefusal(t, judgeOther(t, tuned, cert).refusal, "the data ask for")
	}
}

func TestCheckMarginsGivesTheSensitivityOfNineInTenRefits(t *testing.T) {
	tuned := withRefits(handMade(0.9), slices.Concat(repeat(5, 0.4), repeat(10, 0.2), repeat(85, 0.05))...)
	v := judgeOther(t, tuned, forLoadsOn(tuned, -4))
	wantRefusal(t, v.refusal, "")
	Near(t, "on the best model", v.robustness.Best, peakUnder(0.1), 1e-3)
	Near(t, "on the refits", v.robustness.Refits, peakUnder(0.2), 1e-3)
}

func TestCheckOfAControllerInUseNeedsMoreThanScantDataShow(t *testing.T) {
	for _, c := range []struct {
		name     string
		samples  int
		refits   []float64
		unstable bool
	}{
		{"five samples for each unknown", 10, poles(1.2, 0, 0), true},
		{"one refit that adds more than the model exceeds 1 by", 100, poles(1.39, 1, 1.41), true},
		{"two such refits", 100, poles(1.39, 2, 1.41), false},
		{"as many stable refits as the risk", 100, poles(1.2, 50, 0.9), true},
		{"one more", 100, poles(1.2, 51, 0.9), false},
	} {
		tuned := tunerWith(c.samples, 1.2, c.refits)
		tuned.Identify.Confidence = 0.75
		if got := tuned.showsUnstable(t.Context(), idle); got != c.unstable {
			t.Errorf("%s: got %v", c.name, got)
		}
	}
}

// withError returns a design for loads on handMade's plant, whose certificate has about the given small-gain bound.
func withError(t *testing.T, gain float64) design {
	problem := plant.Problem{Model: handMade(0.5).best.Model, Q: plant.Matrix{{1}}, R: plant.Matrix{{1}}}
	problem.E = plant.Matrix{{1}}
	problem.D = plant.Matrix{{gain / 2, 0}}
	cert := Must(safety.Certify(t.Context(), &problem, &plant.Law{K: plant.Matrix{{0}}}))
	problem.Loads = &plant.Loads{Sensitivity: 1.5}
	return design{result: &synthesize.Result{Certificate: cert, Margins: &synthesize.Margins{}}, fitted: &Fitted{Problem: problem}}
}

func TestCheckEnoughWaitsForMarginsThatHoldAndForAFreeDesign(t *testing.T) {
	const loose, heldBack = "the margins do not hold yet", "still holds it back"
	for _, c := range []struct {
		waits             int
		own, refits, gain float64
		advice, want      string
	}{
		{0, 2, 2.2, 0.5, "", ""},
		{0, 2, 2.21, 0.5, "", loose},
		{5, 2, 2.39, 0.5, "", ""},
		{5, 2, 2.41, 0.5, "", loose},
		{0, 1.1, 1.64, 0.5, "", ""}, // It is within a tenth of what was asked for.
		{0, 1.1, 1.66, 0.5, "", loose},
		{3, 2, 2, 0.74, "", ""},
		{3, 2, 2, 0.76, "", heldBack},
		{3, 2, 2, 0.5, "the bounds are wider", heldBack},
		{4, 2, 2, 0.76, "the bounds are wider", ""},
	} {
		d := withError(t, c.gain)
		d.result.Margins.Sensitivity = c.own
		d.result.Advice = c.advice
		d.robustness.Refits = c.refits
		tuned := &tuner{Job: &Job{Goal: Goal{Sensitivity: 1.5}, Patience: &Patience{Waits: c.waits}}, report: &Report{}}
		wantRefusal(t, tuned.checkEnough(d), c.want)
		tuned.Patience = nil // Nothing can be waited for.
		wantRefusal(t, tuned.checkEnough(d), "")
	}
}

// tracking returns handMade with a goal for loads, a model with a small set, and refits of the given effects.
func tracking(refits ...float64) *tuner {
	t := withRefits(handMade(0.9), refits...)
	t.best.Model.W[0][0] = 1e-6
	t.best.Model.E = plant.Matrix{{1}}
	t.best.Model.D = plant.Matrix{{1e-3, 0}, {0, 1e-3}}
	t.Sensors[0].Track = true
	t.Sensitivity = 2
	t.Synthesize.Length = 2
	return t
}

func TestCheckOfADesignForLoadsLeavesNoneOut(t *testing.T) {
	for want, change := range map[string]func(*tuner){
		"":                            func(*tuner) {},
		"of such plants":              func(t *tuner) { withRefits(t, 5) },
		"the margins do not hold yet": func(t *tuner) { withRefits(t, 0.15).Patience = &Patience{} },
		"in a rehearsal on the model": func(t *tuner) { t.Sensors[0].Max, t.lastRun.X[1][0] = new(50.0), 80 },
	} {
		tuned := tracking(0.1)
		change(tuned)
		d := Must(tuned.designFor(t.Context(), candidateOf(&tuned.best.Diagnostics)))
		if d.certified() != (want == "") || !strings.Contains(d.result.Reason, want) || len(tuned.report.Notes) > 0 {
			t.Errorf("want %q, got %s: %s, with the notes %q", want, d.result.Outcome, d.result.Reason, tuned.report.Notes)
		}
	}
}

func TestRehearsalThatFailsIsAnsweredByAGentlerDesign(t *testing.T) {
	// On refits that are so much stronger than the model, a brisk law rings, and noise takes the plant over its limit.
	tuned := tracking(0.24, 0.24)
	tuned.Actuators[0].Jitter = 100
	tuned.best.Model.W[0][0] = 0.01
	tuned.Sensors[0].Min = new(39.5)
	d := Must(tuned.designFor(t.Context(), candidateOf(&tuned.best.Diagnostics)))
	if notes := tuned.report.Notes; !d.certified() || len(notes) != 1 || !strings.HasSuffix(notes[0], "gentler, with a sensitivity of 1.5") {
		t.Fatalf("%s, with the notes %q", d.result.Reason, notes)
	}
	Near(t, "the sensitivity", d.result.Margins.Sensitivity, 1.5, 0.01)
}

func TestRehearsalsGentlerDesignHalvesWhatItAllows(t *testing.T) {
	got := gentler(&plant.Loads{Sensitivity: 2, Jitter: []float64{3}, Ranges: []float64{100}, Delay: 4})
	if got.Sensitivity != 1.5 || got.Jitter[0] != 1.5 || got.Ranges[0] != 100 || got.Delay != 4 {
		t.Errorf("%+v", got)
	}
	Near(t, "the least sensitivity", gentler(&plant.Loads{Sensitivity: 1.06}).Sensitivity, plant.MinSensitivity, 0)
}

func TestCheckedBoundsComeFromTheActuatorsRanges(t *testing.T) {
	goal := tracking().Goal
	if loads := goal.loadGoal(); loads.Sensitivity != 2 || !slices.Equal(loads.Ranges, []float64{100}) || !slices.Equal(loads.Jitter, []float64{1}) {
		t.Errorf("%+v", loads)
	}
	goal.Actuators = []plant.Actuator{{Name: "u"}}
	if loads := goal.loadGoal(); loads.Sensitivity != 2 || loads.Ranges != nil {
		t.Errorf("without a range: %+v", loads)
	}
}

// doubted returns the warnings on u = −4y, which was designed with the given sensitivity for a smaller model than the best.
func doubted(t *testing.T, tuned *tuner, cert *safety.Certificate, designed float64) []string {
	tuned.report.Result = &synthesize.Result{Certificate: cert, Margins: &synthesize.Margins{Sensitivity: designed}}
	tuned.report.Fitted = &Fitted{Diagnostics: identify.Diagnostics{
		AutoCorrelation: identify.Correlation{Value: 0.2, Significant: true},
		Warnings:        []string{"of the residuals", "of something else"},
	}}
	d := &tuned.report.Fitted.Diagnostics
	tuned.replaceWarnings(d, tuned.doubtMargins(tuned.report.Result, candidateOf(d), tuned.longerModel(t.Context())))
	warnings := tuned.report.Fitted.Diagnostics.Warnings
	if len(warnings) == 0 || warnings[0] != "of something else" {
		t.Fatalf("the warnings are %q", warnings)
	}
	return warnings[1:]
}

func TestDoubtIsRaisedOnlyByThinMarginsThatWereNotDesignedFor(t *testing.T) {
	cert := gainOn(handMade(0.9), -4)
	for _, c := range []struct {
		effect, designed float64
		want             string
	}{
		{0.23, 1.2, ""}, // The sensitivity rises to 1.94, which is not thin.
		{0.38, 4.1, ""},
		{0.38, 3.9, "the sensitivity is 5 and not 3.9, so the loop may swing more than is predicted; watch it at first; to mend it, collect more samples"},
		{0.5, 1.2, "does not stabilise a model that fits the data better"},
	} {
		tuned := handMade(0.9)
		tuned.best.Model.B[0][0] = c.effect
		got := strings.Join(doubted(t, tuned, cert, c.designed), "\n")
		if (got == "") != (c.want == "") || !strings.Contains(got, c.want) {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}

func TestDoubtJudgesALawInThePapersFormToo(t *testing.T) {
	model := handMade(0.9).best.Model
	deadbeat := &plant.Law{PhiX: []plant.Matrix{{{1}}}, PhiU: []plant.Matrix{{{-9}}}}
	result := &synthesize.Result{Certificate: Must(safety.Certify(t.Context(), &plant.Problem{Model: model, Q: model.W, R: model.W}, deadbeat))}
	Near(t, "the sensitivity", sensitivityOn(&model, result.Certificate), 1.9, 1e-3)
	model.B[0][0] = 0.3
	if peak := sensitivityOn(&model, result.Certificate); !math.IsInf(peak, 1) {
		t.Errorf("an unstable loop has a sensitivity of %g", peak)
	}
}

// withSuspect returns a tuner with some ticks of y⁺ = 0.9y + 0.1u + noise, whose best model has left a correlation.
func withSuspect(ticks int, mark func(*identify.Diagnostics, identify.Correlation)) *tuner {
	t := handMade(0.9)
	t.data = jobFor([]float64{0.9}, []float64{0.1}).Data
	run := &t.data.Runs[0]
	run.X = run.X[:ticks+1]
	run.U = run.U[:ticks]
	mark(&t.best.Diagnostics, identify.Correlation{Value: 0.2, Significant: true, Sensor: "y", With: "u", Lag: 3})
	return t
}

func TestDoubtIsSettledByAModelThatReachesPastTheCorrelation(t *testing.T) {
	for want, mark := range map[identify.Order]func(*identify.Diagnostics, identify.Correlation){
		{Lags: 1, InputLags: 4}: func(d *identify.Diagnostics, c identify.Correlation) { d.InputCorrelation = c },
		{Lags: 4, InputLags: 4}: func(d *identify.Diagnostics, c identify.Correlation) { d.AutoCorrelation = c },
		{Lags: 2, InputLags: 7}: func(d *identify.Diagnostics, c identify.Correlation) {
			d.InputCorrelation = c
			d.Structures = []identify.Structure{{Order: 2, Delays: []int{5}}}
		},
	} {
		tuned := withSuspect(300, mark)
		longer := tuned.longerModel(t.Context())
		if longer == nil || longer.Lags != want.Lags || longer.InputLags != want.InputLags {
			t.Fatalf("want %+v, got %+v", want, longer)
		}
		Near(t, "the first step", feedback.Theta(longer).At(0, len(longer.A)), 0.1, 0.2)
		if warnings := doubted(t, tuned, gainOn(tuned, -4), peakUnder(0.1)); len(warnings) > 0 {
			t.Errorf("the warnings are %q", warnings)
		}
	}
}

func TestDoubtRemainsWhereTheDataAreTooFewForALongerModel(t *testing.T) {
	// The longer model has five unknowns, and its first three ticks only fill its memory.
	for ticks, remains := range map[int]bool{3: true, 17: true, 18: false} {
		tuned := withSuspect(ticks, func(d *identify.Diagnostics, c identify.Correlation) { d.InputCorrelation = c })
		got := strings.Join(doubted(t, tuned, gainOn(tuned, -1), 1.1), "\n")
		if strings.Contains(got, "a correlation of 0.20 with u, 3 steps earlier), and the data cannot show") != remains {
			t.Errorf("with %d ticks: %q", ticks, got)
		}
	}
}

func TestCheckMisfitSparesARelayThatLostSamples(t *testing.T) {
	for _, c := range []struct {
		cycle, runs int
		want        string
	}{{0, 2, "smaller moves"}, {12, 1, "smaller moves"}, {12, 2, ""}} {
		tuned := handMade(0.9)
		tuned.Patience = &Patience{QuietenBelow: 100}
		tuned.Heard = []float64{0.1}
		tuned.best.Diagnostics.Noise = []float64{0.3}
		tuned.Actuators[0].Cycle = c.cycle
		tuned.Data.Runs = make([]plant.Run, c.runs)
		tuned.measureMisfit()
		wantRefusal(t, tuned.checkMisfit(), c.want)
	}
}
