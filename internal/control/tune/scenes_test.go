package tune

import (
	"context"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
)

// handMade returns a tuner whose best model is y⁺ = pole·y + 0.1u, about a reading of 40 and an input of 30.
// The actuator goes from 10 to 110, and the data end at rest, with a spread of 4 in the sensor and 10 in the input.
func handMade(pole float64) *tuner {
	best := &identify.Estimate{Model: plant.Model{A: plant.Matrix{{pole}}, B: plant.Matrix{{0.1}}, W: plant.Matrix{{1e-12}}}}
	best.Model.Layout = plant.Layout{Sensors: []string{"y"}, Actuators: []string{"u"}, X0: []float64{40}, U0: []float64{30}}
	best.Diagnostics = identify.Diagnostics{Order: identify.Order{Lags: 1, InputLags: 1}, Spread: []float64{4, 10}, Samples: 1000}
	goal := Goal{Sensors: []plant.Sensor{{Name: "y", Setpoint: new(40.0)}}, Actuators: []plant.Actuator{{Name: "u", Min: 10, Max: 110, Safe: 10}}}
	t := &tuner{Job: &Job{Goal: goal}, report: &Report{}, best: best}
	t.lastRun = plant.Run{X: plant.Matrix{{40}, {40}}, U: plant.Matrix{{30}}}
	return t
}

// gainOn certifies u = gain·y on the tuner's best model, which it takes as exact.
func gainOn(t *tuner, gain float64) *safety.Certificate {
	problem := &plant.Problem{Model: t.best.Model, Q: plant.Matrix{{1}}, R: plant.Matrix{{1}}}
	return Must(safety.Certify(context.Background(), problem, &plant.Law{K: plant.Matrix{{gain}}}))
}

// staged returns a rehearsal that is ready for its first scene.
func staged(t *tuner, cert *safety.Certificate) *rehearsal {
	r := Must(t.newRehearsal(cert))
	Must(r.controller.Aim(t.Sensors))
	r.usePlant(&t.best.Model, feedback.Theta(&t.best.Model))
	return r
}

func TestScenesUseOnlyPartOfTheRoomThatThereIs(t *testing.T) {
	// Under a gain of −4 a load moves the stable plant by a fifth of its size, and a setpoint takes as much input as it moves.
	for _, c := range []struct {
		name       string
		pole       float64
		change     func(*tuner)
		load, step float64
	}{
		{"with room", 0.9, func(t *tuner) { t.Sensors[0].Min = new(0.0) }, -15, 4},
		{"near the sensor's max", 0.9, func(t *tuner) { t.Sensors[0].Max = new(45.0) }, -10, -2},
		{"near the sensor's min", 0.9, func(t *tuner) { t.Sensors[0].Min, t.Sensors[0].Max = new(35.0), new(46.0) }, -10, 2},
		{"nearer to the max", 0.9, func(t *tuner) { t.Sensors[0].Min, t.Sensors[0].Max = new(34.0), new(45.0) }, -10, -2},
		{"near the actuator's min", 0.9, func(t *tuner) { t.Sensors[0].Min, t.Sensors[0].Setpoint = new(0.0), new(25.0) }, -15, 2},
		{"near the actuator's max", 0.9, func(t *tuner) { t.Sensors[0].Min, t.Sensors[0].Setpoint = new(0.0), new(115.0) }, 15, 2},
		{"just under mid-range", 0.9, func(t *tuner) { t.Sensors[0].Min, t.Sensors[0].Setpoint = new(0.0), new(69.0) }, -15, 4},
		{"on an unstable plant", 1.1, func(t *tuner) { t.Sensors[0].Min = new(0.0) }, -2, 4},
		{"on one that may only integrate", feedback.MarginalRadius, func(t *tuner) { t.Sensors[0].Min = new(0.0) }, -15, 4},
	} {
		t.Run(c.name, func(t *testing.T) {
			tuned := handMade(c.pole)
			c.change(tuned)
			cert := gainOn(tuned, -4)
			s := staged(tuned, cert).writeScript(cert)
			Near(t, "the load", s.loads[0], c.load, 1e-6)
			Near(t, "the step", *s.setpoints[0][0].Setpoint-*tuned.Sensors[0].Setpoint, c.step, 1e-6)
		})
	}
}

