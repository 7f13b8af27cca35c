package daemon

import "github.com/coarseid/coarseid/internal/control/loop"

const keptEvents = 50

// history is the past, for the dashboard and the metrics.
type history struct {
	events []loop.Event
	counts map[string]int64 // of all events, by kind
	tracer tracer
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
