//go:build linux

package hil

import (
	"bytes"
	"flag"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	. "github.com/coarseid/coarseid/internal/testkit"
)

// patience bounds every wait. Nothing is expected to take nearly that long.
var patience = 60 * time.Second

var (
	binary     string
	buildFlags []string
)

func TestMain(m *testing.M) {
	dir := Must(os.MkdirTemp("", "coarseid-hil-"))
	defer os.RemoveAll(dir)
	binary = filepath.Join(dir, "coarseidd")
	// Unlike go build, go run caches the linked program. Here cp takes it from there.
	build := slices.Concat([]string{"run", "-exec", "cp"}, buildFlags, []string{"../cmd/coarseidd", binary})
	if out, err := exec.Command("go", build...).CombinedOutput(); err != nil {
		panic(string(out))
	}
	_ = os.Setenv("GOGC", "400")       // Hundreds of short solvers would spend much of their time collecting a small heap.
	_ = flag.Set("test.parallel", "4") // most of the time goes in waiting for ticks
	m.Run()
}

// eventually waits for a condition that only another process can bring about.
func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

type buffer struct {
	sync.Mutex
	data bytes.Buffer
}

func (b *buffer) Write(p []byte) (int, error) {
	b.Lock()
	defer b.Unlock()
	return b.data.Write(p)
}

func (b *buffer) String() string {
	b.Lock()
	defer b.Unlock()
	return b.data.String()
}

type process struct {
	t        *testing.T
	cmd      *exec.Cmd
	out, log buffer
	done     chan struct{}
}

// start runs a command until the test ends, and shows its log if the test fails.
func start(t *testing.T, cmd *exec.Cmd) *process {
	t.Helper()
	p := &process{t: t, cmd: cmd, done: make(chan struct{})}
	cmd.Stdout = &p.out
	if cmd.Stderr == nil {
		cmd.Stderr = &p.log
	}
	cmd.Env = append(cmd.Environ(), "GORACE=atexit_sleep_ms=0", "TMPDIR="+t.TempDir())
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = cmd.Wait()
		close(p.done)
	}()
	t.Cleanup(func() {
		p.kill()
		if log := p.log.String(); strings.Contains(log, "DATA RACE") || t.Failed() {
			t.Errorf("%v logged:\n%s", cmd.Args[1:], log[max(len(log)-6000, 0):])
		}
	})
	return p
}

func coarseidd(t *testing.T, args ...string) *process { return start(t, exec.Command(binary, args...)) }

func (p *process) signal(s syscall.Signal) { _ = p.cmd.Process.Signal(s) }

func (p *process) kill() {
	p.signal(syscall.SIGKILL)
	<-p.done
}

// exits waits for the process to end with a status, and with a text in its log.
func (p *process) exits(status int, text string) *process {
	p.t.Helper()
	select {
	case <-p.done:
	case <-time.After(patience):
		p.t.Fatalf("%v does not end", p.cmd.Args[1:])
	}
	if got := p.cmd.ProcessState.ExitCode(); got != status || !strings.Contains(p.log.String(), text) {
		p.t.Fatalf("%v ended with status %d; want %d and %q", p.cmd.Args[1:], got, status, text)
	}
	return p
}

func (p *process) logs(text string) {
	p.t.Helper()
	eventually(p.t, "the log line "+text, func() bool { return strings.Contains(p.log.String(), text) })
}

// server is a broker's process, which can be started again on the same port.
type server struct {
	*process
	port int
	args []string
}

func (s *server) url() string { return fmt.Sprint("tcp://127.0.0.1:", s.port) }

func (s *server) launch(t *testing.T) *server {
	s.process = start(t, exec.Command(s.args[0], s.args[1:]...))
	eventually(t, "the broker", func() bool {
		return strings.Contains(s.out.String(), "tcp://") || strings.Contains(s.log.String(), " running")
	})
	return s
}

var nextPort = struct {
	sync.Mutex
	n int
}{n: 20000 + os.Getpid()%100*100}

// freePort avoids the ephemeral range, where a port can be taken while a broker is down.
func freePort() int {
	nextPort.Lock()
	defer nextPort.Unlock()
	for {
		nextPort.n++
		if l, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", nextPort.n)); err == nil {
			_ = l.Close()
			return nextPort.n
		}
	}
}

func embedded(t *testing.T) *server {
	port := freePort()
	return (&server{port: port, args: []string{binary, "broker", "--port", fmt.Sprint(port)}}).launch(t)
}

func mosquitto(t *testing.T) *server { return mosquittoWith(t, "allow_anonymous true") }

func mosquittoWith(t *testing.T, settings string) *server {
	path, port := Tool(t, "mosquitto", "/usr/sbin/mosquitto"), freePort()
	conf := write(t, "mosquitto.conf", fmt.Sprintf("user root\nlistener %d 127.0.0.1\n%s\n", port, settings))
	return (&server{port: port, args: []string{path, "-c", conf}}).launch(t)
}

// anyBroker is Mosquitto where it is installed.
func anyBroker(t *testing.T) *server {
	if _, err := exec.LookPath("/usr/sbin/mosquitto"); err == nil {
		return mosquitto(t)
	}
	return embedded(t)
}

func eachBroker(t *testing.T, test func(*testing.T, *server)) {
	t.Parallel()
	for name, broker := range map[string]func(*testing.T) *server{"embedded": embedded, "mosquitto": mosquitto} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, broker(t))
		})
	}
}

// sweepBrokers is eachBroker for a long test to which the broker matters little. The quick run takes one.
func sweepBrokers(t *testing.T, test func(*testing.T, *server)) {
	if SweepSize(1, 2) == 2 {
		eachBroker(t, test)
		return
	}
	t.Parallel()
	test(t, anyBroker(t))
}

func write(t *testing.T, name, content string) string {
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
