package autotune_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/coarseid/coarseid/autotune"
	"github.com/coarseid/coarseid/internal/files/example"
	"github.com/coarseid/coarseid/internal/study/rig"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/sim"
	"github.com/coarseid/coarseid/safety"
	"github.com/coarseid/coarseid/synthesize"
)

// request holds Tune's arguments.
type request struct {
	data      plant.Data
	sensors   []plant.Sensor
	actuators []plant.Actuator
	period    time.Duration
	autotune.Options
}

func (r *request) tune(ctx context.Context) (*autotune.Result, error) {
	return autotune.Tune(ctx, r.data, r.sensors, r.actuators, r.period, r.Options)
}

func (r *request) loop(design *synthesize.Result) *autotune.Loop {
	return Must(autotune.NewLoop(design, r.sensors, r.actuators, safety.Rules{}))
}

// heater rests 5 °C above the room for each volt.
func heater(room float64) sim.Dynamics {
	return Must(sim.Linear(plant.Matrix{{0.98}}, plant.Matrix{{0.1}}, nil, []float64{0.02 * room}))
}

func start(d sim.Dynamics) *sim.Plant {
	return Must(sim.New(d, sim.Options{SensorNoise: []float64{0.02}, Seed: 1}))
}

// logOf records a plant under random levels, each of which is held for some ticks. The room, if not nil, is changed and recorded too.
func logOf(p *sim.Plant, ticks, hold int, room func(tick int) float64) *request {
	var run plant.Run
	rng, u := Rand(1), 0.0
	for k := range ticks {
		if k%hold == 0 {
			u = 10 * rng.Float64()
		}
		run.X = append(run.X, p.Read())
		run.U = append(run.U, []float64{u})
		if room != nil {
			run.D = append(run.D, []float64{room(k)})
			p.Dynamics = heater(room(k))
		}
		p.Step(run.U[k])
	}
	return &request{
		data:      plant.Data{Runs: []plant.Run{run}},
		sensors:   []plant.Sensor{{Name: "t", Min: new(-10.0), Max: new(90.0), Setpoint: new(45.0), Track: true}},
		actuators: []plant.Actuator{{Name: "q", Min: 0, Max: 10}},
		period:    time.Second,
		Options:   autotune.Options{Trials: 200},
	}
}

func heaterLog() *request { return logOf(start(heater(20)), 600, 30, nil) }

var tunedHeater = sync.OnceValue(func() *autotune.Result { return Must(heaterLog().tune(context.Background())) })

// drive runs a loop, and returns the true state's largest distance from a value.
func drive(t *testing.T, l *autotune.Loop, p *sim.Plant, ticks int, want float64) (worst float64) {
	t.Helper()
	for range ticks {
		u, trip := l.Step(p.Read())
		if trip.Fault != safety.NoFault {
			t.Fatal(trip)
		}
		p.Step(u)
		worst = max(worst, math.Abs(p.X[0]-want))
	}
	return worst
}

