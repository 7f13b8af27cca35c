package web

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/daemon"
	"github.com/coarseid/coarseid/internal/files/config"
)

const (
	frameInterval = 200 * time.Millisecond
	// stallTimeout is how long a browser's socket may stay full before it is dropped.
	stallTimeout = 10 * time.Second
	// maxStreams bounds the time that snapshots take from the loop.
	maxStreams = 32
)

// frame is one server-sent event. After the first it holds only what is new, besides the status and the telemetry.
type frame struct {
	Plant     *plantView       `json:"plant,omitempty"`
	Status    *loop.Status     `json:"status"`
	Telemetry daemon.Telemetry `json:"telemetry"`
	Trace     daemon.Trace     `json:"trace"`
	Events    []loop.Event     `json:"events,omitempty"`
}

type plantView struct {
	Period       float64  `json:"period_s"`
	Clock        string   `json:"clock"`
	Sensors      []signal `json:"sensors"`
	Actuators    []signal `json:"actuators"`
	Disturbances []signal `json:"disturbances,omitempty"`
	Review       bool     `json:"review"`
	TracePoints  int      `json:"trace_points"` // the most that a level of the trace holds
}

type signal struct {
	Name string   `json:"name"`
	Unit string   `json:"unit"`
	Min  *float64 `json:"min"`
	Max  *float64 `json:"max"`
	Safe *float64 `json:"safe,omitempty"`
}

// stream sends each browser its own frames, from snapshots. One that stalls holds up only itself.
type stream struct {
	d     Daemon
	plant plantView
	open  atomic.Int32
}

func newStream(d Daemon, cfg *config.Config) *stream {
	s := &stream{d: d, plant: plantView{Period: cfg.Tick.Period.Seconds(), Clock: cfg.Tick.Clock, Review: cfg.Synthesize.Review, TracePoints: daemon.TracePoints}}
	for _, v := range cfg.Sensors {
		s.plant.Sensors = append(s.plant.Sensors, signal{Name: v.Name, Unit: v.Unit, Min: v.Min, Max: v.Max})
	}
	for _, v := range cfg.Goal().Actuators {
		s.plant.Actuators = append(s.plant.Actuators, signal{v.Name, v.Unit, &v.Min, &v.Max, &v.Safe})
	}
	for _, v := range cfg.Disturbances {
		s.plant.Disturbances = append(s.plant.Disturbances, signal{Name: v.Name, Unit: v.Unit})
	}
	return s
}

func (s *stream) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	open := s.open.Add(1)
	defer s.open.Add(-1)
	if open > maxStreams {
		http.Error(w, fmt.Sprintf("%d dashboards are open already; close one", maxStreams), http.StatusServiceUnavailable)
		return
	}
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no")
	ticker := time.NewTicker(frameInterval)
	defer ticker.Stop()
	var sent cursor
	plant := &s.plant
	for {
		f := sent.advance(s.d.Snapshot())
		f.Plant = plant
		plant = nil // Only the first frame describes the plant.
		if payload, err := json.Marshal(f); err == nil {
			if err := writeEvent(w, payload); err != nil {
				return
			}
		}
		select {
		case <-r.Context().Done():
			return
		case <-ticker.C:
		}
	}
}

// writeEvent sends one server-sent event. It fails if the browser does not take it in time.
func writeEvent(w http.ResponseWriter, payload []byte) error {
	control := http.NewResponseController(w)
	_ = control.SetWriteDeadline(time.Now().Add(stallTimeout))
	if _, err := fmt.Fprintf(w, "data: %s\n\n", payload); err != nil {
		return err
	}
	return control.Flush()
}

// cursor is what one browser has been sent.
type cursor struct {
	ticks [len(daemon.Trace{})]int64 // of each level's last point
	seq   int64
}

// advance returns the frame that brings the browser up to a snapshot.
func (c *cursor) advance(s daemon.Snapshot) frame {
	f := frame{Status: s.Status, Telemetry: s.Telemetry}
	for level, points := range s.Trace {
		if i := slices.IndexFunc(points, func(p daemon.Point) bool { return p.Ticks > c.ticks[level] }); i >= 0 {
			f.Trace[level] = points[i:]
			c.ticks[level] = points[len(points)-1].Ticks
		}
	}
	if i := slices.IndexFunc(s.Events, func(e loop.Event) bool { return e.Seq > c.seq }); i >= 0 {
		f.Events = s.Events[i:]
		c.seq = s.Events[len(s.Events)-1].Seq
	}
	return f
}