func TestScenesOfAPairCrossToTheOtherSide(t *testing.T) {
	// The heater holds the plant with so much of its range. Its safe value is no limit, so a step down is whole.
	for _, c := range []struct{ work, min, max, step float64 }{{1, 0, 1000, 4}, {1, -1000, 100, -4}, {95, 0, 1000, 2}} {
		tuned := handMade(0.9)
		model := &tuned.best.Model
		model.B = plant.Matrix{{0.1, -0.1}}
		model.Actuators = []string{"u", "cooler"}
		model.U0 = []float64{10 + c.work, 0}
		tuned.Actuators = append(tuned.Actuators, plant.Actuator{Name: "cooler", Max: 100, Opposes: "u"})
		tuned.Sensors[0].Min = &c.min
		tuned.Sensors[0].Max = &c.max
		problem := &plant.Problem{Model: *model, Q: plant.Matrix{{1}}, R: la.Eye(2).Rows(), Pairs: []plant.Pair{{0, 1}}}
		law := &plant.Law{K: plant.Matrix{{-9}, {0}}, Sides: []plant.Law{{K: plant.Matrix{{0}, {9}}}}}
		cert := Must(safety.Certify(t.Context(), problem, law))
		s := staged(tuned, cert).writeScript(cert)
		Near(t, "the load", s.loads[0], c.work+10, 1e-6)
		Near(t, "the step", *s.setpoints[0][0].Setpoint-40, c.step, 1e-6)
	}
}

func TestScenesStepOnlySensorsThatHaveASetpoint(t *testing.T) {
	tuned := handMade(0.9)
	tuned.Sensors[0].Setpoint = nil
	cert := gainOn(tuned, -4)
	if s := staged(tuned, cert).writeScript(cert); len(s.setpoints) != 0 || len(s.loads) != 1 {
		t.Errorf("the script is %+v", s)
	}
}

func TestScenesLastTenTimeConstants(t *testing.T) {
	for pole, want := range map[float64]int{0.5: shortestScene, 0.96875: 320, 0.999: longestScene} {
		tuned := handMade(pole)
		if r := staged(tuned, gainOn(tuned, 0)); r.ticks != want {
			t.Errorf("with a pole at %g a scene has %d steps", pole, r.ticks)
		}
	}
}

func TestScenesFollowTicksOnlyWhereTimeMattersToAnActuator(t *testing.T) {
	for a, want := range map[plant.Actuator]int{{}: 1, {Step: 5}: 1, {Cycle: 3}: 6, {Rate: 1}: 6, {Opposes: "v"}: 6} {
		tuned := &tuner{Job: &Job{Stride: 6, Goal: Goal{Actuators: []plant.Actuator{a}}}}
		if got := tuned.rehearsedStride(); got != want {
			t.Errorf("%+v is followed for %d ticks", a, got)
		}
	}
}

func TestRehearsalRefusesACrossingOfEitherLimit(t *testing.T) {
	// A gain of −17 puts the pole at −0.8, so a start 1 off goes 0.8 past the setpoint.
	for _, c := range []struct {
		start, min, max float64
		want            string
	}{
		{41, 39.3, 50, "y crosses its limit of 39.3 at the takeover"},
		{41, 39.1, 50, ""},
		{39, 30, 40.7, "y crosses its limit of 40.7 at the takeover"},
		{39, 30, 40.9, ""},
	} {
		tuned := handMade(0.9)
		tuned.Sensors[0].Min = &c.min
		tuned.Sensors[0].Max = &c.max
		tuned.lastRun = plant.Run{X: plant.Matrix{{40}, {40}, {c.start}}, U: plant.Matrix{{30}, {30}}}
		refusal := tuned.rehearse(gainOn(tuned, -17))
		wantRefusal(t, refusal, c.want)
		if refusal != nil && !refusal.MoreData {
			t.Error("more data are not asked for")
		}
	}
}

func TestRehearsalAllowsAReadingOnItsLimit(t *testing.T) {
	r := &rehearsal{Goal: Goal{Sensors: []plant.Sensor{{Min: new(1.0)}, {Max: new(2.0)}}}, z: []float64{1, 2}}
	if err := r.checkSensors(r.z); err != nil {
		t.Error(err)
	}
}

func TestRehearsalNeedsTheActuatorsRange(t *testing.T) {
	tuned := handMade(0.9)
	tuned.Sensors[0].Max = new(0.0)
	wantRefusal(t, tuned.rehearse(gainOn(tuned, -4)), "crosses its limit")
	tuned.Actuators[0] = plant.Actuator{Name: "u"}
	wantRefusal(t, tuned.rehearse(gainOn(tuned, -4)), "")
}