func TestTheSameDataGiveTheDaemonsControllerAndItsInputs(t *testing.T) {
	for name, keys := range map[string]map[string]string{
		"heater":    {"excite.rollouts": "5", "sim.rest": "45"},
		"kettle":    {"excite.rollouts": "25", "excite.length": "48", "sim.rest": "[40, 0, 40]", "sim.a": "[[0.99, 0.002436, 0], [0, 0.7165, 0], [0.4866, 0, 0.5134]]"},
		"laplacian": {"identify.offset": "true"},
	} {
		t.Run(name, func(t *testing.T) {
			keys["identify.trials"] = "200"
			keys["identify.on_start"] = "true"
			cfg := Must(example.Config(name, keys))
			daemon := Must(rig.New(t.Context(), cfg, 1))
			deployed := daemon.Await(5000)
			if deployed.Event != "deployed" {
				t.Fatal(deployed)
			}
			r := request{daemon.Job.Data, cfg.Goal().Sensors, cfg.Goal().Actuators, cfg.Tick.Period,
				autotune.Options{Trials: 200, Seed: daemon.Job.Identify.Seed, Lags: cfg.Identify.Lags}}
			if name == "heater" { // The config leaves these to their defaults.
				r.actuators[0].Trim = 0
				r.actuators[0].Sigma = 0
			}
			result := Must(r.tune(t.Context()))
			if id := result.Certificate.ID(); id != deployed.ControllerID {
				t.Fatalf("the controller is %s, and the daemon's %s", id, deployed.ControllerID)
			}

			// Both start afresh on the same readings, of which a few are lost.
			daemon = daemon.Fork(Must(cfg.Simulator(2)))
			own := r.loop(result.Result)
			var u []float64
			daemon.Link = func(s *plant.Sample) bool {
				if s.K%50 == 49 {
					u, _ = own.Step(nil)
					return false
				}
				u, _ = own.Step(s.X)
				return true
			}
			for k := range 300 {
				daemon.Tick()
				if !slices.Equal(u, daemon.Input.U) {
					t.Fatalf("at tick %d the input is %v, and the daemon's %v", k, u, daemon.Input.U)
				}
			}
		})
	}
}

func TestALoopFromALogHoldsItsSetpointUnderALoad(t *testing.T) {
	result := tunedHeater()
	if result.Certificate.Problem().Objective() != plant.LoadsObjective || result.Summary == nil || result.Warnings != nil {
		t.Fatalf("the result is %+v", result)
	}
	// The controller goes through its file, as it would for a restart.
	loop, p := heaterLog().loop(Must(synthesize.Load(t.Context(), Must(json.Marshal(result))))), start(heater(20))
	drive(t, loop, p, 300, 45)
	p.Dynamics = heater(10)
	dip := drive(t, loop, p, 300, 45)
	if left := drive(t, loop, p, 300, 45); dip > 3 || left > 0.1 {
		t.Errorf("a load of 10 °C dips by %.3g, and leaves %.3g", dip, left)
	}
	if shortfall := Must(loop.Aim("t", 35)); shortfall != "" {
		t.Error(shortfall)
	}
	drive(t, loop, p, 300, 35)
	if left := drive(t, loop, p, 100, 35); left > 0.1 {
		t.Errorf("a new setpoint is missed by %.3g", left)
	}
	x := p.Read()
	if n := testing.AllocsPerRun(5, func() { loop.Step(x) }); n != 0 {
		t.Errorf("a step makes %g allocations", n)
	}
	if Must(loop.Aim("t", 85)) == "" {
		t.Error("a setpoint out of reach has no shortfall")
	}
}

func TestALoopIsSupervised(t *testing.T) {
	loop, p := heaterLog().loop(tunedHeater().Result), start(heater(20))
	drive(t, loop, p, 300, 45)
	// untilTrip runs the plant with readings from a faulty sensor.
	untilTrip := func(read func() []float64, want safety.Fault) {
		t.Helper()
		for range 200 {
			u, trip := loop.Step(read())
			p.Step(u)
			if trip.Fault != safety.NoFault {
				if trip.Fault != want || u[0] != 0 {
					t.Fatalf("the trip is %+v, with the input %v", trip, u)
				}
				return
			}
		}
		t.Fatalf("there is no trip, and the plant is at %g", p.X[0])
	}
	recovers := func() {
		t.Helper()
		for range 300 {
			u, _ := loop.Step(p.Read())
			p.Step(u)
		}
		Near(t, "the miss afterwards", drive(t, loop, p, 50, 45)+1, 1, 0.1)
	}
	untilTrip(func() []float64 { return nil }, safety.Stale)
	recovers()
	air := start(heater(20))
	untilTrip(air.Read, safety.Runaway)
	if u, trip := loop.Step(p.Read()); trip.Fault != safety.Runaway || u[0] != 0 {
		t.Errorf("the trip has not latched: %+v, with the input %v", trip, u)
	}
	for range 10 {
		loop.Step(p.Read())
	}
	loop.Supervisor().Acknowledge()
	recovers()
}

