// Package link keeps one MQTT connection up, on paho.
//
// It reconnects with a fresh client each time. paho's own reconnection would replay
// old messages, back off for minutes, and retry a wrong password in silence.
package link

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"
)

const (
	retryInterval = 250 * time.Millisecond
	deniedRetry   = 5 * time.Second // a broker that said no will not change its mind soon
	writeTimeout  = 5 * time.Second

	// The first attempt to connect may take firstTimeout. Later ones may take timeoutMargin times as
	// long as the last success, and at least quickTimeout, to find a broker soon after a stall.
	firstTimeout  = 10 * time.Second
	quickTimeout  = 1500 * time.Millisecond
	timeoutMargin = 4
	// Each attempt that times out adds this part to the timeout, since the network may have become slow.
	timeoutGrowthDivisor = 50

	// These bound the two steps of an orderly close.
	unsubscribeTimeout = time.Second
	disconnectMillis   = 500

	// mqtt311 is the number of MQTT 3.1.1 in a CONNECT packet.
	mqtt311 = 4
)

// Broker is an address with its credentials.
type Broker struct {
	URL                string
	Username, Password string
	TLS                *tls.Config
}

// Message is an MQTT message. Its payload must not be changed once it is published.
type Message struct {
	Topic    string
	Payload  []byte
	QoS      byte
	Retained bool
}

// Options describe a connection. The callbacks must not block.
type Options struct {
	Broker   Broker
	ClientID string
	Will     *Message
	Topics   map[string]byte // to subscribe to, with their QoS
	Receive  func(Message)
	// Optional is like Topics, but a refusal only calls Refused, which must then be set.
	Optional map[string]byte
	Refused  func(topic string)
	// TTL is how long the connection may be silent before it counts as dead. See keepAlive for its bounds.
	TTL time.Duration
	// Change, if not nil, is called with nil once subscribed, and with the cause of each loss or failed attempt.
	Change func(error)
}

// Denied is the error for a broker that will not have this client. Retrying does not help.
type Denied struct{ error }

// ErrDown reports that there is no connection at the moment.
var ErrDown = errors.New("not connected to the broker")

// Conn is a connection that may be up or down.
type Conn struct {
	o        Options
	session  atomic.Pointer[session]
	timeout  time.Duration
	keepWill atomic.Bool
	hangUps  int // sessions in a row that the broker ended early

	optionalFailed bool // the last session ended while it subscribed to an optional topic
}

type session struct {
	client paho.Client
	lost   chan error
	socket *socket
	opened time.Time
}

// New returns a connection that is down until Run or Connect is called.
func New(o Options) *Conn {
	if o.Change == nil {
		o.Change = func(error) {}
	}
	return &Conn{o: o, timeout: firstTimeout}
}

// Run keeps the connection up until ctx ends, and then closes it.
// It gives up only if the broker denies it before it was ever accepted.
func (c *Conn) Run(ctx context.Context) error {
	defer c.Close()
	accepted := false
	for {
		err := c.Connect(ctx)
		if err == nil {
			accepted = true
			c.o.Change(nil)
			err = c.keepUp(ctx)
		}
		if ctx.Err() != nil {
			return nil
		}
		pause := retryInterval
		if errors.As(err, new(Denied)) {
			if !accepted {
				return err
			}
			pause = deniedRetry
		}
		c.o.Change(err)
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return nil
		}
	}
}

// Connect makes one attempt to connect and subscribe.
func (c *Conn) Connect(ctx context.Context) error {
	start := time.Now()
	attempt, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	s := c.newSession(attempt, c.o.Will)
	err := c.establish(attempt, s)
	if err != nil {
		c.session.CompareAndSwap(s, nil)
		s.abort()
		if attempt.Err() != nil {
			c.timeout = min(c.timeout+c.timeout/timeoutGrowthDivisor, firstTimeout)
		}
		return c.explain(ctx, s, err)
	}
	c.timeout = min(max(quickTimeout, timeoutMargin*time.Since(start)), firstTimeout)
	return nil
}

// newSession returns a session that is not yet connected. ctx bounds the opening of its socket.
func (c *Conn) newSession(ctx context.Context, will *Message) *session {
	s := &session{lost: make(chan error, 1), socket: &socket{}}
	b := c.o.Broker
	o := paho.NewClientOptions()
	o.AddBroker(b.URL).SetTLSConfig(b.TLS)
	o.SetClientID(c.o.ClientID).SetUsername(b.Username).SetPassword(b.Password)
	o.SetProtocolVersion(mqtt311).SetCleanSession(true).SetAutoReconnect(false)
	o.SetKeepAlive(keepAlive(c.o.TTL)).SetPingTimeout(keepAlive(c.o.TTL))
	o.SetWriteTimeout(writeTimeout).SetConnectTimeout(c.timeout)
	o.SetLogger(slog.New(slog.DiscardHandler))
	o.SetCustomOpenConnectionFn(s.socket.opener(ctx))
	o.SetConnectionLostHandler(func(_ paho.Client, err error) { s.lost <- err })
	o.SetDefaultPublishHandler(func(_ paho.Client, m paho.Message) {
		c.o.Receive(Message{Topic: m.Topic(), Payload: m.Payload(), QoS: m.Qos(), Retained: m.Retained()})
	})
	if will != nil {
		o.SetBinaryWill(will.Topic, will.Payload, will.QoS, will.Retained)
	}
	s.client = paho.NewClient(o)
	return s
}

// abort ends a session without a goodbye.
func (s *session) abort() {
	s.socket.abort()
	s.client.Disconnect(0)
}

// establish connects a session, makes it the present one, and subscribes.
func (c *Conn) establish(ctx context.Context, s *session) error {
	if err := wait(ctx, s.client.Connect()); err != nil {
		return err
	}
	s.opened = time.Now()
	// A handler may want to answer before the subscription is confirmed.
	c.session.Store(s)
	if err := c.subscribeRequired(ctx, s); err != nil {
		return err
	}
	return c.subscribeOptional(ctx, s)
}

func wait(ctx context.Context, t paho.Token) error {
	select {
	case <-t.Done():
		return t.Error()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Up reports whether the connection is open.
func (c *Conn) Up() bool {
	s := c.session.Load()
	return s != nil && s.client.IsConnectionOpen()
}

// Publish hands a message to the connection, and at QoS 1 waits for the broker to
// confirm it. Nothing is kept for later. It can block for seconds, so a tick must not call it.
func (c *Conn) Publish(ctx context.Context, m Message) error {
	s := c.session.Load()
	if s == nil || !s.client.IsConnectionOpen() {
		return ErrDown
	}
	token := s.client.Publish(m.Topic, m.QoS, m.Retained, m.Payload)
	if m.QoS == 0 {
		return token.Error()
	}
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	return wait(ctx, token)
}

// KeepWill makes the connection end without a goodbye, so that the broker publishes the will.
func (c *Conn) KeepWill() { c.keepWill.Store(true) }

// Close ends the connection.
func (c *Conn) Close() {
	s := c.session.Swap(nil)
	if s == nil {
		return
	}
	// Closing a socket with unread data resets it, and the broker may then drop our last
	// message. The answer to an unsubscription shows that it has read everything.
	if len(c.o.Topics) > 0 && s.client.IsConnectionOpen() {
		s.client.Unsubscribe(c.topics()[0]).WaitTimeout(unsubscribeTimeout)
	}
	s.socket.orderly.Store(true)
	if c.keepWill.Load() {
		s.socket.abort()
	}
	s.client.Disconnect(disconnectMillis)
}