func TestRehearsalRefusesAnUnstablePlantThatNoiseTakesOutOfReach(t *testing.T) {
	// The actuator can hold the plant up to 20 over its target. The data's end is far beyond that, and must not count.
	for sigma, want := range map[float64]string{0.1: "", 30: "y is lost once the actuators saturate at the takeover"} {
		tuned := handMade(1.1)
		tuned.best.Model.W[0][0] = sigma * sigma
		tuned.lastRun.X[1][0] = 500
		wantRefusal(t, tuned.rehearse(gainOn(tuned, -6)), want)
	}
	r := staged(handMade(1.1), gainOn(handMade(1.1), -6))
	for off, lost := range map[float64]bool{3999: false, -3999: false, 4000: true, -4000: true, math.NaN(): true} {
		r.z[0] = 40 + off
		if err := r.checkSensors([]float64{40}); (err != nil) != lost {
			t.Errorf("%g off: %v", off, err)
		}
	}
}

// withRefits gives a tuner a refit y⁺ = 0.9y + b·u for each b.
func withRefits(t *tuner, gains ...float64) *tuner {
	t.best.Model.Mean = []float64{40, 30}
	for _, b := range gains {
		t.best.Refits = append(t.best.Refits, plant.Matrix{{0.9, b}})
	}
	return t
}

func TestRehearsalExcusesOneStableRefit(t *testing.T) {
	// From 41, a gain of −9 lands on the setpoint. A strong plant goes 0.72 past it, and a wild one is unstable.
	const usual, strong, wild = 0.1, 0.18, 0.3
	for _, c := range []struct {
		refits []float64
		want   string
	}{
		{[]float64{usual, strong, usual}, ""},
		{[]float64{usual, strong, usual, strong}, "crosses its limit of 39.5"},
		{[]float64{wild, wild, strong, wild}, ""},
		{append(slices.Repeat([]float64{usual}, rehearsedRefits-1), strong, strong), ""},
	} {
		tuned := withRefits(handMade(0.9), c.refits...)
		tuned.Sensors[0].Min = new(39.5)
		tuned.lastRun.X[1][0] = 41
		wantRefusal(t, tuned.rehearse(gainOn(tuned, -9)), c.want)
	}
}

func TestSceneKnowsWhenAnInputIsOverHalfWayToALimit(t *testing.T) {
	// Under a gain of −4 the input rises without overshoot to 0.8 of a load. It has 80 of room above, and 20 below.
	for load, busy := range map[float64]bool{-49: false, -51: true, 12: false, 13: true} {
		tuned := handMade(0.9)
		r := staged(tuned, gainOn(tuned, -4))
		r.start()
		r.load[0] = load
		if err := r.play("under a load"); err != nil || r.strained != busy {
			t.Errorf("under a load of %g, strained is %v: %v", load, r.strained, err)
		}
		Near(t, "the reading", r.z[0], 40+load/5, 1e-6)
	}
}

func TestSceneIsJudgedOnceItsNoiseHasEnded(t *testing.T) {
	tuned := handMade(0.9)
	tuned.best.Model.W[0][0] = 100 // While it lasts, this throws the input from limit to limit.
	r := staged(tuned, gainOn(tuned, -9))
	r.start()
	if err := r.play("at rest"); err != nil || !r.strained {
		t.Errorf("strained is %v: %v", r.strained, err)
	}
	judged := r.inputs.Row(0)
	if len(judged) != shortestScene/3 || math.Abs(stat.Mean(judged, nil)-30) > 1e-6 {
		t.Errorf("the judged inputs are %v", judged)
	}
}

func TestSceneEndsInARefusalIfAnInputStillSwingsToALimit(t *testing.T) {
	// On a plant three times as strong, the law that was deadbeat has its pole at −1.8.
	for b, oscillating := range map[float64]bool{0.1: false, 0.3: true} {
		tuned := withRefits(handMade(0.9))
		r := staged(tuned, gainOn(tuned, -9))
		r.usePlant(&tuned.best.Model, la.FromRows([][]float64{{0.9, b}}))
		err := r.perform(script{})
		if (err != nil) != oscillating || oscillating && err.Error() != "u saturates and oscillates at the takeover" {
			t.Errorf("with an effect of %g: %v", b, err)
		}
	}
}

