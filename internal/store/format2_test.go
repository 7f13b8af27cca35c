package store

import (
	"bytes"
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/files/example"
	"github.com/coarseid/coarseid/internal/numeric/la"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/runtime"
	"github.com/coarseid/coarseid/safety"
	"github.com/coarseid/coarseid/synthesize"
)

// testdata/format2 is a store that the daemon wrote for the example tclab, with 8 taps to keep it small.
// It must open in every later release, so never rewrite it.
func openFormat2(t *testing.T) *Store {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata/format2")); err != nil {
		t.Fatal(err)
	}
	s := Must(Open(Must(example.Config("tclab", map[string]string{"store.dir": dir, "synthesize.length": "8"}))))
	t.Cleanup(s.Close)
	return s
}

func TestFormat2OpensWhole(t *testing.T) {
	s := openFormat2(t)
	stored, warnings := load(t, s)
	if len(warnings) > 0 || stored.Current.ID() != stored.LastOutcome.ControllerID || stored.Next != 2 || stored.Records[1].Transitions != 400 {
		t.Fatalf("%+v, %v", stored, warnings)
	}
	if p := stored.Current.Certificate().Problem(); p.Loads == nil || len(p.Filters) == 0 {
		t.Errorf("the problem has the loads %v and the filters %v", p.Loads, p.Filters)
	}
	Near(t, "sensitivity", stored.Current.Result.Margins.Sensitivity, stored.LastOutcome.Margins.Sensitivity, 0.01)
	Must(plant.ReadProblem(bytes.NewReader(Must(os.ReadFile(filepath.Join(s.Experiment(1), modelFile))))))

	l := loop.New(s.cfg, "i", stored, config.RandomSeed)
	l.Sample(plant.Sample{X: []float64{45, 40}})
	l.Command(plant.Command{Cmd: "start"})
	u := l.Sample(plant.Sample{K: 1, X: []float64{45, 40}}).U
	if status := l.Status(); status.Mode != loop.Running || status.Warning != "" || u[0] <= 0 {
		t.Errorf("the input is %v, with %+v", u, status)
	}
}

func TestOnlyFilesThatNeedItHaveFormat2(t *testing.T) {
	s := openFormat2(t)
	stored, _ := load(t, s)
	if err := s.Save([]loop.Record{stored.Records[1]}, stored.State); err != nil {
		t.Fatal(err)
	}
	inExperiment := func(name string) string { return filepath.Join(s.Experiment(1), name) }
	for path, want := range map[string]int{s.statePath(0): 1, inExperiment(summaryFile): 1, inExperiment(modelFile): 2, inExperiment(controllerFile): 2} {
		var head struct{ Format int }
		if err := json.Unmarshal(Must(os.ReadFile(path)), &head); err != nil || head.Format != want {
			t.Errorf("%s has format %d: %v", path, head.Format, err)
		}
	}
}

// outsideProgram knows only those keys of a controller file that format 1 has.
type outsideProgram struct {
	Sensors, Tracked []string
	Lags             int
	InputLags        int `json:"input_lags"`
	X0, U0           []float64
	Realization      plant.Realization
}

func TestRealizationIsTheFilteredControllersLaw(t *testing.T) {
	const ticks, readingNoise, rounding = 100, 0.05, 1e-8
	s := openFormat2(t)
	stored, _ := load(t, s)
	file := Must(json.Marshal(stored.Current.Result))
	controller := Must(runtime.NewController(stored.Current.Certificate(), s.cfg.Goal().Actuators))
	var f outsideProgram
	if err := json.Unmarshal(file, &f); err != nil {
		t.Fatal(err)
	}
	m, p, r := len(f.Sensors), len(f.U0), f.Realization
	readings := make([]float64, m*max(f.Lags, 1))
	inputs := make([]float64, p*max(f.InputLags-1, 0))
	sums := make([]float64, len(f.Tracked))
	memory := la.New(len(r.A), 1)
	rng := rand.New(rand.NewPCG(1, 2))
	y := make([]float64, m)
	largest := 0.0
	for k := range ticks {
		readings = slices.Concat(y, readings)[:len(readings)]
		x := la.Col(slices.Concat(readings, inputs, sums))
		if x.R != len(f.X0) {
			t.Fatalf("x has %d entries, and x0 has %d", x.R, len(f.X0))
		}
		u := la.Mul(la.FromRows(r.C), memory).AddMul(1, la.FromRows(r.D), x).V
		memory = la.Mul(la.FromRows(r.A), memory).AddMul(1, la.FromRows(r.B), x)
		for j, got := range controller.Step(la.Col(y).Clone().Acc(1, la.Col(f.X0[:m])).V) {
			if want := f.U0[j] + u[j]; !(math.Abs(got-want) < rounding) {
				t.Fatalf("at tick %d, input %d is %g, and by the realization %g", k, j, got, want)
			}
			largest = max(largest, math.Abs(u[j]))
		}
		inputs = slices.Concat(u, inputs)[:len(inputs)]
		for i, name := range f.Tracked {
			sums[i] += y[slices.Index(f.Sensors, name)]
		}
		for i := range y {
			y[i] = readingNoise * rng.NormFloat64()
		}
	}
	if largest < readingNoise {
		t.Errorf("the inputs moved by only %g", largest)
	}
}

