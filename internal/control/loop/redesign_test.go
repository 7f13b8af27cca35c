package loop_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/plant"
)

// loadResponse redesigns, and returns the summed true error after the heater has lost a fifth of its power.
func loadResponse(t *testing.T, sensitivity float64) (summed float64) {
	p := playing(t, "plant coldblock.yaml", "within 1 accepted identify", "tuned 1000", "run 300", "mark", fmt.Sprintf(`send {"cmd":"redesign","sensitivity":%g}`, sensitivity),
		"event accepted", "within 1 deployed redesign", "run 200", "throughout t 199.5 200.5", "actuator gain 0.8")
	for range 300 {
		p.play("run 1")
		summed += math.Abs(p.Plant.Truth()[0] - 200)
	}
	p.play("now t 199.5 200.5")
	return summed
}

func TestALowerSensitivityIsGentlerAndAHigherOneBrisker(t *testing.T) {
	t.Parallel()
	gentle, usual, brisk := loadResponse(t, 1.3), loadResponse(t, 1.6), loadResponse(t, 2)
	t.Log(gentle, usual, brisk)
	if !(gentle > 1.3*usual && usual > 1.3*brisk) {
		t.Errorf("the summed errors are %.3g, %.3g and %.3g", gentle, usual, brisk)
	}
}

func TestAnUnchangedRedesignRepeatsASteeredExperimentsJob(t *testing.T) {
	t.Parallel()
	p := playing(t, "plant cold.yaml identify.stride=2", "within 1 accepted identify", "tuned 1000", "controller first")
	was := *p.Job
	for _, line := range []string{"restart", "send redesign", "event accepted", `within 1 deployed redesign "the same controller"`, "controller first"} {
		p.play(line)
	}
	if now := p.Job; now.Stride != 2 || !now.WarmUp || now.Identify.Confidence != was.Identify.Confidence || now.Identify.Confidence <= 0.95 {
		t.Errorf("the job has stride %d, warm-up %t and %+v, and had %+v", now.Stride, now.WarmUp, now.Identify, was.Identify)
	}
	if patience := p.Job.Patience; patience == nil || !patience.Ended {
		t.Errorf("the solver may ask for more data: %+v", patience)
	}
}

func TestARedesignWaitsForItsOwnAnswerUntilShutdown(t *testing.T) {
	p := playing(t, "plant scalar.yaml tick.clock=lockstep", "running 10")
	l := p.Loop
	l.Command(plant.Command{Cmd: "redesign"})
	aborted := l.Take().Job
	l.Command(plant.Command{Cmd: "abort"})
	l.Command(plant.Command{Cmd: "redesign"})
	l.Solved(aborted, p.Report, nil)
	if l.Status().Experiment == nil {
		t.Fatal("the answer to an aborted redesign has ended the next one")
	}
	if in := l.Sample(plant.Sample{K: l.Telemetry().K + 1, X: p.Plant.Read()}); in != nil {
		t.Errorf("in lockstep a tick has passed during the solve: %+v", in)
	}
	l.Shutdown()
	if s := l.Status(); s.Experiment != nil || s.LastOutcome.Event != "aborted" || !l.Take().Cancel {
		t.Errorf("%+v", s)
	}
}

func TestARedesignIsRejectedIfTheRelaysCyclesNoLongerFit(t *testing.T) {
	p := playing(t, "plant h.yaml synthesize.review=true", "within 1 accepted identify", "within 3000 proposed", "send discard", "event accepted")
	p.Config.Actuators[0].Cycle = 10 * p.Config.Tick.Period
	for _, line := range []string{"restart", "send redesign", `event rejected redesign "cycles take 10"`} {
		p.play(line)
	}
}

func TestAProposalOfAnotherModelIsPublishedAndLearnsItsOwnLoad(t *testing.T) {
	p := playing(t, "plant h.yaml", "running 300", "change review true", `send {"cmd":"refine","ticks":50}`, "event accepted", "within 60 proposed")
	p.Loop.Command(plant.Command{Cmd: "approve"})
	if !p.Loop.Take().Proposal {
		t.Error("the shell is not told that the proposal is gone")
	}
	if s := p.Loop.State(); s.Load.Error[0] != 0 || s.PreviousLoad.Error[0] == 0 {
		t.Errorf("the load is %+v, and was %+v", s.Load, s.PreviousLoad)
	}
}

func TestAProposalThatCannotBeUsedStillHearsOfAStopAndOfDrift(t *testing.T) {
	p := playing(t, "plant h.yaml", "running 10")
	state := p.Loop.State()
	state.Proposal = &loop.StoredProposal{Controller: 2, StartsLoop: true}
	p.Loop = loop.New(p.Config, "i", loop.Stored{State: state, Current: p.Loop.Current(), ProposedUnfit: "damaged"}, nil)
	for _, line := range []string{"run 100", "actuator gain 0", "within 40 tripped runaway", "send stop", "event accepted",
		`send {"cmd":"discard","controller_id":"a"}`, `event rejected discard "damaged"`} {
		p.play(line)
	}
	if stored := p.Loop.State().Proposal; stored.StartsLoop || !stored.Drifted {
		t.Errorf("%+v", stored)
	}
}

func TestAStoredSensitivityThatMakesNoSenseGivesWayToTheConfigs(t *testing.T) {
	for name, value := range map[string]float64{"h.yaml": 0.5, "scalar.yaml": 1.3} {
		cfg := load(name)
		stored := loop.Stored{State: loop.State{Sensitivity: &loop.Choice{Value: value, Configured: &cfg.Synthesize.Sensitivity}}}
		if got := stored.Goal(cfg).Sensitivity; got != cfg.Synthesize.Sensitivity {
			t.Errorf("%s has the sensitivity %g", name, got)
		}
	}
}

func TestStopIsKeptForAControllerThatDoesNotFitTheConfig(t *testing.T) {
	p := playing(t, "plant h.yaml", "running 10")
	fitting := p.Loop.Current()
	p.Loop = loop.New(p.Config, "i", loop.Stored{State: p.Loop.State(), Unfit: "other sensors"}, nil)
	p.play("send stop")
	p.play("event accepted stop")

	p.Loop = loop.New(p.Config, "i", loop.Stored{State: p.Loop.State(), Current: fitting}, nil)
	for _, line := range []string{"run 1", "mark", "run 20", "throughout u 0 0", `mode idle "stopped by an operator"`} {
		p.play(line)
	}
}

// The solver's answer comes at each tick in turn, so that once the withdrawn controller's watch is just about to trip.
func TestTheUsersGainCarriesOnWhereNewDataWithdrawTheController(t *testing.T) {
	for solveTicks := range 12 {
		p := playing(t, "plant scalar.yaml excite.reset=none excite.gain=[[-0.6]]", "running 600", "change review true",
			"change sim scalar.yaml sim.b=[[2.2]]", "send identify")
		p.SolveTicks = solveTicks
		if end := p.Await(1000); end.Event != "proposed" {
			t.Fatalf("%+v", end)
		}
		p.Rig.Run(200)
		if s := p.Loop.Status(); s.Mode != loop.Running || !s.Uncertified || math.Abs(p.Plant.X[0]) > 1 {
			t.Errorf("after %d ticks of solving the plant is at %g, with %+v", solveTicks, p.Plant.X[0], s)
		}
	}
}
