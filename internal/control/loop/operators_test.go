package loop_test

import (
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/plant"
)

func playing(t *testing.T, lines ...string) *player {
	p := &player{T: t, seed: 1}
	for _, line := range lines {
		p.play(line)
	}
	return p
}

func TestATickOfARampOrInManualDoesNotAllocate(t *testing.T) {
	p := playing(t, "plant block.yaml", "running 100")
	for _, command := range []string{`{"cmd":"setpoint","values":{"t":201},"over":"1h"}`, `{"cmd":"manual","values":{"q":32}}`} {
		p.play("send " + command)
		p.play("event accepted")
		sample := plant.Sample{K: p.Loop.Telemetry().K, X: p.Plant.Read()}
		allocations := testing.AllocsPerRun(5, func() {
			sample.K++
			p.Loop.Sample(sample)
		})
		if allocations != 0 || p.Loop.Mode() == loop.Tripped {
			t.Errorf("%g allocations in %+v", allocations, p.Loop.Status())
		}
	}
}

func TestAStoredProgramThatNoLongerFitsStopsTheLoop(t *testing.T) {
	p := playing(t, "plant block.yaml", "running 10", `send {"cmd":"program","steps":[{"values":{"t":260},"over":"1h"}],"then":"stop"}`, "event accepted", "run 50")
	p.Config.Sensors[0].Max = new(250.0)
	p.Restart()
	p.Rig.Run(5)
	if s := p.Loop.Status(); s.Mode != loop.Idle || s.Program != nil || !strings.Contains(s.Warning, "260 is outside the limits") {
		t.Errorf("%+v", s)
	}
}

func TestManualObeysTheActuators(t *testing.T) {
	p := playing(t, "plant block.yaml identify.on_start=false")
	q := &p.Config.Actuators[0]
	q.Step = 5
	q.Rate = 2.5 // 10 in a tick
	for _, line := range []string{"restart", "run 5", `send {"cmd":"manual","values":{"q":31}}`, "event accepted", "mark", "run 4", "jump 10", "now q 30 30", "mark", "run 100", "throughout q 30 30"} {
		p.play(line)
	}
}

func TestManualOnARelayIsAShareOfEachCycle(t *testing.T) {
	p := playing(t, "plant block.yaml identify.on_start=false")
	p.Config.Actuators[0].Cycle = 10 * p.Config.Tick.Period
	for _, line := range []string{"restart", "run 5", `send {"cmd":"manual","values":{"q":30}}`, "event accepted", "run 20"} {
		p.play(line)
	}
	ticksAt := map[float64]int{}
	for range 100 {
		p.play("run 1")
		ticksAt[p.Input.U[0]]++
	}
	if ticksAt[100] != 30 || ticksAt[0] != 70 {
		t.Error(ticksAt)
	}
}

func TestManualNeverWorksAnOpposedPairTogether(t *testing.T) {
	p := playing(t, "plant oven.yaml identify.on_start=false")
	p.Config.Actuators[0].Opposes = "q2"
	for _, line := range []string{"restart", "run 5", `send {"cmd":"manual","values":{"q1":30,"q2":10}}`, `event rejected manual "oppose each other"`,
		`send {"cmd":"manual","values":{"q1":30}}`, "event accepted", "run 5", "now q1 30 30",
		`send {"cmd":"manual","values":{"q2":10}}`, "event accepted", "run 5", "now q1 0 0", "now q2 10 10"} {
		p.play(line)
	}
}

func TestApproveDoesNotUndoTheStopForALostProgram(t *testing.T) {
	p := playing(t, "plant h.yaml synthesize.review=true", "within 1 accepted identify", "within 3000 proposed",
		`send {"cmd":"program","steps":[{"values":{"x":60},"over":"1h"}],"then":"stop"}`, "event accepted")
	p.Config.Sensors[0].Max = new(55.0)
	for _, line := range []string{"restart", "send approve", "event accepted", `event deployed approve "send start"`, "mark", "run 20", "throughout u 0 0"} {
		p.play(line)
	}
}
