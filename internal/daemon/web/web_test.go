package web

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/daemon"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/files/example"
	"github.com/coarseid/coarseid/internal/study/rig"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

const token = "a-long-enough-token"

// still is a daemon frozen in the middle of a refine.
type still struct {
	snapshot daemon.Snapshot
	commands atomic.Int32
}

func (s *still) Snapshot() daemon.Snapshot { return s.snapshot }
func (s *still) Live() error               { return nil }
func (s *still) Ready() error              { return errors.New("waiting for samples") }

func (s *still) Command([]byte) loop.Event {
	s.commands.Add(1)
	return loop.Event{Event: "accepted"}
}

// refiningHeater is tuned once, since the tests only read it.
var refiningHeater = sync.OnceValue(func() *rig.Rig {
	cfg := Must(example.Config("heater", map[string]string{"identify.on_start": "true", "identify.trials": "100", "http.hosts": "oven.example"}))
	r := Must(rig.New(context.Background(), cfg, 1))
	r.Await(5000)
	r.Run(10)
	r.Command(plant.Command{Cmd: "refine"})
	return r
})

func serve(t *testing.T, token string) (*still, *httptest.Server) {
	r := refiningHeater()
	cfg := new(*r.Config)
	d := &still{snapshot: daemon.Snapshot{Status: r.Loop.Status(), Telemetry: daemon.Telemetry{Telemetry: r.Loop.Telemetry()}, Design: r.Loop.Current()}}
	cfg.Disturbances = []config.Disturbance{{Name: "fan"}}
	d.snapshot.Telemetry.D = []*float64{new(1.0)}
	d.snapshot.Telemetry.Duty = []*float64{new(4.3)}
	server := httptest.NewServer(handler(d, cfg, token))
	t.Cleanup(server.Close)
	return d, server
}

// request takes "METHOD /path", and headers as "Name: value".
func request(server *httptest.Server, line, body string, headers ...string) (status int, reply string, h http.Header) {
	method, path, _ := strings.Cut(line, " ")
	r := Must(http.NewRequest(method, server.URL+path, strings.NewReader(body)))
	for _, header := range headers {
		if name, value, _ := strings.Cut(header, ": "); name == "Host" {
			r.Host = value
		} else {
			r.Header.Set(name, value)
		}
	}
	response, err := server.Client().Transport.RoundTrip(r)
	if err != nil {
		return 0, err.Error(), nil
	}
	defer response.Body.Close()
	return response.StatusCode, string(Must(io.ReadAll(response.Body))), response.Header
}

func TestOtherSitesAndHostsAreRefused(t *testing.T) {
	d, server := serve(t, "")
	for header, want := range map[string]int{
		"Accept: */*": 200, "Origin: " + server.URL: 200, "Sec-Fetch-Site: same-origin": 200, "Host: localhost:1": 200, "Host: Oven.example": 200,
		"Origin: http://other.example": 403, "Origin: null": 403, "Origin: http://127.0.0.1:1": 403,
		"Sec-Fetch-Site: cross-site": 403, "Sec-Fetch-Site: same-site": 403, "Host: other.example": 403, "Host: localhost.other.example": 403,
	} {
		before := d.commands.Load()
		if status, _, _ := request(server, "POST /api/cmd", "stop", header); status != want || (d.commands.Load() > before) != (want == 200) {
			t.Errorf("%s: status %d, want %d", header, status, want)
		}
	}
	before := d.commands.Load()
	for line, want := range map[string]int{"GET /api/cmd": 405, "POST /api/cmd": 413, "GET /healthz": 200, "GET /readyz": 503} {
		if status, _, _ := request(server, line, strings.Repeat(" ", 70_000)); status != want || d.commands.Load() != before {
			t.Errorf("%s: status %d, want %d", line, status, want)
		}
	}
}

