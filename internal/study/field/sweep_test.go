package field

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coarseid/coarseid/internal/numeric/par"
	"github.com/coarseid/coarseid/internal/study/rig"
	"github.com/coarseid/coarseid/internal/testkit"
)

// TestSweep prints the figures of many trials, and fails if any trial does. With -v it prints the models too. The environment steers it:
//
//	FIELD          loads or cold, for single loops; coupled, or multi without trim and sigma, for coupled plants;
//	               noisy, drift, backlash, curved or fast, for cold under one more hardship
//	EVERY          takes every n-th case
//	ONLY           takes the cases with these names, or these families, such as P1/2,P6
//	SEED           seeds the trials and the random plants
//	RANDOM_PLANTS  takes so many random plants in place of the published ones
//	REASONS        if set, prints why each experiment was extended
//	CONFIG         adds keys to the config, such as identify.trials=200,excite.hold=2
func TestSweep(t *testing.T) {
	const workers = 2
	suite := os.Getenv("FIELD")
	if suite == "" {
		t.Skip("FIELD is not set")
	}
	if suite == "kettle" || suite == "room" {
		t.Skip("the package study sweeps this plant")
	}
	options := sweepOptions(t, suite)
	seed := uint64(testkit.Setting("SEED", 1))
	cases := sweepCases(suite == "coupled" || suite == "multi", seed)
	if len(cases) == 0 {
		t.Fatal("no case is chosen")
	}
	best, relayTicks := map[string]float64{}, map[string]int{}
	t.Run("references", func(t *testing.T) {
		for _, r := range readReferences(t) {
			best[r.Name] = r.BestPID.IAE
			if suite == "noisy" {
				best[r.Name] = r.NoisyPID.IAE
			}
			relayTicks[r.Name] = r.Relay.Ticks
		}
	})
	names := []string{"ticks", "peak", "jitter", "error", "over_pid", "ms", "overshoot", "seconds", "time"}
	passed := make([][]float64, len(cases))
	par.For(workers, len(cases), func(_, i int) {
		c := cases[i]
		start := time.Now()
		options, model := options, ""
		options.Tuned = func(r *rig.Rig) {
			if r.Report != nil && r.Report.Fitted != nil && testing.Verbose() {
				d := r.Report.Fitted.Diagnostics
				model = fmt.Sprintf("\n    %v %v noise %.2g %+v %+v %s %q", d.Order, d.Structures, d.Noise, r.Report.Robustness, r.Report.Result.Margins, r.Report.Result.Reason+"; "+r.Report.Result.Advice, r.Report.Notes)
			}
			for _, e := range r.Events {
				if e.Event == "extended" && os.Getenv("REASONS") != "" {
					model += fmt.Sprintf("\n    at %d: %s", e.K, e.Reason)
				}
			}
		}
		r := Trial(t.Context(), c, options, seed)
		seconds := time.Since(start).Seconds()
		overPID := r.LoadError / cmp.Or(best[c.Name], math.NaN())
		if math.IsNaN(overPID) && r.Passed() && c.Loops() == 1 {
			_, pid := BestPID(c, Conditions{Noise: options.Conditions.Noise, Quantum: options.Conditions.Quantum})
			overPID = r.LoadError / pid.LoadError
		}
		overRelay := r.Ticks / relayTime(c, relayTicks[c.Name], seed)
		figures := []float64{r.Ticks, r.Peak, r.Jitter, r.LoadError, overPID, r.Sensitivity, r.Overshoot, seconds, overRelay}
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

// relayTime returns the ticks of a relay test: the published ones if there are any. It is NaN for a coupled plant.
func relayTime(c Case, published int, seed uint64) float64 {
	if published > 0 {
		return float64(published)
	}
	if c.Loops() > 1 {
		return math.NaN()
	}
	relay, err := Relay(c, Usual(), seed)
	if err != nil {
		return math.NaN()
	}
	return float64(relay.Ticks)
}

func sweepOptions(t *testing.T, suite string) Options {
	o := ColdStart()
	switch suite {
	case "loads", "coupled":
		o.Conditions.Cold = false
		o.NoHints = false
	case "cold", "multi":
	case "noisy":
		o.Conditions.Noise *= 10
	case "drift":
		o.Conditions.Drift = 0.01
	case "backlash":
		o.Conditions.Backlash = 2
	case "curved":
		o.Conditions.Curve = 0.3
	case "fast":
		o.Conditions.Oversample = 10
	default:
		t.Fatalf("FIELD is %q; it must be loads, cold, coupled, multi, noisy, drift, backlash, curved or fast", suite)
	}
	o.Config = testkit.ConfigKeys()
	return o
}

func sweepCases(coupled bool, seed uint64) (chosen []Case) {
	cases := Batch()
	if coupled {
		cases = coupledCases()
	}
	if n := testkit.Setting("RANDOM_PLANTS", 0); n > 0 {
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
		if i%testkit.Setting("EVERY", 1) == 0 && (only == "" || named) {
			chosen = append(chosen, c)
		}
	}
	return chosen
}
