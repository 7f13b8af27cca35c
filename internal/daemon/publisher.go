package daemon

import (
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/network/link"
)

const (
	// backlogSize is how many messages wait for a slow broker, and how many events for an absent one.
	backlogSize = 1024
	// A controller that had to be sent more than maxOffers times within offerWindow is too large for the broker.
	maxOffers   = 4
	offerWindow = time.Minute
	// closePatience is how long the last messages may hold up the daemon's exit.
	closePatience = 2 * time.Second
)

// publisher publishes in order, from a goroutine of its own. While the broker is away
// it keeps events, and drops the rest, which is restated on reconnection.
type publisher struct {
	conn   *link.Conn
	log    *zap.Logger
	queue  chan link.Message
	cancel context.CancelFunc
	done   chan struct{}

	offers map[string]offer // by topic
}

// offer is the controller that was last posted on a topic.
type offer struct {
	id       string
	attempts int       // its first post, and those after a reconnection
	since    time.Time // when that count began
}

func newPublisher(conn *link.Conn, log *zap.Logger) *publisher {
	ctx, cancel := context.WithCancel(context.Background())
	p := &publisher{conn: conn, log: log, queue: make(chan link.Message, backlogSize), cancel: cancel, done: make(chan struct{}), offers: map[string]offer{}}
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
		isEvent := m.QoS == 1 && !m.Retained
		if isEvent {
			events = appendBounded(events, m, backlogSize)
		} else {
			err := p.conn.Publish(ctx, m)
			if errors.Is(err, link.ErrDown) {
				continue
			}
		}
		events = p.publishInOrder(ctx, events)
	}
}

// publishInOrder publishes events until one fails, and returns those that are left.
func (p *publisher) publishInOrder(ctx context.Context, events []link.Message) []link.Message {
	for len(events) > 0 {
		if err := p.conn.Publish(ctx, events[0]); err != nil {
			break
		}
		events = events[1:]
	}
	return events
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
func (p *publisher) controller(topic string, d *loop.Design, reconnected bool) {
	o := p.offers[topic]
	if d.ID() != o.id || time.Since(o.since) > offerWindow {
		o = offer{id: d.ID(), since: time.Now()}
	}
	// A redesign may give the same controller again, which is no fault of the broker's.
	if reconnected || o.attempts == 0 {
		o.attempts++
	}
	p.offers[topic] = o
	m := link.Message{Topic: topic, QoS: 1, Retained: true}
	if d != nil {
		m.Payload, _ = d.Result.MarshalJSON()
	}
	if o.attempts > maxOffers && d != nil {
		p.log.Warn("controller not published", zap.Int("bytes", len(m.Payload)),
			zap.String("advice", "the broker keeps hanging up; raise its packet limit. The file is in the store"))
		m.Payload = nil
	}
	p.post(m)
}

// close waits a little for the queue to empty, or discards it.
func (p *publisher) close(discard bool) {
	if discard {
		p.cancel()
	}
	deadline := time.AfterFunc(closePatience, p.cancel)
	defer deadline.Stop()
	close(p.queue)
	<-p.done
	p.cancel()
}
