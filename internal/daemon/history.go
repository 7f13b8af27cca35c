package daemon

import (
	"time"

	"github.com/coarseid/coarseid/internal/control/loop"
)

const (
	keptEvents = 50
	// The trace keeps tracePoints ticks, about traceInterval apart or more.
	tracePoints   = 1500
	traceInterval = 20 * time.Millisecond
	// traceJitter keeps a tick that is a little early from being left out.
	traceJitter = traceInterval / 10
)

// history is the recent past, for the dashboard and the metrics.
type history struct {
	events []loop.Event
	counts map[string]int64 // of all events, by kind
	points []loop.Telemetry
	traced time.Time // when the last point was added
}

// addPoint adds the loop's present tick to the trace, unless the last one is too recent.
func (h *history) addPoint(l *loop.Loop, now time.Time) {
	if now.Sub(h.traced) < traceInterval-traceJitter {
		return
	}
	h.traced = now
	h.points = appendBounded(h.points, l.Telemetry(), tracePoints)
}

func (h *history) addEvent(e loop.Event) {
	if h.counts == nil {
		h.counts = map[string]int64{}
	}
	h.counts[e.Event]++
	h.events = appendBounded(h.events, e, keptEvents)
}

// appendBounded appends an item, and drops the oldest past the limit. It overwrites
// nothing, so earlier slices of the list stay valid.
func appendBounded[T any](list []T, item T, limit int) []T {
	excess := max(len(list)+1-limit, 0)
	return append(list[excess:], item)
}
