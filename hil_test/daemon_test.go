//go:build linux

package hil

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/coarseid/coarseid/internal/control/loop"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/mqtt"
)

func TestSecondDaemonRefusesToDrive(t *testing.T) {
	eachBroker(t, func(t *testing.T, b *server) {
		w, _ := running(t, b)
		first, from := w.mode(loop.Running).Instance, len(w.on(mqtt.StatusTopic))
		w.exec("run").exits(1, "another daemon is running on the store")
		w.set("store.dir="+t.TempDir()).exec("run").exits(1, "already drives")
		w.holds()
		for _, m := range w.on(mqtt.StatusTopic)[from:] {
			if s := decode[loop.Status](m.Payload); s.Instance != first || s.Mode == loop.Offline {
				t.Fatalf("the second daemon published %+v", s)
			}
		}
	})
}

func TestKilledOrFrozenDaemonLeavesThePlantSafe(t *testing.T) {
	eachBroker(t, func(t *testing.T, b *server) {
		w, _ := running(t, b)
		for _, signal := range []syscall.Signal{syscall.SIGSTOP, syscall.SIGKILL} {
			w.holds()
			w.daemon.signal(signal)
			if ticks := w.plant.until("the safe input", isSafe); ticks > ttlTicks+2 {
				t.Errorf("%v: the plant was driven for %d more ticks", signal, ticks)
			}
			w.mode(loop.Offline)
			w.daemon.signal(syscall.SIGCONT)
		}
	})
}

func TestFrozenDaemonYieldsToItsReplacement(t *testing.T) {
	t.Parallel()
	w, _ := running(t, anyBroker(t))
	frozen := w.daemon
	frozen.signal(syscall.SIGSTOP)
	w.mode(loop.Offline)
	w.set("store.dir=" + t.TempDir()).run().deployed()
	w.status("of a settled daemon", func(s loop.Status) bool { return s.Connected > 2.5 })
	frozen.signal(syscall.SIGCONT)
	frozen.exits(1, "already drives")
	w.holds()
}

func TestRestartAtAnyMomentResumesWithoutExciting(t *testing.T) {
	t.Parallel()
	w, id := tuned(t, anyBroker(t), "tick.clock=lockstep")
	w.simulate(2)
	rng := Rand(1)
	for round := range 8 {
		if s := w.run().mode(loop.Running); s.ControllerID != id || s.Experiment != nil || s.Setpoints["x"] < 45 || round > 0 && s.Setpoints["x"] == 45 {
			t.Fatalf("the status is %+v", s)
		}
		w.events = len(w.on(mqtt.EventTopic))
		w.send(`{"cmd":"setpoint","values":{"x":46}}`)
		for range 1 + rng.IntN(20) { // each is a write to the store
			w.publish(mqtt.CommandTopic, fmt.Sprintf(`{"cmd":"setpoint","values":{"x":%g}}`, 46+rng.Float64()), false)
		}
		if w.daemon.kill(); strings.Contains(w.daemon.log.String(), "store problem") {
			t.Fatal("the store was damaged")
		}
		w.mode(loop.Offline)
	}

	w.set("tick.period=50ms", "identify.on_start=false").run()
	w.status("that says why", func(s loop.Status) bool {
		return s.Mode == loop.Idle && strings.Contains(s.Reason, "designed for a tick of 20ms")
	})
	if slices.ContainsFunc(w.plant.next(50)[1:], isDriven) {
		t.Error("a controller for another tick drove the plant")
	}
	w.stop()
	if s := w.set("tick.period=20ms").run().mode(loop.Running); s.ControllerID != id {
		t.Errorf("with the config put right the status is %+v", s)
	}
}

func TestLatchedTripSurvivesAKill(t *testing.T) {
	t.Parallel()
	w, _ := running(t, anyBroker(t))
	w.plant.with(func() { w.plant.sim.X[0] = 150 })
	w.event("tripped")
	w.daemon.kill()
	w.mode(loop.Offline)
	if s := w.run().mode(loop.Tripped); s.Fault != "limit" || slices.ContainsFunc(w.plant.next(40), isDriven) {
		t.Errorf("the status is %+v", s)
	}
	w.send("ack")
	w.holds()
}

func TestOrderlyStopInEveryMode(t *testing.T) {
	t.Parallel()
	for mode, command := range map[loop.Mode]string{loop.Running: "", loop.Exciting: "identify", loop.Idle: "stop", loop.Tripped: ""} {
		t.Run(string(mode), func(t *testing.T) {
			t.Parallel()
			w, _ := running(t, anyBroker(t))
			if command != "" {
				w.send(command)
			} else if mode == loop.Tripped {
				w.plant.stop()
			}
			w.mode(mode)
			w.stop()
			if s := w.mode(loop.Offline); s.Reason != "the daemon was stopped" {
				t.Errorf("the status is %+v", s)
			}
			eventually(t, "the safe input", func() bool {
				all := w.on(mqtt.InputTopic)
				return decode[plant.Input](all[len(all)-1].Payload).U[0] == 0
			})
			if mode == loop.Exciting {
				w.event("aborted")
				Must(os.Stat(w.stored("experiments", "000002", "data.csv")))
			}
		})
	}
}

// solver waits for the daemon's child, and returns its process id.
func (w *world) solver() (pid int) {
	eventually(w.t, "the solver", func() bool {
		for _, path := range Must(filepath.Glob(fmt.Sprintf("/proc/%d/task/*/children", w.daemon.cmd.Process.Pid))) {
			children, _ := os.ReadFile(path)
			pid, _ = strconv.Atoi(strings.TrimSpace(string(children)))
			if line, _ := os.ReadFile(fmt.Sprintf("/proc/%d/cmdline", pid)); strings.Contains(string(line), "solve-job") {
				return true
			}
		}
		return false
	})
	return pid
}

