package daemon

import (
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/network/link"
)

// backlogSize is how many messages wait for a slow broker, and how many events for an absent one.
const backlogSize = 1024

// herald publishes in order, from a goroutine of its own. While the broker is away
// it keeps events, and drops the rest, which is restated on reconnection.
type herald struct {
	conn   *link.Conn
	log    *zap.Logger
	queue  chan link.Message
	cancel context.CancelFunc
	done   chan struct{}

	offered  string // the controller last posted, and how often
	attempts int
	since    time.Time
}

func newHerald(conn *link.Conn, log *zap.Logger) *herald {
	ctx, cancel := context.WithCancel(context.Background())
	h := &herald{conn: conn, log: log, queue: make(chan link.Message, backlogSize), cancel: cancel, done: make(chan struct{})}
	go h.run(ctx)
	return h
}

func (h *herald) run(ctx context.Context) {
	defer close(h.done)
	var events []link.Message
	for m := range h.queue {
		if ctx.Err() != nil {
			return
		}
		if m.QoS == 1 && !m.Retained {
			events = append(events[max(len(events)+1-backlogSize, 0):], m)
		} else if errors.Is(h.conn.Publish(ctx, m), link.ErrDown) {
			continue
		}
		for len(events) > 0 && h.conn.Publish(ctx, events[0]) == nil {
			events = events[1:]
		}
	}
}

// post queues a message, in place of the oldest if need be.
func (h *herald) post(m link.Message) {
	if len(h.queue) == cap(h.queue) {
		select {
		case <-h.queue:
		default:
		}
	}
	h.queue <- m
}

// controller publishes the controller's file, or clears the topic. A broker with a
// packet limit hangs up on a large one; sending it at each reconnection would never end.
func (h *herald) controller(topic string, d *loop.Design) {
	if d.ID() != h.offered || time.Since(h.since) > time.Minute {
		h.offered, h.attempts, h.since = d.ID(), 0, time.Now()
	}
	m := link.Message{Topic: topic, QoS: 1, Retained: true}
	if d != nil {
		m.Payload, _ = d.Result.MarshalJSON()
	}
	if h.attempts++; h.attempts > 4 && d != nil {
		h.log.Warn("controller not published", zap.Int("bytes", len(m.Payload)), zap.String("advice", "the broker keeps hanging up; raise its packet limit. The file is in the store"))
		m.Payload = nil
	}
	h.post(m)
}

// close waits a little for the queue to empty, or discards it.
func (h *herald) close(discard bool) {
	if discard {
		h.cancel()
	}
	defer time.AfterFunc(2*time.Second, h.cancel).Stop()
	close(h.queue)
	<-h.done
	h.cancel()
}
