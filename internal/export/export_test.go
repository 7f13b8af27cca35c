package export

import (
	"encoding/json"
	"math"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/study/field"
	"github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

func solved(t *testing.T, problem string) Source {
	t.Helper()
	p := testkit.Must(plant.ReadProblem(strings.NewReader(problem)))
	return Source{Name: "rig", Result: testkit.Must(synthesize.Solve(t.Context(), p, synthesize.Options{}))}
}

const unstable = `{"A":[[1.05]],"B":[[0.1]],"Q":[[1]],"R":[[1]],"W":[[1e-8]],"E":[[1]],"D":[[0.002,0],[0,0.002]],"period":"1s"}`

func TestAnUnstablePlantIsHeld(t *testing.T) {
	t.Parallel()
	source := solved(t, unstable)
	g, _, h := gainsOf(t, written(t, source, "pid"))
	header := launch(t, source)
	var integral, derivative, last float64
	for form, law := range map[string]func(x float64) float64{
		"c": func(x float64) float64 { return header.law(x, 0) },
		"pid": func(x float64) float64 {
			integral -= g.Ki * h * x
			derivative = (g.Filter*derivative - g.Kd*(x-last)) / (g.Filter + h)
			last = x
			return -g.Kp*x + integral + derivative
		},
	} {
		x := 0.1
		for range 500 {
			x = 1.05*x + 0.1*law(x)
		}
		if !(math.Abs(x) < 1e-3) {
			t.Errorf("under %s the plant ends at %g", form, x)
		}
	}
}

func TestWhatDoesNotApplySaysWhy(t *testing.T) {
	t.Parallel()
	const set = `"E":[[1,0],[0,1]],"D":[[0.001,0,0],[0,0.001,0],[0,0,0.001]],"period":"1s"`
	for _, c := range []struct{ problem, form, why string }{
		{`{"A":[[1.1]],"B":[[1]],"Q":[[1]],"R":[[1]],"eps_a":0.1,"eps_b":20}`, "c", "holds no controller"},
		{`{"A":[[0.9]],"B":[[1]],"Q":[[1]],"R":[[1]],"eps_a":0.01,"eps_b":0.01,"period":"1s"}`, "pid", "two balls"},
		{`{"A":[[0.9,0.1],[0,0.8]],"B":[[0],[1]],"Q":[[1,0],[0,1]],"R":[[1]],` + set + `}`, "pid", "2 sensors need a PID each"},
		{strings.Replace(unstable, "1s", "10ms", 1), "klipper", "the firmware samples every 0.3 s"},
		// Both inputs do the same at rest, so no two integrators can be stable.
		{`{"A":[[0.9,0],[0,0.8]],"B":[[0.1,0.1],[0.2,0.2]],"Q":[[1,0],[0,1]],"R":[[1,0],[0,1]],"E":[[1,0],[0,1]],
		   "D":[[0.01,0,0,0],[0,0.01,0,0],[0,0,0.01,0],[0,0,0,0.01]],"period":"1s"}`, "pid", "no pairing"},
	} {
		_, err := Write(t.Context(), solved(t, c.problem), c.form)
		wantRefusal(t, err, c.why)
	}
}

func TestBadRequestsNameTheWayOut(t *testing.T) {
	t.Parallel()
	source := solved(t, strings.Replace(unstable, `,"period":"1s"`, "", 1))
	for form, want := range map[string]string{"plc": "choose pid", "pid": "--period"} {
		if _, err := Write(t.Context(), source, form); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: the error is %v", form, err)
		}
	}
}

func TestTheModelAnswersAStepAsThePlantDoes(t *testing.T) {
	t.Parallel()
	var m modelFile
	if err := json.Unmarshal([]byte(written(t, tune(t, heater).Source, "model")), &m); err != nil {
		t.Fatal(err)
	}
	testkit.Near(t, "the reading at rest", m.Y0[0], held+m.U0[0]-heater.Hold, 0.01)
	process := field.NewProcess(heater, field.Conditions{}, 1)
	y, x := process.Rest(), la.New(len(m.A), 1)
	for range 200 / int(m.Step) {
		for range int(m.Step) {
			process.Advance(y, []float64{heater.Hold + 1})
		}
		x = la.FromRows(m.B).AddMul(1, la.FromRows(m.A), x)
		if got, want := la.Mul(la.FromRows(m.C), x).V[0], y[0]-held; math.Abs(got-want) > 0.05 {
			t.Fatalf("the model gives %.3f where the plant gives %.3f", got, want)
		}
	}
}
