package runtime_test

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/coarseid/coarseid/internal/numeric/la"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/runtime"
	"github.com/coarseid/coarseid/safety"
	"github.com/coarseid/coarseid/synthesize"
)

var (
	a      = la.FromRows([][]float64{{1.01, 0.01, 0}, {0.01, 1.01, 0.01}, {0, 0.01, 1.01}})
	limits = slices.Repeat([]plant.Actuator{{Min: -1, Max: 1}}, 3)
	kinds  = map[string]synthesize.Options{"static": {Method: synthesize.Static}, "static tail": {}, "zero tail": {Tail: synthesize.ZeroTail}, "slack tail": {Tail: synthesize.SlackTail}}
)

func certify(o synthesize.Options) *safety.Certificate {
	p := &plant.Problem{Model: plant.Model{A: a.Rows(), B: la.Eye(3).Rows(), EpsA: new(0.1), EpsB: new(0.2)}, Q: la.Eye(3).Scale(1e-3).Rows(), R: la.Eye(3).Rows()}
	return Must(synthesize.Solve(context.Background(), p, o)).Certificate
}

func TestStepEqualsTheCertifiedRealization(t *testing.T) {
	skipIfShort(t)
	for name, o := range kinds {
		cert := certify(o)
		c, r, rng := Must(runtime.NewController(cert, nil)), cert.Realization(), Rand(1)
		c.Step(make([]float64, 3))
		x, xi := la.New(3, 1), la.New(len(r.A), 1)
		for k := range 300 {
			x = Normal(rng, 3, 1).AddMul(0.9, a, x) // not the model's own plant
			want := la.Mul(la.FromRows(r.D), x)
			if xi.R > 0 {
				want.AddMul(1, la.FromRows(r.C), xi)
				xi = la.Mul(la.FromRows(r.A), xi).AddMul(1, la.FromRows(r.B), x)
			}
			if got := la.Col(c.Step(x.V)); la.Sub(got, want).Norm() > 1e-9*(1+want.Norm()) {
				t.Fatalf("%s, tick %d: %v, want %v", name, k, got.V, want.V)
			}
			x.Acc(1, want)
		}
	}
}

func TestSaturationAndLostSamplesLeaveNoTrace(t *testing.T) {
	skipIfShort(t)
	for name, o := range kinds {
		c, x := Must(runtime.NewController(certify(o), limits)), la.Col([]float64{30, -30, 10})
		if u := c.Step(nil); la.Col(u).Norm() != 0 {
			t.Errorf("%s: %v before any reading", name, u)
		}
		for k := range 400 {
			reading := x.V
			if k%7 == 3 {
				reading = []float64{math.NaN(), 0, 0}
			}
			u := c.Step(reading)
			if !(slices.Max(u) <= 1 && slices.Min(u) >= -1) {
				t.Fatalf("%s: the input is %v", name, u)
			}
			x = la.Mul(a, x).Acc(1, la.Col(u))
		}
		if x.Norm() > 1e-3 {
			t.Errorf("%s ends at %v", name, x.V)
		}
	}
}

func TestOnlyACertificateMakesAController(t *testing.T) {
	for _, cert := range []*safety.Certificate{nil, {}} {
		if _, err := runtime.NewController(cert, nil); err == nil {
			t.Error("a controller was made without a certificate")
		}
	}
}

// tick returns one tick of the controller under its supervisor, at n = p = 3 and L = 32.
func tick(fail func(...any)) func() {
	cert, rng := certify(synthesize.Options{}), Rand(1)
	c, s := Must(runtime.NewController(cert, limits)), safety.NewSupervisor(make([]plant.Sensor, 3), limits, safety.Rules{})
	x, next, noise, k := la.New(3, 1), la.New(3, 1), Normal(rng, 4096, 3).Scale(0.5), 0
	if err := s.Watch(cert, safety.Regulating, x.V, x.V); err != nil {
		fail(err)
	}
	return func() {
		if s.Step(safety.Observation{X: x.V, Gap: 1, Driving: true}) != safety.Proceed {
			fail(s.Trip())
		}
		u := c.Step(x.V)
		s.Clamp(u)
		k++
		copy(x.V, next.Zero().AddMul(1, a, x).Acc(1, la.Col(u)).Acc(1, la.Col(noise.Row(k%noise.R))).V)
	}
}

func TestATickDoesNotAllocate(t *testing.T) {
	step := tick(t.Fatal)
	if n := testing.AllocsPerRun(1, func() {
		for range 1000 {
			step()
		}
	}); n != 0 {
		t.Errorf("%g allocations", n)
	}
}

// BenchmarkTick is the controller, the supervisor and the plant together.
func BenchmarkTick(b *testing.B) {
	step := tick(b.Fatal)
	b.ReportAllocs()
	for b.Loop() {
		step()
	}
}

// heater returns a controller for x⁺ = 0.9x + 0.1u, with an integrator.
func heater(o synthesize.Options) *runtime.Controller {
	p := &plant.Problem{Q: plant.Matrix{{1, 0}, {0, 0.01}}, R: plant.Matrix{{1}}, Model: plant.Model{
		A: plant.Matrix{{0.9, 0}, {1, 1}}, B: plant.Matrix{{0.1}, {0}}, W: plant.Matrix{{1e-4, 0}, {0, 0}}, E: plant.Matrix{{1}, {0}}, D: plant.Matrix{{0.17, 0, 0}},
		Layout: plant.Layout{Sensors: []string{"x"}, Tracked: []string{"x"}}}}
	return Must(runtime.NewController(Must(synthesize.Solve(context.Background(), p, o)).Certificate, []plant.Actuator{{Min: -10, Max: 10}}))
}

func TestALearntLoadIsHeldFromTheFirstTick(t *testing.T) {
	for _, name := range []string{"static", "static tail", "zero tail"} {
		first, second, x := heater(kinds[name]), heater(kinds[name]), 0.0
		for range 1000 {
			x = 0.9*x + 0.1*(first.Step([]float64{x})[0]-3)
		}
		second.SetLoad(first.Load())
		for k := range 100 {
			u := second.Step([]float64{x})[0]
			if x = 0.9*x + 0.1*(u-3); math.Abs(u-3) > 1e-6 {
				t.Fatalf("%s, tick %d: the input is %g", name, k, u)
			}
		}
	}
}

func TestARampIsFollowedWithoutAllocating(t *testing.T) {
	c, x, setpoint := heater(synthesize.Options{}), []float64{0}, []float64{0}
	Must(c.Aim([]plant.Sensor{{Setpoint: new(0.0)}}))
	allocations := testing.AllocsPerRun(1, func() {
		for range 200 {
			setpoint[0] += 0.01
			c.Follow(setpoint)
			x[0] = 0.9*x[0] + 0.1*c.Step(x)[0]
		}
	})
	if _, u := c.Target(); allocations != 0 || math.Abs(x[0]-4) > 0.2 || math.Abs(u[0]-4) > 1e-9 {
		t.Errorf("%g allocations; the plant is at %g, and the target's input is %g", allocations, x[0], u[0])
	}
}
