package link

import (
	"context"
	"errors"
	"maps"
	"slices"

	paho "github.com/eclipse/paho.mqtt.golang"
)

const (
	// refusedQoS is a broker's answer to a subscription that it refuses.
	refusedQoS = 0x80
	// maxTopicsPerPacket is AWS IoT's limit on the topics of one SUBSCRIBE.
	maxTopicsPerPacket = 8
)

func (c *Conn) subscribeRequired(ctx context.Context, s *session) error {
	for topics := range slices.Chunk(c.topics(), maxTopicsPerPacket) {
		filters := map[string]byte{}
		for _, topic := range topics {
			filters[topic] = c.o.Topics[topic]
		}
		if err := c.subscribe(ctx, s, filters); err != nil {
			return err
		}
	}
	return nil
}

// topics lists the subscriptions in order.
func (c *Conn) topics() []string { return slices.Sorted(maps.Keys(c.o.Topics)) }

// subscribe sends one SUBSCRIBE packet, and checks the answer.
func (c *Conn) subscribe(ctx context.Context, s *session, filters map[string]byte) error {
	token := s.client.SubscribeMultiple(filters, nil)
	if err := wait(ctx, token); err != nil {
		return err
	}
	// paho calls a refusal a success too.
	for topic, qos := range token.(*paho.SubscribeToken).Result() {
		if qos == refusedQoS {
			return c.refusedSubscription(topic)
		}
	}
	return nil
}

// subscribeOptional subscribes to the topics that the client can do without. A broker may
// hang up where it could refuse, so after a failure here the next session does not ask.
func (c *Conn) subscribeOptional(ctx context.Context, s *session) error {
	skip := c.optionalFailed
	c.optionalFailed = false
	for topic, qos := range c.o.Optional {
		if skip {
			c.o.Refused(topic)
			continue
		}
		err := c.subscribe(ctx, s, map[string]byte{topic: qos})
		switch {
		case errors.As(err, new(Denied)):
			c.o.Refused(topic)
		case err != nil:
			c.optionalFailed = true
			return err
		}
	}
	return nil
}