func TestADisturbanceIsFedForward(t *testing.T) {
	r := logOf(start(heater(20)), 600, 10, func(tick int) float64 { return 20 + 5*float64(tick/37%3-1) })
	r.Disturbances = []string{"room"}
	r.Stride = 1
	result := Must(r.tune(t.Context()))
	dip := func(name string) float64 {
		loop, p := r.loop(result.Result), start(heater(20))
		if loop.Measure(name, 20) != (name == "room") {
			t.Fatalf("%s is fed forward, or not, by mistake; %q", name, result.Notes)
		}
		drive(t, loop, p, 300, 45)
		p.Dynamics = heater(15)
		loop.Measure(name, 15)
		return drive(t, loop, p, 100, 45)
	}
	if with, without := dip("room"), dip("other"); with > without/2 {
		t.Errorf("the dip is %.3g with the room measured, and %.3g without", with, without)
	}
}

func TestAWrongOrderIsRefused(t *testing.T) {
	late := Must(sim.New(heater(20), sim.Options{SensorNoise: []float64{0.02}, Delay: 4, Seed: 1}))
	r := logOf(late, 600, 3, nil)
	r.Stride = 1
	if result := Must(r.tune(t.Context())); result.Certificate == nil {
		t.Fatalf("with a free order: %s", result.Reason)
	}
	r.Lags = 1
	result := Must(r.tune(t.Context()))
	_, err := autotune.NewLoop(result.Result, r.sensors, r.actuators, safety.Rules{})
	if result.Outcome != synthesize.Infeasible || err == nil || !strings.Contains(err.Error(), "misses a delay") {
		t.Errorf("the outcome is %s, and the loop's error %v", result.Outcome, err)
	}
}

func TestBadInputGetsAClearError(t *testing.T) {
	run := func(r *request) *plant.Run { return &r.data.Runs[0] }
	for want, spoil := range map[string]func(*request){
		"0 sensors":              func(r *request) { r.sensors = nil },
		"0 actuators":            func(r *request) { r.actuators = nil },
		`the name ""`:            func(r *request) { r.sensors[0].Name = "" },
		`the name "t"`:           func(r *request) { r.actuators[0].Name = "t" },
		"Min is 95":              func(r *request) { r.sensors[0].Min = new(95.0) },
		"Setpoint is NaN":        func(r *request) { r.sensors[0].Setpoint = new(math.NaN()) },
		"Weight is -1":           func(r *request) { r.sensors[0].Weight = new(-1.0) },
		"Min is 0 and its Max 0": func(r *request) { r.actuators[0].Max = 0 },
		"Max +Inf":               func(r *request) { r.actuators[0].Max = math.Inf(1) },
		"Safe is 11":             func(r *request) { r.actuators[0].Safe = 11 },
		"Trim is NaN":            func(r *request) { r.actuators[0].Trim = math.NaN() },
		"Rate -1":                func(r *request) { r.actuators[0].Rate = -1 },
		"Cycle is -2":            func(r *request) { r.actuators[0].Cycle = -2 },
		"MinOn is 3":             func(r *request) { r.actuators[0].MinOn = 3 },
		`lowers "nothing"`:       func(r *request) { r.actuators[0].Raises = "nothing" },
		"both Raises and Lowers": func(r *request) { r.actuators[0].Raises, r.actuators[0].Lowers = "a", "b" },
		`opposes "q"`:            func(r *request) { r.actuators[0].Opposes = "q" },
		"track fewer":            func(r *request) { r.sensors = append(r.sensors, plant.Sensor{Name: "b", Track: true}) },
		"period is 0s":           func(r *request) { r.period = 0 },
		"sensitivity is 1;":      func(r *request) { r.Sensitivity = 1 },
		"stride is -1":           func(r *request) { r.Stride = -1 },
		"a multiple of 4":        func(r *request) { r.Stride, r.actuators[0].Cycle = 6, 4 },
		"lags is -1":             func(r *request) { r.Lags = -1 },
		"confidence is 95":       func(r *request) { r.Confidence = 95 },
		"no two consecutive":     func(r *request) { r.data = plant.Data{} },
		"with 2 actuators":       func(r *request) { r.data.Actuators = make([]plant.Actuator, 2) },
		"InputDelay is -1":       func(r *request) { r.data.InputDelay = -1 },
		"Stop needs":             func(r *request) { r.data.Stop = &plant.StoppingRule{} },
		"U has 0":                func(r *request) { run(r).U = nil },
		"D has 0":                func(r *request) { r.Disturbances = []string{"room"} },
		"X[7] has 2 values":      func(r *request) { run(r).X[7] = []float64{1, 2} },
		"U[7] has 0 values":      func(r *request) { run(r).U[7] = nil },
		"X[7] is [NaN]":          func(r *request) { run(r).X[7][0] = math.NaN() },
		"U[7] has 80 for q":      func(r *request) { run(r).U[7][0] = 80 },
		"its Feedback":           func(r *request) { run(r).Feedback = &plant.Policy{} },
	} {
		r := heaterLog()
		spoil(r)
		if _, err := r.tune(t.Context()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want an error that says %q, got %v", want, err)
		}
	}
}