func TestSolverThatCrashesOrHangsCostsNoTicks(t *testing.T) {
	t.Parallel()
	w, id := tuned(t, anyBroker(t))
	w.set("identify.trials=1000000", "synthesize.timeout=900ms").simulate(2).run().holds()
	for signal, cause := range map[syscall.Signal]string{syscall.SIGKILL: "crashed", syscall.SIGSTOP: "did not finish within 900ms"} {
		w.send(`{"cmd":"refine","ticks":10}`)
		_ = syscall.Kill(w.solver(), signal)
		from := len(w.plant.past())
		if e := w.event("refused", "deployed"); e.Outcome != "failed" || !strings.Contains(e.Reason, cause) {
			t.Errorf("%+v", e)
		}
		if w.holds(); slices.ContainsFunc(w.plant.past()[from:], isSafe) || w.mode(loop.Running).ControllerID != id {
			t.Error("the controller did not go on")
		}
	}
}

func TestFullDiskIsReportedAndMadeUpFor(t *testing.T) {
	t.Parallel()
	w, _ := running(t, anyBroker(t))
	limit := func(bytes uint64) {
		if err := unix.Prlimit(w.daemon.cmd.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: bytes, Max: unix.RLIM_INFINITY}, nil); err != nil {
			t.Skip(err)
		}
	}
	limit(10)
	w.send(`{"cmd":"refine","ticks":20}`)
	id := w.deployed().ControllerID
	w.status("with a warning", func(s loop.Status) bool { return strings.Contains(s.Warning, "cannot be written") })
	w.holds()
	limit(unix.RLIM_INFINITY)
	w.stop()
	w.mode(loop.Offline)
	if s := w.run().mode(loop.Running); s.ControllerID != id {
		t.Errorf("the status is %+v", s)
	}
}

func TestBlockedOrClosedLogCostsNoTicks(t *testing.T) {
	t.Parallel()
	w, _ := tuned(t, anyBroker(t))
	reader, writer, _ := os.Pipe()
	defer writer.Close()
	Must(writer.Write(make([]byte, Must(unix.FcntlInt(writer.Fd(), unix.F_GETPIPE_SZ, 0)))))
	cmd := w.command("run")
	cmd.Stderr = writer
	w.daemon = start(t, cmd)
	w.simulate(2).holds()
	_ = reader.Close()
	w.send(`{"cmd":"setpoint","values":{"x":45}}`)
	w.holds()
	w.daemon.signal(syscall.SIGTERM)
	w.daemon.exits(0, "")
}

func TestStallIsNotMadeUpInABurst(t *testing.T) {
	t.Parallel()
	for _, clock := range []string{"plant", "daemon"} {
		t.Run(clock, func(t *testing.T) {
			t.Parallel()
			w, _ := running(t, anyBroker(t), "tick.clock="+clock)
			ticks, inputs := len(w.plant.past()), len(w.on(mqtt.InputTopic))
			w.daemon.signal(syscall.SIGSTOP)
			w.plant.next(12)
			w.daemon.signal(syscall.SIGCONT)
			w.plant.next(5)
			ticks = len(w.plant.past()) - ticks
			inputs = len(w.on(mqtt.InputTopic)) - inputs
			if inputs > ticks-5 {
				t.Errorf("%d inputs came in %d ticks, 12 of them stalled", inputs, ticks)
			}
			w.holds()
		})
	}
}

func TestSystemdIsToldOfReadinessAndLife(t *testing.T) {
	t.Parallel()
	path := filepath.Join(Must(os.MkdirTemp("", "sd")), "notify") // short enough for a socket
	defer os.RemoveAll(filepath.Dir(path))
	socket := Must(net.ListenUnixgram("unixgram", &net.UnixAddr{Name: path}))
	defer socket.Close()
	w := newWorld(t, embedded(t), quick)
	cmd := w.command("run")
	cmd.Env = append(cmd.Env, "NOTIFY_SOCKET="+path, "WATCHDOG_USEC=400000")
	start(t, cmd)
	_ = socket.SetReadDeadline(time.Now().Add(patience))
	for _, want := range []string{"READY=1", "WATCHDOG=1", "WATCHDOG=1"} {
		message := make([]byte, 200)
		if got := string(message[:Must(socket.Read(message))]); !strings.HasPrefix(got, want) {
			t.Fatalf("got %q, want %s", got, want)
		}
	}
}

func TestCrashIsRestartedByTheUnit(t *testing.T) {
	t.Parallel()
	unit := string(Must(os.ReadFile(filepath.Join(Root(), "examples", "systemd", "coarseidd@.service"))))
	for _, line := range []string{"Restart=on-failure", "RestartPreventExitStatus=2", "OOMPolicy=continue"} {
		if !strings.Contains(unit, "\n"+line+"\n") {
			t.Errorf("the unit lacks %s", line)
		}
	}
	b := anyBroker(t)
	for _, signal := range []syscall.Signal{syscall.SIGABRT, syscall.SIGSEGV} { // the watchdog's, and a fault in the runtime
		w := newWorld(t, b, quick).run()
		w.mode(loop.Idle)
		if err := unix.Prlimit(w.daemon.cmd.Process.Pid, unix.RLIMIT_CORE, &unix.Rlimit{}, nil); err != nil {
			t.Fatal(err)
		}
		w.daemon.signal(signal)
		w.daemon.exits(-1, "goroutine ")
		if got := w.daemon.cmd.ProcessState.Sys().(syscall.WaitStatus).Signal(); got != syscall.SIGABRT {
			t.Errorf("after %v it died by %v", signal, got)
		}
	}
}
