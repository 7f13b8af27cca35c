package study

import (
	"bytes"
	"fmt"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/files/example"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/study/field"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

func runAt(t *testing.T, name string, trials int, at ...int) *table {
	s := Must(New(Options{Quick: true, Trials: trials, Only: []string{name}, Seed: 1}))
	if at != nil {
		s.experiments[0].points = at
	}
	return Must(s.run(t.Context(), s.experiments[0], func() {}))
}

// The medians are those of numpy, CVXOPT and CSDP on the same experiment.
func TestThePapersExampleAtSixtyRollouts(t *testing.T) {
	results := runAt(t, "rollouts", 40, 60)
	median := func(series string) float64 { return results.median(cell{60, excessCost, series}) }
	for series, want := range map[string]float64{lyapunovBoot: 0.98, firBoot: 0.60, firBoot + searched: 2.96, staticOurs: 0.65} {
		Near(t, series, median(series), want, 0.2)
	}
	Near(t, "share that LQR stabilises", results.mean(cell{60, "stabilised", plainLQR}), 0.77, 0.2)
	Near(t, "bootstrap over error", results.median(cell{60, "bootstrap_over_error", "A"}), 1.8, 0.2)
	if best := min(median(plainLQR), median(firBoot), median(lyapunovBoot)); median(ours) >= best || results.mean(cell{60, "stabilised", ours}) < 1 {
		t.Errorf("the default's median is %g, and the paper's best %g", median(ours), best)
	}
}

func TestRefineBringsTheExcessCostUnderATenth(t *testing.T) {
	results := runAt(t, "refine", SweepSize(3, 9))
	if first, later := results.median(cell{360, excessCost, "refine"}), results.median(cell{3500, excessCost, "refine"}); !(first > 0.2 && later < 0.1) {
		t.Errorf("the median excess cost went from %g to %g", first, later)
	}
}

func TestASwingOfSixteenBringsTheExcessCostUnderTwelveHundredths(t *testing.T) {
	results := runAt(t, "swing", 30, 16)
	if cost := results.median(cell{16, excessCost, ""}); !(cost < 0.12) {
		t.Errorf("the median excess cost is %g", cost)
	}
	if covered, all := results.count("covered"); all < 30 || covered < all*8/10 {
		t.Errorf("%d of %d ellipsoids hold the plant", covered, all)
	}
}

func TestAConfigWithoutASizeIsStudiedAtFixedSizes(t *testing.T) {
	cfg := selfSizing(Must(example.Config("laplacian", nil)))
	s := Must(New(Options{Config: cfg, Quick: true, Trials: 1, Only: []string{"samples"}}))
	s.experiments[0].points = []int{30}
	results := Must(s.run(t.Context(), s.experiments[0], func() {}))
	if ticks := results.cells[0].x; ticks != cfg.Plan(0).Ticks()/2 || !cfg.SelfSizing() {
		t.Errorf("half of the experiment has %d ticks, and the user's config has become %+v", ticks, cfg.Excite)
	}
}

func TestBallsAreCountedOnAPlantThatIsTunedForLoads(t *testing.T) {
	s := Must(New(Options{Config: Must(example.Config("heater", nil)), Quick: true, Trials: 1, Only: []string{"samples"}}))
	s.experiments[0].points = []int{120}
	results := Must(s.run(t.Context(), s.experiments[0], func() {}))
	if certified, of := results.count("certified: heater"); certified != of {
		t.Errorf("%d of the %d sets give a certificate", certified, of)
	}
}

func TestUnstableDeploymentsAreWithinTheRisk(t *testing.T) {
	results := runAt(t, "safety", SweepSize(1, 4))
	all, trials := results.count("deployed")
	unstable, judged := results.count("unstable")
	if all < trials/3 || all == trials || 20*unstable > all {
		t.Errorf("%d of %d trials deployed, %d unstably", all, trials, unstable)
	}
	if selfSized, _ := results.at(noRollouts).count("deployed"); selfSized == 0 {
		t.Error("the self-sizing experiment deployed nothing")
	}
	summary := safetyCount(1, nil).summary(results)[0]
	if judged != all || !strings.HasPrefix(summary, fmt.Sprintf("%d of the %d deployed", unstable, all)) {
		t.Errorf("%d trials deployed, but the share is out of %d, and the summary is %q", all, judged, summary)
	}
}

// The judge itself: a static gain on a scalar plant has a closed form, and dead time upsets a deadbeat one.
func TestTruth(t *testing.T) {
	paper := Must(example.Config("laplacian", nil))
	one := plant.Matrix{{1}}
	cfg, p := like(paper, one, one, nil), &plant.Problem{Model: plant.Model{A: one, B: one}, Q: one, R: one}
	Near(t, "excess", truthOf(cfg).excess(p, &plant.Law{K: plant.Matrix{{-0.5}}}), 1.25/0.75/math.Phi-1, 1e-9)
	cfg.Sim.Delay = 1
	if loop, _, _ := truthOf(cfg).close(&plant.Policy{Model: p.Model, Law: plant.Law{K: plant.Matrix{{-1.21}}}}); la.Stable(loop) {
		t.Error("z² − z + 1.21 is not stable")
	} else {
		Near(t, "radius", la.Radius(la.Eigenvalues(loop)), 1.1, 1e-9)
	}
	Near(t, "J*", truthOf(paper).best(&plant.Problem{Q: la.Eye(3).Scale(1e-3).Rows(), R: la.Eye(3).Rows()}), 0.13728717, 1e-7)
}

// middle returns at most n points from the middle of an experiment's.
func middle(points []int, n int) []int {
	n = min(n, len(points))
	return points[(len(points)-n)/2:][:n]
}

func TestEveryFileIsWrittenAndTheSeedDecidesIt(t *testing.T) {
	repeated := []string{"length", "safety", "field"}
	run := func(cores int, only []string) string {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
		dir := t.TempDir()
		s := Must(New(Options{Quick: true, Trials: 1, Seed: 7, Only: only}))
		for i, e := range s.experiments {
			quick := 1
			if slices.Contains(repeated, e.name) {
				quick = 2 // The cores need two points to share.
			}
			s.experiments[i].points = middle(e.points, SweepSize(quick, len(e.points)))
		}
		Must(s.Run(t.Context(), dir, func(string, int, int) {}))
		return dir
	}
	all, serial := run(2, nil), run(1, repeated)
	for _, name := range Names {
		fewestLines := 4
		if name == "process" {
			fewestLines = 2 // A plant has only one row.
		}
		table := Must(os.ReadFile(filepath.Join(all, name+".csv")))
		if bytes.Count(table, []byte("\n")) < fewestLines || bytes.Contains(table, []byte("NaN")) {
			t.Errorf("%s.csv is %s", name, table)
		}
		if again, err := os.ReadFile(filepath.Join(serial, name+".csv")); err == nil && !bytes.Equal(table, again) {
			t.Errorf("%s.csv differs on one core", name)
		}
	}
	figures := Must(filepath.Glob(filepath.Join(all, "*.png")))
	for _, path := range figures {
		Must(png.DecodeConfig(bytes.NewReader(Must(os.ReadFile(path)))))
	}
	if len(figures) != 14 {
		t.Errorf("the figures are %q", figures)
	}
}

func TestAUsersPlantGetsTheExperimentsThatSuitIt(t *testing.T) {
	for _, c := range []struct {
		cfg   *config.Config
		names string
	}{
		{Must(example.Config("heater", nil)), "samples safety rollouts length taps refine"},
		{Must(example.Config("heater", map[string]string{"sim.delay": "2"})), "samples safety"},
		{Must(example.Config("heater", map[string]string{"identify.stride": "2"})), "samples"},
		{Must(example.Config("tank", nil)), "samples"},
	} {
		var names []string
		for _, e := range Must(New(Options{Config: c.cfg})).experiments {
			names = append(names, e.name)
		}
		if !slices.Equal(names, strings.Fields(c.names)) {
			t.Errorf("%q, want %s", names, c.names)
		}
	}
}

func TestLooseProbesTripInTimeAndLoadsDoNot(t *testing.T) {
	results := runAt(t, "runaway", Seeds(SweepSize(4, 20)))
	if tuned, all := results.count("deployed"); tuned < all*9/10 {
		t.Errorf("only %d of %d heaters were tuned", tuned, all)
	}
	for _, m := range mishaps {
		trips, heaters := results.count("tripped: " + m.name)
		runaways, _ := results.count("runaway: " + m.name)
		used := results.quantile(cell{1, "headroom_used: " + m.name, ""}, 1)
		if m.fault && runaways < heaters || !m.fault && trips > 0 || !(used < 1) {
			t.Errorf("%s: %d of %d tripped, %d as a runaway, and the block went %.2f of the way to its limit", m.name, trips, heaters, runaways, used)
		}
	}
}

func TestTheFieldSummaryCountsFailuresAsLosses(t *testing.T) {
	results := fieldResults{rows: map[fieldKey]fieldRow{
		{0, 1, daemonTuner}: {overBestPID: 0.5},
		{1, 1, daemonTuner}: {overBestPID: 2},
		{2, 1, daemonTuner}: {overBestPID: 0.75, Result: field.Result{Failure: "the loop oscillates"}},
		{3, 1, daemonTuner}: {overBestPID: math.NaN(), Result: field.Result{Failure: "refused"}},
	}}
	const want = "coarseidd: 2 of 4 passed; 3 failed or had more error than the best PID; median (worst) error over the best PID's 0.75 (2.00)"
	if got := results.summary()[0]; got != want {
		t.Errorf("the summary is %q, want %q", got, want)
	}
}

func TestFilteredSetsCoverThePlantInOpenAndClosedLoop(t *testing.T) {
	trials := Seeds(SweepSize(3, 16))
	results := runAt(t, "sets", trials)
	for _, how := range setExperiments {
		covered, all := results.count("covered: " + how)
		strided, _ := results.count("strided: " + how)
		if all+strided < min(trials, 15) || strided > all || covered < all*9/10 {
			t.Errorf("%s: %d of %d sets hold the plant, and %d more have a stride", how, covered, all, strided)
		}
	}
}
