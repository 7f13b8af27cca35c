package field

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/coarseid/coarseid/internal/numeric/par"
	"github.com/coarseid/coarseid/internal/study/rig"
	"github.com/coarseid/coarseid/internal/testkit"
)

// TestSweep prints the figures of many trials, and fails if any trial does. With -v it prints the models too. The environment steers it:
//
//	FIELD          loads or cold, for single loops; coupled, or multi without trim and sigma, for coupled plants
//	EVERY          takes every n-th case
//	ONLY           takes the cases with these names, or these families, such as P1/2,P6
//	SEED           seeds the trials and the random plants
//	RANDOM_PLANTS  takes so many random plants in place of the published ones
//	CONFIG         adds keys to the config, such as identify.trials=200,excite.hold=2
func TestSweep(t *testing.T) {
	const workers = 2
	suite := os.Getenv("FIELD")
	if suite == "" {
		t.Skip("FIELD is not set")
	}
	options := sweepOptions(t, suite)
	seed := uint64(setting("SEED", 1))
	cases := sweepCases(suite == "coupled" || suite == "multi", seed)
	if len(cases) == 0 {
		t.Fatal("no case is chosen")
	}
	best := map[string]float64{}
	t.Run("references", func(t *testing.T) {
		for _, r := range readReferences(t) {
			best[r.Name] = r.BestPID.IAE
		}
	})
	names := []string{"ticks", "peak", "jitter", "error", "over_pid", "ms", "overshoot", "seconds"}
	passed := make([][]float64, len(cases))
	par.For(workers, len(cases), func(_, i int) {
		c := cases[i]
		start := time.Now()
		options, model := options, ""
		options.Tuned = func(r *rig.Rig) {
			if r.Report != nil && r.Report.Fitted != nil && testing.Verbose() {
				d := r.Report.Fitted.Diagnostics
				model = fmt.Sprintf("\n    %v %v noise %.2g %+v %s %q", d.Order, d.Structures, d.Noise, r.Report.Robustness, r.Report.Result.Reason+"; "+r.Report.Result.Advice, r.Report.Notes)
			}
		}
		r := Trial(t.Context(), c, options, seed)
		seconds := time.Since(start).Seconds()
		overPID := r.LoadError / cmp.Or(best[c.Name], math.NaN())
		if math.IsNaN(overPID) && r.Passed() && c.Loops() == 1 {
			_, pid := BestPID(c, *options.Conditions)
			overPID = r.LoadError / pid.LoadError
		}
		figures := []float64{float64(r.Ticks), r.Peak, r.Jitter, r.LoadError, overPID, r.Sensitivity, r.Overshoot, seconds}
		line := fmt.Sprintf("%-24s", c.Name)
		for j, v := range figures {
			line += fmt.Sprintf(" %s %-6.4g", names[j], math.Round(100*v)/100)
		}
		if r.Passed() {
			passed[i] = figures
		} else {
			line += " FAILED " + r.Failure
			t.Fail()
		}
		fmt.Println(line + model)
	})
	passed = slices.DeleteFunc(passed, func(figures []float64) bool { return figures == nil })
	fmt.Printf("%d of %d passed\n", len(passed), len(cases))
	for j, name := range names {
		values := slices.DeleteFunc(column(passed, j), math.IsNaN)
		slices.Sort(values)
		if n := len(values); n > 0 {
			fmt.Printf("%-10s median %8.2f  worst %8.2f\n", name, (values[(n-1)/2]+values[n/2])/2, values[n-1])
		}
	}
}

func setting(name string, otherwise int) int {
	return testkit.Must(strconv.Atoi(cmp.Or(os.Getenv(name), strconv.Itoa(otherwise))))
}

func sweepOptions(t *testing.T, suite string) Options {
	conditions := Usual()
	o := Options{Conditions: &conditions, Config: map[string]string{}}
	switch suite {
	case "loads", "coupled":
	case "cold", "multi":
		conditions.Cold = true
		o.NoHints = true
	default:
		t.Fatalf("FIELD is %q; it must be loads, cold, coupled or multi", suite)
	}
	for pair := range strings.SplitSeq(os.Getenv("CONFIG"), ",") {
		if key, value, found := strings.Cut(pair, "="); found {
			o.Config[key] = value
		}
	}
	return o
}

func sweepCases(coupled bool, seed uint64) (chosen []Case) {
	cases := Batch()
	if coupled {
		cases = Coupled()
	}
	if n := setting("RANDOM_PLANTS", 0); n > 0 {
		cases = nil
		for i := range n {
			loops := 1
			if coupled {
				loops = 2 + i%2
			}
			cases = append(cases, Random(loops, 1000*seed+uint64(i)))
		}
	}
	only := os.Getenv("ONLY")
	for i, c := range cases {
		named := slices.ContainsFunc(strings.Split(only, ","), func(name string) bool { return strings.HasPrefix(c.Name+"/", name+"/") })
		if i%setting("EVERY", 1) == 0 && (only == "" || named) {
			chosen = append(chosen, c)
		}
	}
	return chosen
}
