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

// publisher publishes in order, from a goroutine of its own. While the broker is away
// it keeps events, and drops the rest, which is restated on reconnection.
type publisher struct {
	conn   *link.Conn
	log    *zap.Logger
	queue  chan link.Message
	cancel context.CancelFunc
	done   chan struct{}

	offered  string // the controller last posted, and how often
	attempts int
	since    time.Time
}

func newPublisher(conn *link.Conn, log *zap.Logger) *publisher {
	ctx, cancel := context.WithCancel(context.Background())
	p := &publisher{conn: conn, log: log, queue: make(chan link.Message, backlogSize), cancel: cancel, done: make(chan struct{})}
	go p.run(ctx)
	return p
}

func (p *publisher) run(ctx context.Context) {
	defer close(p.done)
	var events []link.Message
	for m := range p.queue {
		if ctx.Err() != nil {
			return
		}
		if m.QoS == 1 && !m.Retained {
			events = append(events[max(len(events)+1-backlogSize, 0):], m)
		} else if errors.Is(p.conn.Publish(ctx, m), link.ErrDown) {
			continue
		}
		for len(events) > 0 && p.conn.Publish(ctx, events[0]) == nil {
			events = events[1:]
		}
	}
}

// post queues a message, in place of the oldest if need be.
func (p *publisher) post(m link.Message) {
	if len(p.queue) == cap(p.queue) {
		select {
		case <-p.queue:
		default:
		}
	}
	p.queue <- m
}

// controller publishes the controller's file, or clears the topic. A broker with a
// packet limit hangs up on a large one; sending it at each reconnection would never end.
func (p *publisher) controller(topic string, d *loop.Design) {
	if d.ID() != p.offered || time.Since(p.since) > time.Minute {
		p.offered, p.attempts, p.since = d.ID(), 0, time.Now()
	}
	m := link.Message{Topic: topic, QoS: 1, Retained: true}
	if d != nil {
		m.Payload, _ = d.Result.MarshalJSON()
	}
	if p.attempts++; p.attempts > 4 && d != nil {
		p.log.Warn("controller not published", zap.Int("bytes", len(m.Payload)), zap.String("advice", "the broker keeps hanging up; raise its packet limit. The file is in the store"))
		m.Payload = nil
	}
	p.post(m)
}

// close waits a little for the queue to empty, or discards it.
func (p *publisher) close(discard bool) {
	if discard {
		p.cancel()
	}
	defer time.AfterFunc(2*time.Second, p.cancel).Stop()
	close(p.queue)
	<-p.done
	p.cancel()
}
