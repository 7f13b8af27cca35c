package export

import (
	"errors"
	"math"
	"strings"
	"sync"
	"testing"

	"github.com/coarseid/coarseid/internal/control/pid"
	"github.com/coarseid/coarseid/internal/study/field"
	"github.com/coarseid/coarseid/internal/study/rig"
)

// The field's processes hold 60, and start from 20.
const held, cold = 60.0, 20.0

// heater has lags of 40 s and 8 s, and 3 s of dead time.
var heater = field.Case{Name: "heater", Tick: 1, Hold: 40, Paths: [][]field.Path{{{Num: []float64{1}, Den: []float64{320, 48, 1}, Delay: 3}}}}

// tuned is what the daemon made of a case.
type tuned struct {
	Source
	daemon field.Result
}

var tunings sync.Map

// tune lets the daemon tune a case from cold, once for all tests.
func tune(t *testing.T, c field.Case) tuned {
	t.Helper()
	once, _ := tunings.LoadOrStore(c.Name, sync.OnceValue(func() (out tuned) {
		o := field.ColdStart()
		o.Config["identify.trials"] = "200"
		o.Tuned = func(r *rig.Rig) {
			goal := r.Config.Goal()
			out.Source = Source{Result: r.Report.Result, Name: "rig", Sensors: goal.Sensors, Actuators: goal.Actuators}
		}
		out.daemon = field.Trial(t.Context(), c, o, 1)
		return out
	}))
	out := once.(func() tuned)()
	if !out.daemon.Passed() {
		t.Fatalf("%s: %s", c.Name, out.daemon.Failure)
	}
	return out
}

func written(t *testing.T, s Source, form string) string {
	t.Helper()
	out, err := Write(t.Context(), s, form)
	if err != nil {
		t.Fatal(err)
	}
	return string(out.Text)
}

// twoZones has two heaters, each of which gives the other's sensor half of what it gives its own.
func twoZones(name string) field.Case {
	own := field.Path{Num: []float64{1}, Den: []float64{30, 1}, Delay: 2}
	other := field.Path{Num: []float64{0.5}, Den: []float64{45, 1}, Delay: 3}
	return field.Case{Name: name, Tick: 1, Hold: 50, Paths: [][]field.Path{{own, other}, {other, own}}}
}

// afterLoad runs loops that start at their setpoints, with a load on the first input. It returns the largest error of each half of the run.
func afterLoad(c field.Case, law func(readings []float64) []float64) (early, late float64) {
	const settling, half = 400, 300
	process := field.NewProcess(c, field.Usual(), 2)
	y := process.Rest()
	for k := -settling; k < 2*half; k++ {
		if k == 0 {
			process.Load[0] = -10
			early = 0
		}
		process.Advance(y, law(process.Read(y)))
		for _, v := range y {
			if k < half {
				early = max(early, math.Abs(v-held))
			} else {
				late = max(late, math.Abs(v-held))
			}
		}
	}
	return early, late
}

func wantRefusal(t *testing.T, err error, words string) {
	t.Helper()
	if refusal := new(pid.Refusal); !errors.As(err, &refusal) || !strings.Contains(refusal.Reason, words) {
		t.Errorf("the error is %v, want a refusal with %q", err, words)
	}
}
