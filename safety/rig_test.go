package safety

import (
	"context"
	"math"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/numeric/la"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

// setup describes a plant x⁺ = pole·x + gain·u + w, and how it is supervised.
type setup struct {
	pole, gain, noise float64
	delay             int     // ticks of dead time
	closedPole        float64 // where the law puts the pole
	forLoads          bool    // the design is for loads, and tracks the sensor
	mirrored          bool    // the actuator cools, and the supervisor sees each reading and limit negated
	start             float64 // where the plant rests at first
	sensor            plant.Sensor
	actuator          plant.Actuator
	rules             Rules
	duty              Duty
	edit              func(*plant.Problem)
}

// oven is the plant of most tests. It rests at its target of 50 under an input of 5. Its heater
// moves it by 2 in a tick and by 100 in the end. The largest load is 1.2 a tick, and the sensor's range is 120.
func oven(duty Duty) setup {
	return setup{
		pole:       0.98,
		gain:       0.2,
		noise:      0.01,
		closedPole: 0.9,
		start:      50,
		sensor:     plant.Sensor{Name: "temp", Setpoint: new(50.0), Min: new(-20.0), Max: new(100.0)},
		actuator:   plant.Actuator{Name: "heater", Max: 10},
		duty:       duty,
		edit:       func(*plant.Problem) {},
	}
}

// change alters a setup.
type change func(*setup)

func asItIs(*setup) {}

func mirrored(s *setup) { s.mirrored = true }

func forLoads(s *setup) { s.forLoads = true }

func unranged(s *setup) { s.sensor = plant.Sensor{Name: "temp"} }

func from(x float64) change { return func(s *setup) { s.start = x } }

func delayed(ticks int) change { return func(s *setup) { s.delay = ticks } }

func withPole(pole float64) change { return func(s *setup) { s.pole = pole } }

func withNoise(sigma float64) change { return func(s *setup) { s.noise = sigma } }

func withSigma(sigma float64) change { return func(s *setup) { s.actuator.Sigma = sigma } }

func withTolerance(factor float64) change { return func(s *setup) { s.rules.Tolerance = factor } }

func withLoad(share float64) change { return func(s *setup) { s.rules.Load = share } }

func withCostRatio(ratio float64) change { return func(s *setup) { s.rules.CostRatio = ratio } }

func withProblem(edit func(*plant.Problem)) change { return func(s *setup) { s.edit = edit } }

func withStride(ticks int) change { return withProblem(func(p *plant.Problem) { p.Stride = ticks }) }

func withLimits(lo, hi float64) change {
	return func(s *setup) {
		s.sensor.Min = &lo
		s.sensor.Max = &hi
	}
}

func all(changes ...change) change {
	return func(s *setup) {
		for _, apply := range changes {
			apply(s)
		}
	}
}

func (s *setup) side() float64 {
	if s.mirrored {
		return -1
	}
	return 1
}

// certify returns the certificate of a gain for the plant.
func (s *setup) certify() *Certificate {
	gain := s.side() * s.gain
	l := layout.Layout{Sensors: 1, Inputs: 1, Lags: 1, InputLags: s.delay + 1}
	p := &plant.Problem{R: plant.Matrix{{1}}}
	p.Layout = plant.Layout{Sensors: []string{"temp"}, InputLags: l.InputLags}
	if s.forLoads {
		l.Tracked = []int{0}
		p.Tracked = p.Sensors
		p.Loads = &plant.Loads{Sensitivity: 1.6}
	}
	n := l.States()
	theta := la.New(1, n+1)
	theta.Set(0, 0, s.pole)
	if s.delay > 0 {
		theta.Set(0, s.delay, gain)
	} else {
		theta.Set(0, n, gain)
	}
	ab := l.Lift(theta)
	p.A = ab.CopyCols(0, n).Rows()
	p.B = ab.CopyCols(n, n+1).Rows()
	p.Q = la.Eye(n).Rows()
	p.W = la.New(n, n).Rows()
	p.W[0][0] = s.noise * s.noise
	s.edit(p)

	k := make([]float64, n)
	k[0] = (s.closedPole - s.pole) / gain
	if s.forLoads {
		k[n-1] = -0.001 / gain
	}
	return Must(Certify(context.Background(), p, &plant.Law{K: plant.Matrix{k}}))
}

// rig is a supervisor for which the test plays both the plant and the law.
type rig struct {
	*Supervisor
	setup setup
	x     float64 // the latest reading
	lost  int     // ticks since the supervisor last believed one
}

// newRig returns an oven that has been read twice at rest. It has a model under the duties that need one.
func newRig(duty Duty, changes ...change) *rig {
	s := oven(duty)
	all(changes...)(&s)
	sensor := s.sensor
	if s.mirrored {
		sensor.Min, sensor.Max, sensor.Setpoint = new(-*sensor.Max), new(-*sensor.Min), new(-*sensor.Setpoint)
	}
	r := &rig{Supervisor: NewSupervisor([]plant.Sensor{sensor}, []plant.Actuator{s.actuator}, s.rules), setup: s}
	r.idle(s.start)
	if duty >= Exciting {
		r.idle(s.start)
		r.Use(nil, duty)
		return r
	}
	r.send(s.start * (1 - s.pole) / s.gain)
	r.idle(s.start)
	if err := r.Watch(s.certify(), duty, []float64{s.side() * 50}, []float64{5}); err != nil {
		panic(err)
	}
	return r
}

// send passes a wish through the supervisor, and returns the input that is sent.
func (r *rig) send(wish float64) float64 {
	u := []float64{wish}
	r.Clamp(u)
	return u[0]
}

func (r *rig) observe(x float64, o Observation) Verdict {
	r.x = x
	r.lost++
	o.X = []float64{r.setup.side() * x}
	o.Gap = r.lost
	verdict := r.Step(o)
	if r.Accepted() {
		r.lost = 0
	}
	return verdict
}

// read gives a reading while something drives.
func (r *rig) read(x float64) Verdict { return r.observe(x, Observation{Driving: true}) }

// idle gives a reading while nothing drives.
func (r *rig) idle(x float64) Verdict { return r.observe(x, Observation{}) }

// show sends an input, and gives a reading that need not follow from it.
func (r *rig) show(u, x float64) Verdict {
	r.send(u)
	return r.read(x)
}

// follow sends an input, and gives the reading of a plant without dead time under a load.
func (r *rig) follow(u, load float64) Verdict {
	return r.read(r.setup.pole*r.x + r.setup.gain*r.send(u) + load)
}

// never stands for the tick of a trip that does not come.
const never = 0

// tripTick plays ticks from 1 on, and returns the first that ends with a fault.
func (r *rig) tripTick(ticks int, play func(k int)) int {
	return firstTick(ticks, func(k int) bool {
		play(k)
		return r.Trip().Fault != NoFault
	})
}

// stay shows one input and one reading for some ticks, and returns the first that ends with a fault.
func (r *rig) stay(ticks int, u, x float64) int {
	return r.tripTick(ticks, func(int) { r.show(u, x) })
}

func firstTick(ticks int, happens func(k int) bool) int {
	for k := 1; k <= ticks; k++ {
		if happens(k) {
			return k
		}
	}
	return never
}

// alternate is 1 at odd ticks and −1 at even ones.
func alternate(k int) float64 { return float64(k%2*2 - 1) }

// twoOvens watches two ovens that do not affect each other. The second sensor is ten times as noisy.
func twoOvens(rules Rules) *Supervisor {
	sensors := []plant.Sensor{{Name: "left", Min: new(-20.0), Max: new(100.0)}, {Name: "right", Min: new(-20.0), Max: new(100.0)}}
	s := NewSupervisor(sensors, []plant.Actuator{{Name: "first", Max: 10}, {Name: "second", Max: 10}}, rules)
	model := plant.Model{A: diagonal(0.98, 0.98), B: diagonal(0.2, 0.2), W: diagonal(1e-4, 1e-2)}
	p := &plant.Problem{Model: model, Q: diagonal(1, 1), R: diagonal(1, 1)}
	c := Must(Certify(context.Background(), p, &plant.Law{K: diagonal(-0.4, -0.4)}))
	s.Step(Observation{X: []float64{50, 50}})
	if err := s.Watch(c, Relearning, []float64{50, 50}, []float64{5, 5}); err != nil {
		panic(err)
	}
	return s
}

func diagonal(entries ...float64) plant.Matrix { return la.Diag(entries).Rows() }

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

// about allows for rounding, and for the tail of a step response that the scales leave out.
func about(t *testing.T, what string, got, want float64) {
	t.Helper()
	if got != want && !(math.Abs(got-want) <= 1e-6*math.Abs(want)+1e-9 && !math.IsInf(want, 0)) {
		t.Errorf("%s is %.9g, want %.9g", what, got, want)
	}
}

func says(t *testing.T, got, part string) {
	t.Helper()
	if !strings.Contains(got, part) {
		t.Errorf("%q does not say %q", got, part)
	}
}

func wantTrip(t *testing.T, got Trip, fault Fault, part string) {
	t.Helper()
	if got.Fault != fault || !strings.Contains(got.Reason, part) {
		t.Errorf("the trip is %+v, want %q with %q", got, fault, part)
	}
}

// wantTripAt checks when a trip came, and its cause if one was to come.
func (r *rig) wantTripAt(t *testing.T, got, want int, fault Fault, part string) {
	t.Helper()
	if got != want {
		t.Errorf("the trip %+v came at tick %d, want %d", r.Trip(), got, want)
	} else if want != never {
		wantTrip(t, r.Trip(), fault, part)
	}
}
