// Package link keeps one MQTT connection up, on paho.
//
// It reconnects with a fresh client each time. paho's own reconnection would replay
// old messages, back off for minutes, and retry a wrong password in silence.
package link

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"
	"github.com/eclipse/paho.mqtt.golang/packets"
)

const (
	retryInterval = 250 * time.Millisecond
	deniedRetry   = 5 * time.Second
	keepAlive     = 2 * time.Second // a broker declares a silent client dead after 1.5 times this
	writeTimeout  = 5 * time.Second
	firstTimeout  = 10 * time.Second
	quickTimeout  = 1500 * time.Millisecond
	refusedQoS    = 0x80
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
}

type session struct {
	client paho.Client
	lost   chan error
	socket *socket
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
	for accepted := false; ; {
		err, pause := c.Connect(ctx), retryInterval
		if err == nil {
			accepted = true
			c.o.Change(nil)
			select {
			case err = <-c.session.Load().lost:
				c.session.Store(nil)
			case <-ctx.Done():
			}
		}
		if ctx.Err() != nil {
			return nil
		}
		if errors.As(err, new(Denied)) {
			if pause = deniedRetry; !accepted {
				return err
			}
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
	s := &session{lost: make(chan error, 1), socket: &socket{}}
	s.client = paho.NewClient(c.pahoOptions(attempt, s))
	if err := c.establish(attempt, s); err != nil {
		s.socket.abort()
		s.client.Disconnect(0)
		if attempt.Err() != nil { // the network may have become slow
			c.timeout = min(c.timeout*51/50, firstTimeout)
		}
		return c.explain(err)
	}
	// A short timeout finds a broker soon after it returns from a stall.
	c.timeout = min(max(quickTimeout, 4*time.Since(start)), firstTimeout)
	return nil
}

func (c *Conn) pahoOptions(ctx context.Context, s *session) *paho.ClientOptions {
	b := c.o.Broker
	o := paho.NewClientOptions().AddBroker(b.URL).SetClientID(c.o.ClientID).SetUsername(b.Username).SetPassword(b.Password).
		SetProtocolVersion(4).SetCleanSession(true).SetAutoReconnect(false).SetTLSConfig(b.TLS).
		SetKeepAlive(keepAlive).SetPingTimeout(keepAlive).SetWriteTimeout(writeTimeout).SetConnectTimeout(c.timeout).
		SetLogger(slog.New(slog.DiscardHandler)).SetCustomOpenConnectionFn(s.socket.opener(ctx)).
		SetConnectionLostHandler(func(_ paho.Client, err error) { s.lost <- fmt.Errorf("lost the broker at %s: %w", b.URL, err) }).
		SetDefaultPublishHandler(func(_ paho.Client, m paho.Message) {
			c.o.Receive(Message{m.Topic(), m.Payload(), m.Qos(), m.Retained()})
		})
	if w := c.o.Will; w != nil {
		o.SetBinaryWill(w.Topic, w.Payload, w.QoS, w.Retained)
	}
	return o
}

func (c *Conn) establish(ctx context.Context, s *session) (err error) {
	if err := wait(ctx, s.client.Connect()); err != nil {
		return err
	}
	c.session.Store(s) // a handler may want to answer before the subscription is confirmed
	defer func() {
		if err != nil {
			c.session.Store(nil)
		}
	}()
	if len(c.o.Topics) == 0 {
		return nil
	}
	token := s.client.SubscribeMultiple(c.o.Topics, nil)
	if err := wait(ctx, token); err != nil {
		return err
	}
	for topic, qos := range token.(*paho.SubscribeToken).Result() {
		switch {
		case qos != refusedQoS: // paho calls that one a success too
		case strings.Contains(topic, " "):
			return Denied{fmt.Errorf("the broker refused the subscription to %q; some take no topic with a space, so remove it, or check the ACL", topic)}
		default:
			return Denied{fmt.Errorf("the broker refused the subscription to %s; its ACL must let user %q read that topic", topic, c.o.Broker.Username)}
		}
	}
	return nil
}

func (c *Conn) explain(err error) error {
	b := c.o.Broker
	var alert *net.OpError
	switch {
	case errors.As(err, new(Denied)):
		return err
	case errors.Is(err, packets.ErrorRefusedBadUsernameOrPassword), errors.Is(err, packets.ErrorRefusedNotAuthorised):
		return Denied{fmt.Errorf("the broker at %s refused user %q: not authorised; check the username and the password", b.URL, b.Username)}
	case errors.As(err, new(*tls.CertificateVerificationError)):
		return Denied{fmt.Errorf("cannot trust the broker at %s: %w; check mqtt.ca_file and the host's name", b.URL, err)}
	case errors.As(err, new(tls.RecordHeaderError)), errors.As(err, &alert) && alert.Op == "remote error":
		return Denied{fmt.Errorf("TLS with the broker at %s failed: %w; check the port, mqtt.cert_file and mqtt.key_file", b.URL, err)}
	}
	return fmt.Errorf("cannot reach the broker at %s: %w", b.URL, err)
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
		s.client.Unsubscribe(slices.Collect(maps.Keys(c.o.Topics))...).WaitTimeout(time.Second)
	}
	if s.socket.orderly.Store(true); c.keepWill.Load() {
		s.socket.abort()
	}
	s.client.Disconnect(500)
}