func expectOutdated(t *testing.T, r *synthesize.Result, cfg *config.Config, want string) {
	t.Helper()
	if got := loop.Outdated(r, cfg); !strings.Contains(got, want) || want == "" && got != "" {
		t.Errorf("the warning is %q, and should name %q", got, want)
	}
}

func TestFormat1IsOutdatedOnlyIfTheConfigNamesTheObjective(t *testing.T) {
	for _, c := range []struct {
		keys []string
		want string
	}{
		{nil, ""},
		{[]string{"synthesize.objective", "noise"}, ""},
		{[]string{"synthesize.objective", "loads"}, "the objective (noise, now loads)"},
		{[]string{"synthesize.sensitivity", "1.6"}, "the objective (noise, now loads)"},
	} {
		s := open(t, c.keys...)
		stored, _ := load(t, s)
		expectOutdated(t, stored.Current.Result, s.cfg, c.want)
	}
}

func TestAJitterThatWasLoweredForAStrongActuatorIsNotOutdated(t *testing.T) {
	s := openFormat2(t)
	stored, _ := load(t, s)
	cert := stored.Current.Certificate()
	// Beside so narrow a range, the heaters are strong.
	s.cfg.Sensors[0].Min = new(40.0)
	s.cfg.Sensors[0].Max = new(40.1)
	problem := *cert.Problem()
	problem.Loads = &plant.Loads{Sensitivity: 1.6, Jitter: []float64{1, 1}}
	s.cfg.Goal().SpareSensors(&problem.Model, problem.Loads.Jitter)
	if problem.Loads.Jitter[0] >= 1 {
		t.Fatalf("the jitter stays at %v", problem.Loads.Jitter)
	}
	r := *stored.Current.Result
	r.Certificate = Must(safety.Certify(t.Context(), &problem, cert.Law()))
	if warning := loop.Outdated(&r, s.cfg); strings.Contains(warning, "jitter") {
		t.Error(warning)
	}
}

func TestChangedBoundsAreOutdatedAndGentlerOnesAreNot(t *testing.T) {
	s := openFormat2(t)
	stored, _ := load(t, s)
	cert := stored.Current.Certificate()
	for _, c := range []struct {
		loads plant.Loads
		want  string
	}{
		{plant.Loads{Sensitivity: 1.6, Jitter: []float64{1, 1}}, ""},
		{plant.Loads{Sensitivity: 1.3, Jitter: []float64{0.5, 0.5}}, ""},
		{plant.Loads{Sensitivity: 1.15, Jitter: []float64{0.25, 0.25}}, ""},
		{plant.Loads{Sensitivity: 1.3, Jitter: []float64{1, 1}}, ": synthesize.sensitivity (1.3, now 1.6);"},
		{plant.Loads{Sensitivity: 1.6, Jitter: []float64{1, 0.5}}, ": the jitter of q2;"},
		{plant.Loads{Sensitivity: 1.6, Jitter: []float64{0.5, 0.5}}, ": the jitter of q1, the jitter of q2;"},
		{plant.Loads{Sensitivity: 2.2, Jitter: []float64{2, 2}}, "synthesize.sensitivity"},
	} {
		problem := *cert.Problem()
		problem.Loads = &c.loads
		r := *stored.Current.Result
		r.Certificate = Must(safety.Certify(t.Context(), &problem, cert.Law()))
		expectOutdated(t, &r, s.cfg, c.want)
	}
	noise := Must(example.Config("tclab", map[string]string{"synthesize.objective": "noise"}))
	expectOutdated(t, stored.Current.Result, noise, "the objective (loads, now noise)")
}
