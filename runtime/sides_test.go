package runtime_test

import (
	"encoding/json"
	"errors"
	"math"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/runtime"
	"github.com/coarseid/coarseid/safety"
	"github.com/coarseid/coarseid/synthesize"
)

var heaterAndCooler = []plant.Actuator{{Name: "heater", Max: 100}, {Name: "cooler", Max: 100}}

// pairProblem is y⁺ = 0.9·y + 0.05·heater − 0.01·cooler, with an integrator.
func pairProblem(loads *plant.Loads) *plant.Problem {
	return &plant.Problem{Pairs: []plant.Pair{{0, 1}}, Loads: loads, Q: plant.Matrix{{1, 0}, {0, 0.02}}, R: plant.Matrix{{0.01, 0}, {0, 0.01}},
		Model: plant.Model{A: plant.Matrix{{0.9, 0}, {1, 1}}, B: plant.Matrix{{0.05, -0.01}, {0, 0}}, W: plant.Matrix{{1e-4, 0}, {0, 0}},
			E: plant.Matrix{{1}, {0}}, D: plant.Matrix{{0, 0, 0.005, 0}, {0, 0, 0, 0.001}},
			Layout: plant.Layout{Sensors: []string{"y"}, Actuators: []string{"heater", "cooler"}, Tracked: []string{"y"}}}}
}

func solvePair(t *testing.T, p *plant.Problem) *synthesize.Result {
	return Must(synthesize.Solve(t.Context(), p, synthesize.Options{Length: 6}))
}

func aimAt(c *runtime.Controller, setpoint float64) string {
	return Must(c.Aim([]plant.Sensor{{Name: "y", Setpoint: &setpoint, Track: true}}))
}

func TestEachSideHoldsItsSetpointAloneAndWithoutAllocating(t *testing.T) {
	skipIfShort(t)
	for _, loads := range []*plant.Loads{nil, {Sensitivity: 1.6, Ranges: []float64{100, 100}}} {
		// The law goes through its file, as it does from the solver to the loop.
		stored := Must(synthesize.Load(t.Context(), Must(json.Marshal(solvePair(t, pairProblem(loads))))))
		c := Must(runtime.NewController(stored.Certificate, heaterAndCooler))
		y, u := []float64{0}, []float64(nil)
		for _, scene := range []struct{ setpoint, load, heater, cooler float64 }{{10, 0, 20, 0}, {-4, 0, 0, 40}, {-4, -0.9, 10, 0}, {2, 0.5, 0, 30}} {
			if shortfall := aimAt(c, scene.setpoint); shortfall != "" {
				t.Error(shortfall)
			}
			setpoints := []float64{scene.setpoint}
			allocations := testing.AllocsPerRun(1, func() {
				for range 300 {
					c.Follow(setpoints)
					u = c.Step(y)
					if u[0] != 0 && u[1] != 0 {
						t.Fatalf("both work: %v", u)
					}
					y[0] = 0.9*y[0] + 0.05*u[0] - 0.01*u[1] + scene.load
				}
			})
			Near(t, "allocations", allocations, 0, 0)
			if math.Abs(y[0]-scene.setpoint)+math.Abs(u[0]-scene.heater)+math.Abs(u[1]-scene.cooler) > 1e-3 {
				t.Errorf("%+v: it rests at %v under %v", scene, y, u)
			}
		}
		if shortfall := aimAt(c, -20); !strings.Contains(shortfall, "cooler at 200") {
			t.Errorf("out of reach: %q", shortfall)
		}
	}
}

func TestEverySideMustEarnItsCertificate(t *testing.T) {
	p := pairProblem(nil)
	cert := solvePair(t, p).Certificate
	reversed, both, single := cert.Law(), cert.Law(), cert.Law()
	reversed.Sides[0].K[1][1] *= -1
	both.Sides[0].K[0][0] = 1e-6
	single.Sides = nil
	if _, err := safety.Certify(t.Context(), p, reversed); !errors.As(err, new(*safety.Rejection)) {
		t.Errorf("an unstable second side: %v", err)
	}
	for _, law := range []*plant.Law{both, single} {
		if _, err := safety.Certify(t.Context(), p, law); err == nil || !strings.Contains(err.Error(), "side") {
			t.Errorf("%+v: %v", law, err)
		}
	}
	p.D[1][3] = 0.02 // the cooler may even heat
	if r := solvePair(t, p); r.Outcome != synthesize.Infeasible || !strings.HasPrefix(r.Reason, "under cooler") {
		t.Errorf("%s: %s", r.Outcome, r.Reason)
	}
}

func TestIntegratorRunsWhileASpareActuatorCanHelp(t *testing.T) {
	skipIfShort(t)
	for _, loads := range []*plant.Loads{nil, {Sensitivity: 1.6, Ranges: []float64{10, 100}}} {
		p := pairProblem(loads)
		p.Pairs = nil
		p.B[0][1] = 0.02 // a second heater
		c := Must(runtime.NewController(solvePair(t, p).Certificate, []plant.Actuator{{Max: 10}, {Max: 100}}))
		if shortfall := aimAt(c, 12); shortfall != "" {
			t.Error(shortfall)
		}
		y := []float64{0}
		for range 1000 {
			u := c.Step(y)
			y[0] = 0.9*y[0] + 0.05*u[0] + 0.02*u[1] - 1
		}
		Near(t, "y", y[0], 12, 1e-3)
	}
}

// The daemon publishes the ID outside the loop's lock. The race detector sees any write that this could meet.
func TestTheCertificateMayBeReadWhileThePairChangesSide(t *testing.T) {
	cert := solvePair(t, pairProblem(nil)).Certificate
	c := Must(runtime.NewController(cert, heaterAndCooler))
	aimAt(c, 0)
	var reader sync.WaitGroup
	var done atomic.Bool
	reader.Go(func() {
		for last := false; !last; {
			last = done.Load()
			if id := c.Certificate().ID(); id != cert.ID() {
				t.Errorf("the ID is %s, and not %s", id, cert.ID())
				return
			}
		}
	})
	changes, heated := 0, false
	for k := range 400 {
		heats := c.Step([]float64{math.Copysign(20, float64(k%8)-3.5)})[0] > 0
		if heats != heated {
			changes++
		}
		heated = heats
	}
	done.Store(true)
	reader.Wait()
	if changes < 50 {
		t.Errorf("the side changed only %d times", changes)
	}
}
