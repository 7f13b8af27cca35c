// Package web is the daemon's HTTP side: the dashboard, its API, metrics and health checks.
package web

import (
	"embed"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"log"
	"net"
	"net/http"
	"time"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/daemon"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/report"
	"github.com/coarseid/coarseid/internal/store"
	"github.com/coarseid/coarseid/plant/mqtt"
)

// These limits keep a slow or careless client from holding the daemon's memory.
const (
	readTimeout    = 10 * time.Second
	idleTimeout    = time.Minute
	maxHeaderBytes = 32 << 10
)

//go:embed static
var static embed.FS

// Daemon is what the pages show and command.
type Daemon interface {
	Snapshot() daemon.Snapshot
	Command(payload []byte) loop.Event
	Live() error
	Ready() error
}

// Serve answers on a listener until the function that it returns is called.
func Serve(l net.Listener, d Daemon, cfg *config.Config, token string) (stop func()) {
	s := &http.Server{
		Handler:           handler(d, cfg, token),
		ReadHeaderTimeout: readTimeout,
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    maxHeaderBytes,
		ErrorLog:          log.New(io.Discard, "", 0),
	}
	go func() { _ = s.Serve(l) }()
	return func() { _ = s.Close() }
}

func handler(d Daemon, cfg *config.Config, token string) http.Handler {
	files, _ := fs.Sub(static, "static")
	g, archive := newGuard(cfg, token), store.Archive{Config: cfg}
	mux := http.NewServeMux()
	mux.Handle("GET /{$}", g.private(http.FileServerFS(files)))
	mux.Handle("GET /static/", http.FileServerFS(static))
	mux.HandleFunc("GET /static/report.css", reportStyle)
	mux.HandleFunc("POST /login", g.login)
	mux.Handle("GET /api/stream", g.private(newStream(d, cfg)))
	mux.Handle("GET /api/designs", g.private(&designs{d: d, archive: archive, known: map[int]*described{}}))
	mux.Handle("GET /api/experiments", g.private(listExperiments(archive)))
	mux.Handle("GET /api/experiments/{number}/data.csv", g.private(experimentData(archive)))
	mux.Handle("POST /api/cmd", g.private(command(d)))
	mux.Handle("GET /metrics", g.private(metrics(d, cfg)))
	mux.Handle("GET /healthz", probe(d.Live))
	mux.Handle("GET /readyz", probe(d.Ready))
	return g.sameSite(mux)
}

func reportStyle(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "text/css; charset=utf-8")
	_, _ = io.WriteString(w, report.Style)
}

// writeJSON answers with a value. A browser that does not take it in time is dropped.
func writeJSON(w http.ResponseWriter, v any) {
	w.Header().Set("Content-Type", "application/json")
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(idleTimeout))
	out := json.NewEncoder(w)
	out.SetEscapeHTML(false) // It would make the plots much longer, and no browser takes this type for a page.
	_ = out.Encode(v)
}

// command takes the payload of the cmd topic, and returns the event that answers it.
func command(d Daemon) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(readTimeout))
		payload, err := io.ReadAll(http.MaxBytesReader(w, r.Body, mqtt.MaxPayload))
		if err != nil {
			http.Error(w, fmt.Sprintf("a command must arrive whole, and have at most %d bytes", mqtt.MaxPayload), http.StatusRequestEntityTooLarge)
			return
		}
		e := d.Command(payload)
		w.Header().Set("Content-Type", "application/json")
		if e.Event == "rejected" {
			w.WriteHeader(http.StatusConflict)
		}
		_ = json.NewEncoder(w).Encode(e)
	}
}

func probe(check func() error) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		if err := check(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		_, _ = io.WriteString(w, "ok\n")
	}
}
