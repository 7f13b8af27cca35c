package daemon

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/network/link"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/mqtt"
)

// Commands past this rate are rejected, except those that make the plant safer.
const (
	commandsPerSecond = 50
	commandBurst      = 200
)

// rateLimit is a token bucket.
type rateLimit struct {
	spent float64
	at    time.Time
}

// take spends a token, and reports whether there was one.
func (r *rateLimit) take() bool {
	r.spent = max(r.spent-time.Since(r.at).Seconds()*commandsPerSecond, 0)
	r.at = time.Now()
	if r.spent >= commandBurst {
		return false
	}
	r.spent++
	return true
}

// Command carries out the payload of an operator's command, and returns the event that answers it.
func (d *Daemon) Command(payload []byte) loop.Event {
	return d.run(mqtt.DecodeCommand(payload))
}

// run carries out a command, or rejects one that could not be decoded.
func (d *Daemon) run(c plant.Command, decodeErr error) loop.Event {
	d.mu.Lock()
	defer d.mu.Unlock()
	err := d.admit(c)
	if err == nil {
		err = decodeErr
	}
	if err != nil {
		event := d.loop.Reject(c, err)
		d.send(nil)
		return event
	}
	event, in := d.loop.Command(c)
	d.send(in)
	return event
}

// admit counts a command against the rate limit, and returns why it cannot run now. It needs the lock.
func (d *Daemon) admit(c plant.Command) error {
	if d.outbox == nil {
		return errors.New("the daemon is not connected to the plant; try again once it is")
	}
	withinLimit := d.commands.take()
	if !withinLimit && c.Cmd != "stop" && c.Cmd != "abort" {
		return fmt.Errorf("commands are coming faster than the limit of %d a second; send it again later", commandsPerSecond)
	}
	return nil
}

// receiveOperator takes the messages of the connection for commands.
func (d *Daemon) receiveOperator(m link.Message) {
	switch {
	case m.Topic == d.topic(mqtt.StatusTopic):
		d.receiveStatus(m)
	case strings.HasPrefix(m.Topic+"/", d.topic(mqtt.SetTopics)):
		d.receiveSetpoint(m)
	case m.Retained:
		d.log.Warn("ignored a retained command", zap.String("topic", m.Topic),
			zap.String("advice", "publish commands without the retain flag, and clear this one with an empty retained message"))
	case len(m.Payload) > 0: // An empty message only clears a retained command.
		d.Command(m.Payload)
	}
}
