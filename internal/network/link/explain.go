package link

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"
	"unicode"

	"github.com/eclipse/paho.mqtt.golang/packets"
)

// MQTT 3.1.1 gives a broker no way to say why it hangs up. This file finds the likely cause.

const (
	// A session that ends within shortSession was ended on purpose: no keep-alive runs out so soon.
	shortSession = minKeepAlive
	// One or two short sessions can be a broker that restarts. This many in a row are a rule of the broker's.
	suspectHangUps = 3
)

// ErrHangsUp reports a broker that accepts the connection and then drops it, time after time.
var ErrHangsUp = errors.New("it hangs up soon after each connection; the likely cause is that it allows each user one connection, " +
	"as Mosquitto does with use_username_as_clientid true; otherwise check its limits on connections and on the size of packets")

// explain turns the failure of an attempt to connect into an error that names the cause.
func (c *Conn) explain(ctx context.Context, s *session, err error) error {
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
	case errors.Is(err, context.DeadlineExceeded), errors.Is(err, context.Canceled), !s.socket.dialled():
		return fmt.Errorf("cannot reach the broker at %s: %w", b.URL, err)
	case !s.opened.IsZero():
		return c.explainLoss(s, err)
	}
	if cause := c.whyWillIsRefused(ctx); cause != "" {
		return Denied{fmt.Errorf("the broker at %s refuses a last will on %q: %s", b.URL, c.o.Will.Topic, cause)}
	}
	return fmt.Errorf("cannot reach the broker at %s: %w; something listens there but did not let us in, so check the scheme, the port and the broker's limit on connections", b.URL, err)
}

// explainLoss names the likely cause of the end of a session that the broker had accepted.
func (c *Conn) explainLoss(s *session, err error) error {
	lost := fmt.Errorf("lost the broker at %s: %w", c.o.Broker.URL, err)
	if time.Since(s.opened) >= shortSession {
		c.hangUps = 0
		return lost
	}
	c.hangUps++
	if c.hangUps < suspectHangUps {
		return lost
	}
	topics := c.topics()
	if c.o.Will != nil {
		topics = append(topics, c.o.Will.Topic)
	}
	for _, topic := range topics {
		if hasSpace(topic) {
			return fmt.Errorf("%w; some brokers take no topic with a space, so remove it from %q; if this one does, %w", lost, topic, ErrHangsUp)
		}
	}
	return fmt.Errorf("%w; %w", lost, ErrHangsUp)
}

func hasSpace(topic string) bool { return strings.ContainsFunc(topic, unicode.IsSpace) }

func (c *Conn) refusedSubscription(topic string) error {
	if hasSpace(topic) {
		return Denied{fmt.Errorf("the broker refused the subscription to %q; some take no topic with a space, so remove it, or check the ACL", topic)}
	}
	return Denied{fmt.Errorf("the broker refused the subscription to %s; its ACL must let user %q read that topic", topic, c.o.Broker.Username)}
}

// whyWillIsRefused connects with simpler wills, to find the part that the broker will not have.
// It returns "" if the will is not to blame.
func (c *Conn) whyWillIsRefused(ctx context.Context) string {
	will := c.o.Will
	if will == nil || !c.accepts(ctx, nil) || c.accepts(ctx, will) {
		return ""
	}
	bare := Message{Topic: will.Topic, Payload: will.Payload}
	retained := bare
	retained.Retained = will.Retained
	confirmed := bare
	confirmed.QoS = will.QoS

	var causes []string
	switch {
	case c.accepts(ctx, &bare):
		if !c.accepts(ctx, &retained) {
			causes = append(causes, "it takes no retained messages, so allow them (in Mosquitto, retain_available true)")
		}
		if !c.accepts(ctx, &confirmed) {
			causes = append(causes, "it takes no messages at QoS 1, so allow them (in Mosquitto, max_qos 1 or 2)")
		}
	case hasSpace(will.Topic):
		causes = append(causes, "some brokers take no topic with a space, so remove it")
	default:
		causes = append(causes, "check that it allows wills, and that this user may write that topic")
	}
	// A broker that has gone away meanwhile refuses everything, which proves nothing.
	if !c.accepts(ctx, nil) {
		return ""
	}
	return strings.Join(causes, "; ")
}

// accepts reports whether the broker lets in a connection with this will. It leaves in order, so the will is not sent.
func (c *Conn) accepts(ctx context.Context, will *Message) bool {
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	s := c.newSession(ctx, will)
	err := wait(ctx, s.client.Connect())
	if err != nil {
		s.abort()
		return false
	}
	s.socket.orderly.Store(true)
	s.client.Disconnect(disconnectMillis)
	return true
}