func TestScantDataAreRefusedWithoutAPanic(t *testing.T) {
	for _, ticks := range []int{2, 3} {
		for _, stride := range []int{0, 50} {
			for _, experiment := range []bool{false, true} {
				r := logOf(start(heater(20)), ticks, 1, nil)
				r.data.Runs = append([]plant.Run{{}}, r.data.Runs...)
				r.data.Runs[1].U = r.data.Runs[1].U[:ticks-1]
				r.Stride = stride
				if experiment {
					r.data.Actuators = r.actuators
				}
				if result := Must(r.tune(t.Context())); result.Outcome != synthesize.Infeasible || result.Advice == "" {
					t.Errorf("%d ticks give %+v", ticks, result.Result)
				}
			}
		}
	}
}

func TestTuneEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if result, err := heaterLog().tune(ctx); result != nil || !errors.Is(err, context.Canceled) {
		t.Errorf("got %v and %v", result, err)
	}
}

func TestALoopRefusesWhatDoesNotFit(t *testing.T) {
	r, design := heaterLog(), tunedHeater().Result
	errorOf := func(_ any, err error) error { return err }
	relay := []plant.Actuator{{Name: "q", Max: 10, Cycle: 997}}
	for want, err := range map[string]error{
		"no design":         errorOf(autotune.NewLoop(nil, r.sensors, r.actuators, safety.Rules{})),
		"in that order":     errorOf(autotune.NewLoop(design, []plant.Sensor{{Name: "other"}}, r.actuators, safety.Rules{})),
		"cycles take 997":   errorOf(autotune.NewLoop(design, r.sensors, relay, safety.Rules{})),
		"Load:NaN":          errorOf(autotune.NewLoop(design, r.sensors, r.actuators, safety.Rules{Load: math.NaN()})),
		`no sensor "other"`: errorOf(r.loop(design).Aim("other", 40)),
		"Setpoint is 200":   errorOf(r.loop(design).Aim("t", 200)),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want an error that says %q, got %v", want, err)
		}
	}
}

func TestAResultIsReadBackFromItsJSON(t *testing.T) {
	var back autotune.Result
	if err := json.Unmarshal(Must(json.Marshal(tunedHeater())), &back); err != nil || back.Certificate.ID() != tunedHeater().Certificate.ID() {
		t.Errorf("%+v, %v", back, err)
	}
}
