package link

import (
	"context"
	"encoding/binary"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"
)

const (
	// outboxSize is how many messages wait for a stalled link.
	outboxSize = 64
	// leastMaxAge keeps ordinary scheduling delays from dropping the messages of a fast loop.
	leastMaxAge = 50 * time.Millisecond
	// closePatience is how long the last messages may hold up Close.
	closePatience = time.Second
)

// Outbox sends a loop's QoS 0 messages so that a tick never waits: straight into a plain
// socket, which saves two goroutines' wake-ups, and otherwise from a goroutine of its own.
type Outbox struct {
	conn   *Conn
	maxAge time.Duration
	queue  chan queuedMessage
	done   chan struct{}
	packed []byte
}

// queuedMessage is a message with the session and the time at which it was posted.
type queuedMessage struct {
	Message
	session *session
	posted  time.Time
}

// NewOutbox starts an outbox. Messages older than a period, and than 50 ms, yield to newer ones.
func NewOutbox(c *Conn, period time.Duration) *Outbox {
	o := &Outbox{conn: c, maxAge: max(period, leastMaxAge), queue: make(chan queuedMessage, outboxSize), done: make(chan struct{})}
	go o.run()
	return o
}

// run publishes the queue. It never sends a message across a reconnection.
func (o *Outbox) run() {
	defer close(o.done)
	for m := range o.queue {
		overtaken := len(o.queue) > 0 && time.Since(m.posted) > o.maxAge
		if !overtaken && m.session == o.conn.session.Load() {
			_ = o.conn.Publish(context.Background(), m.Message)
		}
	}
}

// Post queues a message without blocking, dropping the oldest if the link has stalled.
// Calls must not overlap with each other or with Close.
func (o *Outbox) Post(m Message) {
	s := o.conn.session.Load()
	if s != nil && s.socket.send != nil {
		o.packed = appendPublish(o.packed[:0], m)
		s.socket.send(o.packed)
		return
	}
	queued := queuedMessage{Message: m, session: s, posted: time.Now()}
	for {
		select {
		case o.queue <- queued:
			return
		default:
		}
		select {
		case <-o.queue:
		default:
		}
	}
}

// appendPublish appends a PUBLISH packet at QoS 0, not retained (MQTT 3.1.1, section 3.3).
func appendPublish(b []byte, m Message) []byte {
	const topicLengthBytes = 2
	b = append(b, packets.Publish<<4)
	b = binary.AppendUvarint(b, uint64(topicLengthBytes+len(m.Topic)+len(m.Payload)))
	b = binary.BigEndian.AppendUint16(b, uint16(len(m.Topic)))
	b = append(b, m.Topic...)
	return append(b, m.Payload...)
}

// Close waits up to a second for the queue to empty.
func (o *Outbox) Close() {
	close(o.queue)
	select {
	case <-o.done:
	case <-time.After(closePatience):
	}
}
