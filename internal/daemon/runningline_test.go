package daemon

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/coarseid/coarseid/internal/files/example"
	"github.com/coarseid/coarseid/internal/study/rig"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

// deployedRig returns an example's loop, just after its first deployment.
func deployedRig(t *testing.T, name string) *rig.Rig {
	cfg := Must(example.Config(name, map[string]string{"identify.trials": "200", "identify.on_start": "true"}))
	r := Must(rig.New(t.Context(), cfg, 1))
	if e := r.Await(3000); e.Event != "deployed" {
		t.Fatal(e)
	}
	return r
}

func runningLine(r *rig.Rig) map[string]any {
	core, logs := observer.New(zap.InfoLevel)
	reporter := reporter{log: zap.New(core), goal: r.Config.Goal()}
	reporter.logRunning(Telemetry{Telemetry: r.Loop.Telemetry()}, r.Loop.Current())
	return logs.All()[0].ContextMap()
}

func TestADesignForLoadsRunsInTheUsersTerms(t *testing.T) {
	r := deployedRig(t, "heater")
	r.Run(200)
	line, now := runningLine(r), r.Loop.Telemetry()
	for key, want := range map[string]string{
		"readings":    fmt.Sprintf("temperature:%.4g°C", now.X[0]),
		"setpoints":   "temperature:45°C",
		"outputs":     fmt.Sprintf("power:%.4gV", now.U[0]),
		"rms_of_last": (time.Duration(now.ScatterSeconds) * time.Second).String(),
		"rms_error":   fmt.Sprintf("temperature:%.4g°C", now.Scatter[0]),
	} {
		if got := fmt.Sprint(line[key]); got != want {
			t.Errorf("%s is %s, and not %s", key, got, want)
		}
	}
	if got := string(Must(json.Marshal(line["setpoints"]))); got != `{"temperature":45}` || line["predicted_cost"] != nil {
		t.Errorf("the line is %v, with the setpoints %s", line, got)
	}
}

func TestTheCostsAreLoggedOnlyWithoutAMove(t *testing.T) {
	r := deployedRig(t, "laplacian")
	r.Run(1000)
	if line := runningLine(r); line["running_cost"] == nil || line["predicted_cost"] == nil {
		t.Errorf("at rest the line is %v", line)
	}
	r.Command(plant.Command{Cmd: "setpoint", Values: map[string]float64{"x1": 50}})
	r.Run(5)
	if line := runningLine(r); line["predicted_cost"] != nil || line["rms_includes"] == nil || !strings.HasPrefix(fmt.Sprint(line["setpoints"]), "x1:50,") {
		t.Errorf("after a new setpoint the line is %v", line)
	}
}
