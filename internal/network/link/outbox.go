package link

import (
	"context"
	"encoding/binary"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"
)

// Outbox sends a loop's QoS 0 messages so that a tick never waits: straight into a plain
// socket, which saves two goroutines' wake-ups, and otherwise from a goroutine of its own.
type Outbox struct {
	conn   *Conn
	maxAge time.Duration
	queue  chan parcel
	done   chan struct{}
	packed []byte
}

type parcel struct {
	Message
	session *session
	posted  time.Time
}

// NewOutbox starts an outbox. Messages older than a period, and than 50 ms, yield to newer ones.
func NewOutbox(c *Conn, period time.Duration) *Outbox {
	o := &Outbox{conn: c, maxAge: max(period, 50*time.Millisecond), queue: make(chan parcel, 64), done: make(chan struct{})}
	go func() {
		defer close(o.done)
		for p := range o.queue {
			overtaken := len(o.queue) > 0 && time.Since(p.posted) > o.maxAge
			if !overtaken && p.session == c.session.Load() { // never across a reconnection
				_ = c.Publish(context.Background(), p.Message)
			}
		}
	}()
	return o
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
	p := parcel{m, s, time.Now()}
	for {
		select {
		case o.queue <- p:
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
	b = binary.AppendUvarint(append(b, packets.Publish<<4), uint64(2+len(m.Topic)+len(m.Payload)))
	return append(append(binary.BigEndian.AppendUint16(b, uint16(len(m.Topic))), m.Topic...), m.Payload...)
}

// Close waits up to a second for the queue to empty.
func (o *Outbox) Close() {
	close(o.queue)
	select {
	case <-o.done:
	case <-time.After(time.Second):
	}
}
