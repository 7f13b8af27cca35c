package versus

import (
	"math"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/files/example"
	. "github.com/coarseid/coarseid/internal/testkit"
)

func TestTheMatchShowsWinsAndLosses(t *testing.T) {
	cfg := Must(example.Config(Example, map[string]string{"identify.trials": "200"}))
	m := Must(Play(t.Context(), cfg, 1))
	scores := map[string]Score{}
	for _, s := range m.Scores() {
		scores[s.Name] = s
	}
	for name, most := range map[string]float64{"tuning_minutes": 40, "tuning_peak": 61, "jitter": 1.3, "step_overshoot": 3, "step_minutes": 8} {
		if s := scores[name]; s.Daemon > most || s.Better() != DaemonName {
			t.Errorf("%+v, want a win with at most %g", s, most)
		}
	}
	// Under integral action, a load leaves a signed error of load/Ki. The PID hardly swings back, so its summed error is near that.
	load := scores["load_error"]
	Near(t, "the PID's load error over load/Ki", load.PID/(loadLoss/m.pid.Ki*m.period.Minutes()), 1.1, 0.2)
	if load.Daemon > 1.5*load.PID {
		t.Errorf("%+v", load)
	}
	if chart := m.Chart(); strings.Count(chart, "\n") != 2*chartRows+3 || !strings.Contains(chart, "┴load") {
		t.Errorf("the chart is\n%s", chart)
	}
}

func TestTheTableNamesALoss(t *testing.T) {
	table := Table([]Score{{Title: "lost", Daemon: math.Inf(1), PID: 2}, {Title: "tied", Daemon: 1.1, PID: 1.2}})
	if rows := strings.Join(strings.Fields(table), " "); !strings.HasSuffix(rows, "lost never 2 PID tied 1 1 neither") {
		t.Errorf("the table is\n%s", table)
	}
}

// fixedOperator reports one status, whatever is asked of it.
type fixedOperator struct{ status loop.Status }

func (o *fixedOperator) Status() *loop.Status { return &o.status }

func (o *fixedOperator) SetSetpoint(_ string, value float64) loop.Event {
	o.status.Setpoints["temperature"] = value
	return loop.Event{Event: "accepted"}
}

func runningAt(setpoint float64) *fixedOperator {
	return &fixedOperator{loop.Status{Mode: loop.Running, LastOutcome: &loop.Event{}, Setpoints: map[string]float64{"temperature": setpoint}}}
}

// With the PID's power on both, any difference in the mishaps would part the two ovens. Each is read once a tick.
func TestBothOvensAreTreatedAlike(t *testing.T) {
	cfg := Must(example.Config(Example, nil))
	first := Must(New(cfg, 1, runningAt(60)))
	for first.Stage() != Over {
		if err := first.Tick(0); err != nil {
			t.Fatal(err)
		}
	}
	m := Must(New(cfg, 1, runningAt(60)))
	for k, power := range first.PID.Power {
		m.Daemon.Plant.Read()
		m.Daemon.Plant.Step([]float64{power})
		if err := m.Tick(power); err != nil || m.Daemon.Temperature[k] != m.PID.Temperature[k] {
			t.Fatalf("at tick %d the ovens are at %g and %g: %v", k, m.Daemon.Temperature[k], m.PID.Temperature[k], err)
		}
	}
	if ours, theirs := m.Daemon.Plant.Read()[0], m.PID.Plant.Read()[0]; ours != theirs {
		t.Errorf("the noise differs: the readings are %g and %g", ours, theirs)
	}
}

func TestAnOperatorsHandEndsTheMatch(t *testing.T) {
	stopped := runningAt(60)
	stopped.status.Mode = loop.Idle
	for want, operator := range map[string]Operator{"is idle": stopped, "changed, to 50": runningAt(50)} {
		err := Must(New(Must(example.Config(Example, nil)), 1, operator)).Tick(0)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v, want %q", err, want)
		}
	}
}
