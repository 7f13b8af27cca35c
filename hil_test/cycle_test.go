//go:build linux

package hil

import (
	"fmt"
	"math"
	"net"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/network/link"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/riccati"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/mqtt"
	"github.com/coarseid/coarseid/plant/sim"
)

type controllerFile struct {
	ID          string
	Realization plant.Realization
}

// published waits for the controller topic to hold a controller.
func (w *world) published(id string) (c controllerFile) {
	eventually(w.t, "the controller's file", func() bool {
		all := w.on(mqtt.ControllerTopic)
		if len(all) > 0 && len(all[len(all)-1].Payload) > 0 {
			c = decode[controllerFile](all[len(all)-1].Payload)
		}
		return c.ID == id
	})
	return c
}

// checkCost compares the cost that the paper's plant really runs up with the one
// that the published realization must give on it, by the means of batches.
func (w *world) checkCost(id string, a, b plant.Matrix) {
	r := w.published(id).Realization
	k := feedback.System{A: la.FromRows(r.A), B: la.FromRows(r.B), C: la.FromRows(r.C), D: la.FromRows(r.D)}
	if r.A == nil {
		k.B, k.C = la.New(0, 3), la.New(3, 0)
	}
	closed, out := k.Close(la.FromRows(a), la.FromRows(b))
	value, stable := riccati.Stein(closed, la.Quad(la.Diag([]float64{1e-3, 1e-3, 1e-3, 1, 1, 1}), out))
	if !stable {
		w.t.Fatal("the controller does not stabilise the true plant")
	}
	const batches, size = 20, 400
	w.plant.next(200)
	var sum, squares float64
	for batch := range slices.Chunk(w.plant.next(batches*size), size) {
		cost := 0.0
		for _, m := range batch {
			cost += (1e-3*la.Dot(m.x, m.x) + la.Dot(m.u, m.u)) / size
		}
		sum, squares = sum+cost, squares+cost*cost
	}
	want, got := value.ViewRows(0, 3).CopyCols(0, 3).Trace(), sum/batches
	if spread := math.Sqrt((squares/batches - got*got) / (batches - 1)); math.Abs(got-want) > 4.5*spread || spread > 0.1*want {
		w.t.Errorf("the plant's cost is %.4g ± %.2g, and the computed one %.4g", got, spread, want)
	}
}

func TestUnstablePlantIsHeldAtTheComputedCost(t *testing.T) {
	sweepBrokers(t, func(t *testing.T, b *server) {
		for _, method := range []string{"fir", "lyapunov"} {
			w := seededWorld(t, b, "laplacian", 1, "synthesize.method="+method)
			e := w.deployed()
			if dynamic := w.published(e.ControllerID).Realization.A != nil; e.Method != method || dynamic != (method == "fir") || e.Gain >= 1 {
				t.Errorf("%s gave %+v", method, e)
			}
			w.checkCost(e.ControllerID, w.cfg.Sim.A, w.cfg.Sim.B)
			w.stop()
		}
	})
}

func TestUnstabilisablePlantIsRefused(t *testing.T) {
	eachBroker(t, func(t *testing.T, b *server) {
		w := newWorld(t, b, "refusal", "tick.clock=lockstep", "sim.a=[[1.001,0],[0,0.8]]").simulate(1).run()
		if e := w.event("refused", "deployed"); e.BestLevel < 1 || !strings.HasPrefix(e.Reason, "x1 may drift") || strings.Contains(e.Advice, "samples") {
			t.Errorf("the refusal is %+v", e)
		}
		if !slices.ContainsFunc(w.plant.past(), isDriven) || slices.ContainsFunc(w.plant.advance(300), isDriven) {
			t.Error("want excitation before the refusal, and only the safe input after it")
		}
		if s := w.mode(loop.Idle); s.ControllerID != "" || s.LastOutcome.Event != "refused" {
			t.Errorf("the status is %+v", s)
		}
		w.plant.resume()
		// These data differ from run to run, and may not show that x1 lasts. Either refusal speaks of what the input reaches.
		w.exec("ctl", "identify").exits(3, "reach")
		if fit := w.exec("fit", w.stored("experiments", "000001", "data.csv")).exits(0, "synth will refuse"); !strings.Contains(fit.out.String(), `"samples":240`) {
			t.Errorf("the stored data give %s", fit.out.String())
		}
	})
}

func TestIdentifyAgainAfterThePlantHasChanged(t *testing.T) {
	sweepBrokers(t, func(t *testing.T, b *server) {
		w := seededWorld(t, b, "laplacian", 1)
		first := w.deployed()
		w.plant.advance(100)
		changed := plant.Matrix{{-1, 0, 0}, {0, 1, 0}, {0, 0, 2}} // the first controller cannot hold this
		w.plant.with(func() { w.plant.sim.Dynamics = Must(sim.Linear(w.cfg.Sim.A, changed, nil, nil)) })
		w.send(`{"cmd":"identify","id":"again"}`)
		w.plant.resume()
		second := w.deployed()
		if second.ID != "again" || second.ControllerID == first.ControllerID || second.Instance != first.Instance {
			t.Errorf("%+v follows %+v", second, first)
		}
		w.checkCost(second.ControllerID, w.cfg.Sim.A, changed)
	})
}

