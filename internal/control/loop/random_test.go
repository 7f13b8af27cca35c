package loop_test

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/study/rig"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant/mqtt"
)

var mishaps = []string{"samples lost", "samples repeat", "samples old", "samples from-zero 0", "samples from-zero 3", "samples too-long", "samples lose-every 3",
	"samples no-epoch", "sensor reads NaN", "sensor reads 85", "sensor reads -1e30", "sensor frozen", "sensor fahrenheit", "actuator gain -1", "actuator late",
	"change state 120", "change solving 0", "change solving 30", "sensor offset -8", "sensor falls-to 20 0.5", "actuator gain 0", "samples leap 1",
	"restart", "restart", "restart"}

// invariants follows a loop from outside, by its events, its status and its inputs.
type invariants struct {
	read      int
	latched   bool
	certified []string
	trials    int
	stopped   bool
	proposed  string        // the controller that waits for approve
	starts    bool          // it answers an identify, and no stop has come since
	carrying  bool          // the user's gain drove at the last check
	approving bool          // approve was accepted, and its deployed is still to come
	data      map[int][]int // the experiments behind each controller, by its own
}

// checkData holds that a controller keeps its data, and gains only those of its own failed refines.
func (v *invariants) checkData(s loop.State) error {
	for controller, pool := range map[int][]int{s.Controller: s.Pool, s.Previous: s.PreviousPool} {
		known := v.data[controller]
		if controller != 0 && (!slices.Contains(pool, controller) || len(pool) < len(known) || !slices.Equal(pool[:len(known)], known)) {
			return fmt.Errorf("controller %d had the data %v, and now has %v", controller, known, pool)
		}
		for _, n := range pool {
			if n > controller && v.data[n] != nil {
				return fmt.Errorf("controller %d has the data of the later controller %d", controller, n)
			}
		}
		v.data[controller] = pool
	}
	return nil
}

func (v *invariants) check(r *rig.Rig) error {
	for ; v.read < len(r.Events); v.read++ {
		switch e := r.Events[v.read]; {
		case e.Event == "tripped" && e.Fault.Latches():
			v.latched = true
		case e.Event == "accepted" && e.Cmd == "ack":
			v.latched = false
		case e.Event == "accepted" && e.Cmd == "redesign":
			v.trials++
		case e.Event == "accepted" && e.Cmd == "approve":
			v.approving = true
		case e.Event == "accepted" && e.Cmd == "discard":
			v.proposed = ""
		case e.Event == "deployed" && r.Config.Synthesize.Review:
			if !v.approving || e.ControllerID != v.proposed {
				return fmt.Errorf("a controller was deployed without approve, while %q was proposed: %+v", v.proposed, e)
			}
			v.certified = append(v.certified, e.ControllerID)
			v.stopped = v.stopped && !v.starts && !v.carrying
			v.approving = false
			v.proposed = ""
		case e.Event == "proposed":
			v.trials--
			v.starts = e.Cmd == "identify" || e.Cmd == "redesign" && v.proposed != "" && v.starts
			v.proposed = e.ControllerID
		case e.Event == "accepted" && (e.Cmd == "identify" || e.Cmd == "refine"):
			v.trials++
			// An operator's identify asks for the plant to be driven. One that starts by itself has no id.
			if v.stopped && e.ID == "" {
				return fmt.Errorf("an experiment began by itself after stop: %+v", e)
			}
		case e.Event == "accepted" && (e.Cmd == "stop" || e.Cmd == "start"):
			v.stopped = e.Cmd == "stop"
			v.starts = v.starts && !v.stopped
		case e.Event == "accepted" && e.Cmd == "manual":
			v.stopped = true
			v.starts = false
		case e.Ends():
			if v.trials--; e.Event == "deployed" && e.Gain < 1 {
				v.certified = append(v.certified, e.ControllerID)
				v.stopped = v.stopped && e.Cmd == "redesign" && !v.carrying
			}
		}
	}
	s, u, a := r.Loop.Status(), r.Input.U[0], r.Config.Actuators[0]
	v.carrying = s.Uncertified
	_, err := json.Marshal([]any{s, r.Loop.Telemetry(), r.Loop.State()})
	if err == nil {
		err = v.checkData(r.Loop.State())
	}
	switch driven := u != *a.Safe; {
	case math.IsNaN(u) || u < *a.Min || u > *a.Max:
		return fmt.Errorf("the input is %g", u)
	case s.ProposedID != v.proposed:
		return fmt.Errorf("controller %q should be proposed in %+v", v.proposed, s)
	case v.latched && s.Mode != loop.Tripped:
		return fmt.Errorf("a latched trip ended without ack: %+v", s)
	case driven && (s.Mode == loop.Tripped || s.Mode == loop.Idle):
		return fmt.Errorf("the input is %g in %+v", u, s)
	case driven && s.Mode == loop.Running && !slices.Contains(v.certified, s.ControllerID) && (!s.Uncertified || r.Config.Excite.Gain == nil):
		return fmt.Errorf("an uncertified controller drives: %+v", s)
	case driven && v.stopped && s.Experiment == nil && !s.Uncertified && s.Mode != loop.Manual:
		return fmt.Errorf("the input is %g after stop, in %+v", u, s)
	case (v.trials == 1) != (s.Experiment != nil) || v.trials < 0 || v.trials > 1:
		return fmt.Errorf("%d experiments have no outcome in %+v", v.trials, s)
	}
	return err
}

