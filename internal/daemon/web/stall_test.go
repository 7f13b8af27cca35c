package web

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/coarseid/coarseid/internal/daemon"
	"github.com/coarseid/coarseid/internal/files/example"
	"github.com/coarseid/coarseid/internal/network/broker"
	. "github.com/coarseid/coarseid/internal/testkit"
)

// watchedConn is the server's end of a socket. It shows whether a write is waiting, and how it ended.
type watchedConn struct {
	net.Conn
	steps            atomic.Int64 // odd during a write
	timedOut, closed atomic.Bool
}

func (c *watchedConn) Write(p []byte) (int, error) {
	c.steps.Add(1)
	defer c.steps.Add(1)
	n, err := c.Conn.Write(p)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		c.timedOut.Store(true)
	}
	return n, err
}

func (c *watchedConn) Close() error {
	c.closed.Store(true)
	return c.Conn.Close()
}

// watchedListener gives its sockets small buffers, so that they fill soon.
type watchedListener struct {
	net.Listener
	accepted chan *watchedConn
}

func (l watchedListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	_ = conn.(*net.TCPConn).SetWriteBuffer(1)
	watched := &watchedConn{Conn: conn}
	l.accepted <- watched
	return watched, nil
}

func TestBrowserWithAFullSocketHoldsUpNothingAndIsDropped(t *testing.T) {
	t.Parallel()
	b := Must(broker.Start(0))
	t.Cleanup(b.Stop)
	cfg := Must(example.Config("heater", map[string]string{"mqtt.broker": b.URL(), "store.dir": t.TempDir(),
		"tick.clock": "daemon", "tick.period": "20ms", "http.listen": "127.0.0.1:8080"}))
	d := Must(daemon.New(t.Context(), cfg, Must(cfg.Broker()), zap.NewNop(), strings.Repeat("a long version makes large frames ", 1000)))
	ended := make(chan error)
	go func() { ended <- d.Run(t.Context()) }()
	t.Cleanup(func() {
		if err := <-ended; err != nil {
			t.Error(err)
		}
		d.Close()
	})
	l := watchedListener{Must(net.Listen("tcp", "127.0.0.1:0")), make(chan *watchedConn, 2)}
	defer Serve(l, d, cfg, "")()

	browser := Must(net.Dial("tcp", l.Addr().String()))
	defer browser.Close()
	Must(fmt.Fprint(browser, "GET /api/stream HTTP/1.1\r\nHost: localhost\r\n\r\n"))
	stalled := <-l.accepted

	response, err := (&http.Client{Timeout: time.Minute}).Get("http://" + l.Addr().String() + "/api/stream")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	other := bufio.NewReader(response.Body)
	var ticks, step int64
	var streak, longest int // frames with new ticks, during one and the same write to the stalled browser
	for !stalled.closed.Load() {
		line, err := other.ReadString('\n')
		if err != nil {
			t.Fatalf("the stalled browser is still there, and the other got: %v", err)
		}
		var f frame
		if json.Unmarshal([]byte(strings.TrimPrefix(line, "data: ")), &f) != nil || f.Telemetry.Ticks == ticks {
			continue
		}
		ticks = f.Telemetry.Ticks
		if now := stalled.steps.Load(); now != step || now%2 == 0 {
			step, streak = now, 0
		}
		streak++
		longest = max(longest, streak)
	}
	if !stalled.timedOut.Load() || longest < 5 {
		t.Errorf("the write timed out: %v; meanwhile the other browser got %d frames with new ticks", stalled.timedOut.Load(), longest)
	}
}