func TestRehearsalPlaysEachSceneOfItsScript(t *testing.T) {
	tuned := handMade(0.9)
	tuned.Sensors[0].Max = new(45.0)
	at := func(setpoint float64) [][]plant.Sensor { return [][]plant.Sensor{{{Setpoint: &setpoint}}} }
	for _, c := range []struct {
		script script
		want   string
	}{
		{script{[]float64{24}, at(44.9)}, ""},
		{script{[]float64{26}, at(44.9)}, "y crosses its limit of 45 under a load"},
		{script{[]float64{24}, at(45.1)}, "y crosses its limit of 45 after a new setpoint"},
	} {
		got := ""
		if err := staged(tuned, gainOn(tuned, -4)).perform(c.script); err != nil {
			got = err.Error()
		}
		if got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}

func TestRehearsalStartsWhereTheDataEnd(t *testing.T) {
	tuned := handMade(0.9)
	model := &tuned.best.Model
	model.A = plant.Matrix{{0.9, 0, 0.1}, {1, 0, 0}, {0, 0, 0}}
	model.B = plant.Matrix{{0}, {0}, {1}}
	model.W = la.Eye(3).Rows()
	model.X0 = []float64{40, 40, 30}
	model.Lags = 2
	model.InputLags = 2
	cert := Must(safety.Certify(t.Context(), &plant.Problem{Model: *model, Q: model.W, R: plant.Matrix{{1}}}, &plant.Law{K: plant.Matrix{{0, 0, 0}}}))
	for _, steps := range []int{1, 2 * safety.PastTicks} {
		tuned.lastRun = plant.Run{X: plant.Matrix{{0}}}
		for k := 1; k <= steps; k++ {
			tuned.lastRun.X = append(tuned.lastRun.X, []float64{float64(k)})
			tuned.lastRun.U = append(tuned.lastRun.U, []float64{20 + float64(k)/100})
		}
		r := staged(tuned, cert)
		r.start()
		end := float64(steps)
		if want := []float64{end, end - 1, 20 + end/100}; !slices.Equal(r.z[:3], want) || r.bank.InForce()[0] != want[2] {
			t.Errorf("after %d steps the state is %v, under %v", steps, r.z[:3], r.bank.InForce())
		}
	}
}

func TestRehearsalsRefitAgreesWithTheModelAtTheDatasMean(t *testing.T) {
	tuned := handMade(0.9)
	tuned.best.Model.Mean = []float64{50, 60}
	r := staged(tuned, gainOn(tuned, -4))
	r.usePlant(&tuned.best.Model, la.FromRows([][]float64{{0.7, 0.3}}))
	Near(t, "the next reading", r.constant[0]+0.7*50+0.3*60, 40+0.9*10+0.1*30, 1e-12)
}

func TestRehearsalTakesOnlyLargeTurnsAtALimitForOscillation(t *testing.T) {
	valve := plant.Actuator{Min: 10, Max: 110}
	relay := plant.Actuator{Min: 10, Max: 110, Cycle: 10, MinOn: 1, MinOff: 3}
	for _, c := range []struct {
		a    plant.Actuator
		u    []float64
		want bool
	}{
		{valve, []float64{10, 31, 10}, true},
		{valve, []float64{110, 89, 110}, true},
		{valve, []float64{10, 30, 10, 30}, false},
		{valve, []float64{110, 90, 110, 90}, false},
		{valve, []float64{11, 109, 11, 109}, false},
		{valve, []float64{10, 40, 70, 110}, false},
		{valve, []float64{110, 70, 40, 10}, false},
		{valve, []float64{10, 40, 60, 45, 39}, true},
		{valve, []float64{110, 80, 60, 75, 81}, true},
		{valve, []float64{10, 60, 40}, false},
		{valve, []float64{110, 60, 80}, false},
		{relay, []float64{10, 59, 10}, false},
		{relay, []float64{10, 61, 10}, true},
	} {
		if got := oscillates(c.u, c.a, 10); got != c.want {
			t.Errorf("%v with a cycle of %d: got %v", c.u, c.a.Cycle, got)
		}
	}
}

func TestRehearsalJudgesARelayByItsWish(t *testing.T) {
	r := &rehearsal{Goal: Goal{Actuators: []plant.Actuator{{Max: 100, Cycle: 4}, {Max: 100, Rate: 1}}}}
	if got := r.withoutRipple([]float64{25, 25}, []float64{7, 7}); !slices.Equal(got, []float64{7, 25}) {
		t.Errorf("got %v", got)
	}
}
