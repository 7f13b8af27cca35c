//go:build linux

// Command realtime measures the daemon's ticks beside cyclictest, its answers beside
// a bare echo client, and its memory. It needs mosquitto and cyclictest (rt-tests).
//
//	go run ./scripts/realtime [lateness] [latency] [memory]
package main

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/daemon"
	"github.com/coarseid/coarseid/internal/files/example"
	"github.com/coarseid/coarseid/internal/network/link"
	"github.com/coarseid/coarseid/plant/mqtt"
)

const prefix = "coarseid/laplacian"

// bench is a default Mosquitto, the built daemon, and a listener on its topics.
type bench struct {
	dir, broker string
	conn        *link.Conn
	status      atomic.Pointer[loop.Status]
	telemetry   atomic.Pointer[daemon.Telemetry]
}

func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}

func main() {
	if len(os.Args) == 3 && os.Args[1] == "echo" {
		echo(os.Args[2])
	}
	b := &bench{dir: must(os.MkdirTemp("", "coarseid-bench-"))}
	defer os.RemoveAll(b.dir)
	check(exec.Command("go", "build", "-o", b.path("coarseidd"), "github.com/coarseid/coarseid/cmd/coarseidd").Run())
	check(os.WriteFile(b.path("plant.yaml"), must(example.File("laplacian")), 0o600))
	l := must(net.Listen("tcp", "127.0.0.1:0"))
	port := fmt.Sprint(l.Addr().(*net.TCPAddr).Port)
	check(l.Close())
	b.broker = "tcp://127.0.0.1:" + port
	stopBroker := start(exec.Command("mosquitto", "-p", port)) // with no config it listens on loopback only
	defer stopBroker()
	b.conn = b.subscribe("listener", b.hear, prefix+mqtt.StatusTopic, prefix+mqtt.TelemetryTopic)

	parts := []struct {
		name string
		run  func()
	}{{"lateness", b.lateness}, {"latency", b.latency}, {"memory", b.memory}}
	for _, part := range parts {
		if len(os.Args) == 1 || slices.Contains(os.Args[1:], part.name) {
			b.learn()
			part.run()
		}
	}
}

func (b *bench) path(name string) string { return filepath.Join(b.dir, name) }

func start(cmd *exec.Cmd) (stop func()) {
	check(cmd.Start())
	return func() {
		_ = cmd.Process.Signal(syscall.SIGTERM)
		_ = cmd.Wait()
	}
}

// command returns a subcommand on the paper's plant, with overrides such as TICK_PERIOD=1ms.
func (b *bench) command(name string, overrides ...string) *exec.Cmd {
	cmd := exec.Command(b.path("coarseidd"), name, "-c", b.path("plant.yaml"))
	for _, o := range append(overrides, "MQTT_BROKER="+b.broker, "STORE_DIR="+b.dir, "TICK_PERIOD=1ms", "SAFETY_STALE_TICKS=200", "EXCITE_SEED=1") {
		cmd.Env = append(cmd.Env, "COARSEID_"+o)
	}
	return cmd
}

// learn leaves an FIR controller in the store.
func (b *bench) learn() {
	check(os.RemoveAll(b.path("laplacian")))
	b.status.Store(&loop.Status{})
	stopPlant := start(b.command("sim", "TICK_CLOCK=lockstep"))
	stopDaemon := start(b.command("run", "TICK_CLOCK=lockstep"))
	b.await(loop.Running)
	stopPlant()
	stopDaemon()
	b.await(loop.Offline)
	b.telemetry.Store(&daemon.Telemetry{})
}

func (b *bench) subscribe(id string, receive func(link.Message), topics ...string) *link.Conn {
	o := link.Options{Broker: link.Broker{URL: b.broker}, ClientID: id, Topics: map[string]byte{}, Receive: receive}
	for _, topic := range topics {
		o.Topics[topic] = 0
	}
	conn := link.New(o)
	until("the broker", func() bool { return conn.Connect(context.Background()) == nil })
	return conn
}

func (b *bench) hear(m link.Message) {
	if m.Topic == prefix+mqtt.StatusTopic {
		s := new(loop.Status)
		check(json.Unmarshal(m.Payload, s))
		b.status.Store(s)
	} else {
		t := new(daemon.Telemetry)
		check(json.Unmarshal(m.Payload, t))
		b.telemetry.Store(t)
	}
}

func (b *bench) await(mode loop.Mode) {
	until("the mode "+string(mode), func() bool { return b.status.Load().Mode == mode })
}

func until(what string, done func() bool) {
	for start := time.Now(); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Since(start) > 5*time.Minute {
			log.Panicf("gave up waiting for %s", what)
		}
	}
}

// memory follows the daemon's resident size through a million ticks in lockstep.
func (b *bench) memory() {
	cmd := b.command("run", "TICK_CLOCK=lockstep")
	stopDaemon := start(cmd)
	defer stopDaemon()
	stopPlant := start(b.command("sim", "TICK_CLOCK=lockstep"))
	defer stopPlant()
	fmt.Print("Resident MB, at each 100,000 ticks:")
	for ticks := int64(100_000); ticks <= 1_000_000; ticks += 100_000 {
		until("ticks", func() bool { return b.telemetry.Load().Ticks >= ticks })
		var size, resident int
		statm := must(os.ReadFile(fmt.Sprintf("/proc/%d/statm", cmd.Process.Pid)))
		must(fmt.Sscan(string(statm), &size, &resident))
		fmt.Printf(" %.1f", float64(resident*os.Getpagesize())/1e6)
	}
	fmt.Println("; the mode is", b.status.Load().Mode)
}