func TestRandomFaultsBreakNoInvariant(t *testing.T) {
	t.Parallel()
	plants := []string{"h.yaml excite.reset=plant sim.rest=45", "h.yaml identify.on_drift=refine", "scalar.yaml identify.on_drift=identify tick.clock=lockstep",
		"scalar.yaml sim.a=[[0.95]] excite.reset=none excite.gain=[[-0.5]] excite.budget=200 refine.every=200s"}
	commands := slices.Concat(loop.Commands, []string{"ack", "ack", "start", "start", "identify", "refine", "approve", "approve"})
	modes := map[loop.Mode]int{}
	seeds := Seeds(SweepSize(12, 40)) // Twelve seeds try each plant with and without review.
	for seed := range seeds {
		p, rng, v := &player{T: t, seed: uint64(seed)}, Rand(seed), &invariants{data: map[int][]int{}}
		p.play("plant " + plants[seed%len(plants)] + " identify.trials=50 excite.rollouts=4 excite.length=15")
		p.Config.Synthesize.Review = seed%3 == 0
		healthy := p.Plant.Dynamics
		for range 4000 {
			switch draw := rng.IntN(400); {
			case draw < 3:
				if mishap := mishaps[rng.IntN(len(mishaps))]; mishap != "restart" {
					p.play(mishap)
				} else {
					p.Restart()
					v.trials = 0
				}
			case draw < 30:
				p.Link, p.Act, p.Plant.Dynamics = nil, nil, healthy
			case draw < 38:
				command := commands[rng.IntN(len(commands))]
				name, value := "x", rng.IntN(60)
				if command == "manual" {
					name, value = p.Config.Actuators[0].Name, rng.IntN(6)
				}
				p.Command(Must(mqtt.DecodeCommand(fmt.Appendf(nil, `{"cmd":%q,"id":"%d","fresh":%t,"values":{%q:%d},"steps":[{"values":{"x":%d},"over":"300s"}],"then":%q}`,
					command, rng.Uint64(), rng.IntN(4) == 0, name, value, rng.IntN(60), []string{"hold", "stop"}[rng.IntN(2)]))))
			default:
				p.Tick()
			}
			if err := v.check(p.Rig); err != nil {
				t.Fatalf("seed %d: %v, after %+v", seed, err, p.Events[max(len(p.Events)-3, 0):])
			}
			modes[p.Loop.Mode()]++
		}
	}
	const leastTicksPerSeed = 125
	if t.Log(modes); min(modes[loop.Idle], modes[loop.Exciting], modes[loop.Running], modes[loop.Tripped]) < leastTicksPerSeed*seeds {
		t.Error("some mode was hardly tried")
	}
}

func FuzzCommand(f *testing.F) {
	for _, payload := range []string{"stop", `{"cmd":"refine","ticks":3,"fresh":true,"id":"a"}`, `{"cmd":"setpoint","values":{"x":1e29}}`,
		`{"cmd":"redesign","sensitivity":1.3}`, `{"cmd":"manual","values":{"u":1}}`, `{"cmd":"program","steps":[{"values":{"x":1},"over":"3s","hold":"2s"}],"then":"stop"}`} {
		for _, mutant := range Mutants(payload, 100) {
			f.Add([]byte(mutant))
		}
	}
	first := Must(rig.New(f.Context(), load("scalar.yaml"), 1))
	e := first.Await(1000)
	f.Fuzz(func(t *testing.T, payload []byte) {
		c, err := mqtt.DecodeCommand(payload)
		if err != nil {
			return
		}
		r, v := first.Fork(Must(first.Config.Simulator(1))), &invariants{certified: []string{e.ControllerID}, data: map[int][]int{}}
		r.SolveTicks = 100
		r.Run(2)
		r.Command(c)
		for range 10 {
			if r.Tick(); v.check(r) != nil {
				t.Fatal(v.check(r))
			}
		}
	})
}
