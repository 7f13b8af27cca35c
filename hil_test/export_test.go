//go:build linux

package hil

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/control/loop"
	. "github.com/coarseid/coarseid/internal/testkit"
)

// stepTest logs a heater with a gain of 0.8, a lag of 60 s and a dead time of 6 s.
func stepTest() string {
	var log strings.Builder
	log.WriteString("time,temp,heater\n")
	noise := Rand(1)
	for second := range 400 {
		power := 50 * min(second/30, 1)
		rise := 40 * (1 - math.Exp(-max(float64(second-36), 0)/60))
		fmt.Fprintf(&log, "%d,%.2f,%d\n", second, 21+rise+0.05*noise.NormFloat64(), power)
	}
	return log.String()
}

func TestOnePipelineTurnsAStepTestIntoGains(t *testing.T) {
	t.Parallel()
	problem := piped(t, stepTest(), "fit", "-", "--sensors", "temp", "--actuators", "heater").exits(0, "").out.String()
	gains := decode[map[string]any]([]byte(piped(t, problem, "export", "-", "--as", "pid").exits(0, "").out.String()))
	// The usual rules give a gain of about half the lag over the plant's gain and its dead time, which is 6.
	if kp, _ := gains["kp"].(float64); kp < 3 || kp > 9 || gains["period_s"] != 1.0 || gains["gain"].(float64) >= 1 {
		t.Errorf("the gains are %v", gains)
	}
	controller := piped(t, problem, "synth", "-").exits(0, "").out.String()
	if out := piped(t, controller, "export", "-", "--as", "c").exits(0, "taken to go from 0 to 100").out.String(); !strings.Contains(out, "controller_step") {
		t.Errorf("the header is %s", out)
	}
	piped(t, "", "export", "-", "--as", "pid").exits(2, "it is empty")
	piped(t, problem, "export", "-", "--as", "plc").exits(2, "choose pid")
	piped(t, `{"A":[[1.1]],"B":[[1]],"Q":[[1]],"R":[[1]],"eps_a":0.1,"eps_b":20}`, "export", "-", "--as", "pid").exits(3, "holds no controller")
}

func TestExportWhileTheDaemonRuns(t *testing.T) {
	t.Parallel()
	newWorld(t, embedded(t), quick).exec("export", "--as", "pid").exits(2, "no stored controller")
	w, id := running(t, embedded(t))
	for form, want := range map[string]string{"pid": `"full_controller"`, "c": id, "model": `"dt"`, "arduino": "SetSampleTime"} {
		if out := w.exec("export", "--as", form).exits(0, "").out.String(); !strings.Contains(out, want) {
			t.Errorf("%s gives %s", form, out)
		}
	}
	w.holds()
}

func TestStatusSaysWhetherALoopResumesByItself(t *testing.T) {
	t.Parallel()
	w, _ := running(t, embedded(t))
	w.plant.stop()
	w.status("a pause", func(s loop.Status) bool { return s.Resumes })
	w.send("stop")
	w.status("a stop", func(s loop.Status) bool { return !s.Resumes && s.Mode == loop.Idle })
}