func TestRealClocksWithTheSimulatorsOwnProcess(t *testing.T) {
	t.Parallel()
	for _, clock := range []string{"plant", "daemon"} {
		t.Run(clock, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t, anyBroker(t), quick, "tick.clock="+clock, "identify.lags=auto", "sim.noise=0.2", "excite.budget=800").run()
			if clock == "daemon" { // a plant on another clock should sample faster than the daemon ticks
				w.set("tick.period=4ms", "sim.a=[[0.98]]", "sim.b=[[0.1]]", "sim.offset=0.4", "sim.noise=0.1")
			}
			simulator := w.exec("sim")
			w.deployed()
			w.exec("ctl", "setpoint", "x=55").exits(0, "")
			eventually(t, "the new setpoint", func() bool {
				all := w.on(mqtt.StateTopic)
				return !slices.ContainsFunc(all[len(all)-40:], func(m link.Message) bool { return math.Abs(decode[plant.Sample](m.Payload).X[0]-55) > 1.5 })
			})
			if in := w.inputs(1)[0]; in.TTL != 320 || in.Instance != w.mode(loop.Running).Instance {
				t.Errorf("the input is %+v", in)
			}
			w.daemon.logs(`"rms_error"`)
			simulator.signal(syscall.SIGTERM)
			simulator.exits(0, "simulating")
		})
	}
}

func TestCtl(t *testing.T) {
	t.Parallel()
	w := newWorld(t, embedded(t), quick, "tick.clock=lockstep", "identify.on_start=false")
	w.exec("ctl", "status").exits(1, "no daemon has published")
	w.simulate(1).run().mode(loop.Idle)
	for _, c := range []struct {
		args   string
		status int
		output string
	}{
		{"start", 1, `"rejected"`}, {"identify", 0, `"deployed"`}, {"status", 0, `"running"`}, {"refine --ticks 50", 0, `"deployed"`},
		{"rollback", 0, `"accepted"`}, {"setpoint x=500", 1, "outside the limits"}, {"setpoint x=50", 0, `"accepted"`}, {"stop", 0, `"accepted"`},
		{"start", 0, `"accepted"`}, {"ack", 1, "not tripped"}, {"refine --ticks 900000 --no-wait", 0, `"accepted"`}, {"abort", 0, `"accepted"`},
	} {
		ctl := w.exec(strings.Fields("ctl "+c.args)...).exits(c.status, "")
		out, said := ctl.out.String(), ctl.log.String()
		if !strings.Contains(out, c.output) {
			t.Errorf("ctl %s printed %s", c.args, out)
		}
		if c.output == `"deployed"` && !strings.Contains(out, `"phase_deg"`) {
			t.Errorf("ctl %s printed no margins: %s", c.args, out)
		}
		describes := c.output == `"deployed"` || c.args == "status"
		if describes && (!strings.Contains(out, `"settling_s"`) || !strings.Contains(said, "x settles in")) {
			t.Errorf("ctl %s gave no summary: %s%s", c.args, out, said)
		}
		if c.args == "status" && (!strings.Contains(out, `"readings"`) || !strings.Contains(out, `"outputs"`) || !strings.Contains(said, "x reads ")) {
			t.Errorf("ctl status showed no signals: %s%s", out, said)
		}
	}
	w.stop()
	w.exec("ctl", "identify").exits(1, "offline")
	w.publish(mqtt.StatusTopic, `{"mode":"running","instance":"gone"}`, true)
	w.exec("ctl", "status").exits(1, "an old status")
}

func TestDemo(t *testing.T) {
	t.Parallel()
	if l, err := net.Listen("tcp", "127.0.0.1:8080"); err == nil { // the demo must then take another port
		defer l.Close()
	}
	demo := coarseidd(t, "demo")
	demo.logs(`"msg":"deployed"`)
	found := regexp.MustCompile(`(?s)(http://\S+).*mosquitto_pub .* -t coarseid/laplacian/cmd -m identify.*coarseidd (ctl .*) identify`).FindStringSubmatch(demo.out.String())
	if found == nil || !strings.Contains(demo.log.String(), `"method":"fir"`) || strings.Contains(found[1], ":8080") {
		t.Fatalf("the demo printed %s", demo.out.String())
	}
	fetchOK(t, found[1]+"healthz")
	coarseidd(t, strings.Fields(found[2]+" identify --no-wait")...).exits(0, "")
	demo.signal(syscall.SIGINT)
	demo.exits(0, "shutting down")
}

func TestDemoListensWhereItIsTold(t *testing.T) {
	t.Parallel()
	address := fmt.Sprint("127.0.0.1:", freePort())
	cmd := exec.Command(binary, "demo", "refusal", "--duration", "300ms")
	cmd.Env = append(os.Environ(), "COARSEID_HTTP_LISTEN="+address)
	if out := start(t, cmd).exits(0, "").out.String(); !strings.Contains(out, address) {
		t.Errorf("the demo printed %s", out)
	}
}

func TestDemoVersusEndsInItsTable(t *testing.T) {
	t.Parallel()
	cmd := exec.Command(binary, "demo", "versus")
	cmd.Env = append(os.Environ(), "COARSEID_SIM_SPEED=5000", "COARSEID_IDENTIFY_TRIALS=200")
	demo := start(t, cmd)
	eventually(t, "the end of the match", func() bool {
		return strings.Contains(demo.out.String(), "The daemon goes on") || strings.Contains(demo.out.String(), "ends early")
	})
	out := demo.out.String()
	if !regexp.MustCompile(`Step: overshoot, % +\d +\d\d +coarseidd`).MatchString(out) || strings.Contains(demo.log.String(), `"level":"info"`) {
		t.Fatalf("the demo printed %s", out)
	}
	fetchOK(t, regexp.MustCompile(`http://\S+`).FindString(out)+"healthz")
	demo.signal(syscall.SIGINT)
	demo.exits(0, "")
}

func TestDemoEndsInASetpointChange(t *testing.T) {
	t.Parallel()
	demo := coarseidd(t, "demo", "tclab")
	demo.logs(fmt.Sprintf(`"msg":%q`, "following"))
	coarseidd(t, "demo", "refusal", "--duration", "300ms").exits(0, "")
}
