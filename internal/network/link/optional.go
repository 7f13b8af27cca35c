package link

import (
	"context"
	"errors"
)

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