func TestATokenGuardsAllButTheProbes(t *testing.T) {
	d, server := serve(t, token)
	for _, line := range []string{"GET /", "GET /api/stream", "POST /api/cmd", "GET /metrics", "POST /login",
		"GET /api/designs", "GET /api/experiments", "GET /api/experiments/1/data.csv"} {
		for _, header := range []string{"Accept: */*", "Authorization: Bearer " + token[1:], "Authorization: Bearer"} {
			if status, _, _ := request(server, line, "stop", header); status != http.StatusUnauthorized || d.commands.Load() > 0 {
				t.Errorf("%s with %s: status %d", line, header, status)
			}
		}
	}
	_, _, h := request(server, "POST /login", "token="+token, "Content-Type: application/x-www-form-urlencoded")
	cookie, _, _ := strings.Cut(h.Get("Set-Cookie"), ";")
	for _, c := range [][2]string{{"GET /healthz", "Accept: */*"}, {"GET /metrics", "Authorization: Bearer " + token}, {"POST /api/cmd", "Cookie: " + cookie}} {
		if status, _, _ := request(server, c[0], "stop", c[1]); status != http.StatusOK || strings.Contains(cookie, token) {
			t.Errorf("%q: status %d", c, status)
		}
	}
}

func TestStreamsAreLimitedAndUnreadOnesHoldUpNothing(t *testing.T) {
	_, server := serve(t, "")
	for range maxStreams {
		conn := Must(net.Dial("tcp", server.Listener.Addr().String()))
		t.Cleanup(func() { _ = conn.Close() })
		Must(fmt.Fprint(conn, "GET /api/stream HTTP/1.1\r\nHost: localhost\r\n\r\n"))
		if line := Must(bufio.NewReaderSize(conn, 16).ReadString('\n')); !strings.Contains(line, "200") {
			t.Fatal(line)
		}
	}
	for line, want := range map[string]int{"GET /api/stream": 503, "POST /api/cmd": 200} {
		if status, _, _ := request(server, line, ""); status != want {
			t.Errorf("%s: status %d", line, status)
		}
	}
}

func TestMetricsAreThoseOfTheReference(t *testing.T) {
	d, server := serve(t, "")
	_, page, _ := request(server, "GET /metrics", "")
	if want := fmt.Sprintf(`coarseid_sensor{name="temperature",plant="heater"} %v`, d.snapshot.Telemetry.X[0]); !strings.Contains(page, want) {
		t.Errorf("no %s in\n%s", want, page)
	}
	reference := string(Must(os.ReadFile(filepath.Join(Root(), "docs", "reference.md"))))
	names := regexp.MustCompile(`# TYPE (coarseid_\w+)`).FindAllStringSubmatch(page, -1)
	for _, name := range names {
		if !strings.Contains(reference, "| `"+name[1]+"`") {
			t.Errorf("the reference lacks %s", name[1])
		}
	}
	if listed := strings.Count(reference, "| `coarseid_"); listed != len(names) {
		t.Errorf("the reference lists %d metrics, and there are %d", listed, len(names))
	}
}

func TestPromtoolAcceptsTheMetrics(t *testing.T) {
	promtool, err := exec.LookPath("promtool")
	if err != nil && os.Getenv("REQUIRE_TOOLS") != "" {
		t.Fatal("promtool is not installed")
	}
	if err != nil {
		t.Skip("promtool is not installed")
	}
	d, server := serve(t, "")
	d.snapshot.Telemetry.Timing = daemon.Timing{LateP50: 1e6, LateP99: 2e6, StepP50: 3e6, StepP99: 4e6}
	_, page, _ := request(server, "GET /metrics", "")
	for _, want := range []string{
		`coarseid_tick_lateness_seconds{plant="heater",quantile="0.5"} 1`, `coarseid_tick_lateness_seconds{plant="heater",quantile="0.99"} 2`,
		`coarseid_tick_step_seconds{plant="heater",quantile="0.5"} 3`, `coarseid_tick_step_seconds{plant="heater",quantile="0.99"} 4`,
	} {
		if !strings.Contains(page, want+"\n") {
			t.Errorf("there is no %s", want)
		}
	}
	cmd := exec.Command(promtool, "check", "metrics")
	cmd.Stdin = strings.NewReader(page)
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("%v: %s", err, out)
	}
}
