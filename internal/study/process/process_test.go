package process

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/testkit"
)

func TestSteadyStates(t *testing.T) {
	for _, c := range []struct {
		name       string
		u          []float64
		load, want float64 // The latter is of the first sensor.
	}{
		{"cstr", []float64{300}, 0, 324.475}, // The operating points of these two are published.
		{"ph", []float64{15.55}, 0, 7},
		{"valve_tank", []float64{70}, 1, square(3 * math.Pow(50, -0.3) / 1.15)},
		{"fan", []float64{25}, 1, 0.8 * 900 / 4},
		{"pump", []float64{40}, 1, math.Sqrt((32 - 23) / 0.003)},
		{"exchanger", []float64{40}, 1, 15 + 36/0.65},
		{"solar", []float64{4}, 1, 15 + 0.85*45/0.8},
		{"sheath", []float64{39}, 1, 20 + 30*39/13},
		{"shell", []float64{0.1, 0.2, -0.1}, 1, 0.405 + 0.354 - 0.588 + 0.3},
		{"motor_speed", []float64{5.7}, 1, 100 * 30 / math.Pi},
		{"cone", []float64{45}, 1, 25},
		{"dilution", []float64{1}, 1, 40},
		{"chiller", []float64{650.0 / 12}, 1, 5},
		{"furnace", []float64{(1.5*580 + 8e-10*(math.Pow(873.15, 4)-math.Pow(293.15, 4))) / 60}, 0, 600},
		{"column", []float64{0.1, 0.05}, 1, 1.28 - 0.945 + 0.76},
		{"rooms", []float64{24, 16, 28}, 0, 15},
	} {
		b := coldBody(testkit.Must(find(c.name)))
		b.load = c.load
		for range 1000 {
			b.advance(c.u)
		}
		testkit.Near(t, c.name, b.outputs()[0], c.want, 1e-3)
	}
}

func TestAPipesDeadTimeIsItsVolumeOverTheFlow(t *testing.T) {
	for _, flow := range []float64{0.4, 3} {
		p := pipe{parcels: []parcel{{}}}
		var out float64
		for k := 1.0; k <= 200; k++ {
			out = p.pass(k, flow, 20)
		}
		testkit.Near(t, "the delay of a ramp", 200-out, 20/flow, 1e-9)
	}
}

func TestTheStepFitAndItsSetting(t *testing.T) {
	response := make([]float64, 60)
	for k := range response {
		response[k] = -2 * (1 - math.Exp(-max(float64(k+1)-3.5, 0)/10))
	}
	s := fitStep(response, false).simc(false)
	testkit.Near(t, "gain", s.Gain, 10/(-2*8.0), 0.01)
	testkit.Near(t, "reset", s.Reset, 10, 0.01)
}

func TestThePIHoldsEveryPlant(t *testing.T) {
	for _, name := range slices.Concat(Names(), Others()) {
		d := testkit.Must(find(name))
		var chosen []string
		if slices.Contains(Names(), name) {
			chosen = []string{"hold"} // Some of these are too curved for one PI to manage every scene.
		}
		pi := commission(d, 1)
		for _, f := range play(t.Context(), pi, pi.bench, testkit.Must(d.script(chosen))) {
			if !(f.Trouble == "" && f.Swing < harmlessSwing && f.Offset < harmlessOffset) {
				t.Errorf("%s: %+v", name, f)
			}
		}
	}
}

func TestAVariedPlantRestsAtItsSetpoint(t *testing.T) {
	d := testkit.Must(find("fan"))
	d.vary(2)
	if d.home() == fan().sensors[0].setpoint {
		t.Error("the operating point has not moved")
	}
	testkit.Near(t, "setpoint", d.home(), 900*square(d.actuators[0].nominal/50), 1e-3)
}

func TestAShuffledConfigStillReachesEachActuator(t *testing.T) {
	c := Case{Seed: 1, Shuffled: true, Keys: map[string]string{"actuators.Q1.max": "80"}}
	d := testkit.Must(join(t.Context(), testkit.Must(find("tclab")), c))
	d.rig.Plant.Step([]float64{2, 1})
	if last := d.rig.Config.Actuators[1]; last.Name != "Q1" || *last.Max != 80 || !slices.Equal(d.trace.U[0], []float64{1, 2}) {
		t.Errorf("the last actuator is %+v, and the plant got %v", last, d.trace.U)
	}
}

func TestOnlyWhatThePIDoesBetterIsAComplaint(t *testing.T) {
	r := Result{
		End:  loop.Event{Event: "deployed"},
		Ours: Scenes{{Scene: "load", IAE: 3}, {Scene: "+10", Overshoot: 40}, {Scene: "+40", Trouble: "tripped"}, {Scene: "-40", Swing: 0.1}},
		PI:   Scenes{{Scene: "load", IAE: 1}, {Scene: "+10", Overshoot: 30}, {Scene: "+40", Trouble: "crossed a limit"}, {Scene: "-40"}},
	}
	r.sumUp()
	want := []string{"-40: still swings by 10% of the range", "3.0 times the PI's error after a load"}
	if !slices.Equal(r.Complaints, want) {
		t.Errorf("the complaints are %q, want %q", r.Complaints, want)
	}
}

func TestABadCaseIsRefused(t *testing.T) {
	for word, c := range map[string]Case{
		"fun":     {Name: "fun"},
		"+20":     {Name: "fan", Scenes: []string{"+20"}},
		"trails":  {Name: "fan", Keys: map[string]string{"identify.trails": "200"}},
		"sensors": {Name: "fan", Keys: map[string]string{"sensors.q.max": "1"}},
	} {
		if _, err := Try(t.Context(), c); err == nil || !strings.Contains(err.Error(), word) {
			t.Errorf("%+v gives %v", c, err)
		}
	}
}

func TestTheFanIsTunedAndTheSeedDecidesHow(t *testing.T) {
	c := Case{Name: "fan", Scenes: []string{"load"}}
	r := testkit.Must(Try(t.Context(), c))
	if !r.Tuned() || r.CrossedTuning != "" || len(r.Ours) != 3 || !(r.LoadRatio > 0) {
		t.Fatal(r)
	}
	if takeover := r.Ours[0].From; takeover != int(r.End.K)+1 {
		t.Errorf("the controller was deployed at tick %d, but its first row is %d", r.End.K, takeover)
	}
	if again := testkit.Must(Try(t.Context(), c)); !reflect.DeepEqual(r.Trace, again.Trace) {
		t.Errorf("%v, and then %v", r, again)
	}
}
