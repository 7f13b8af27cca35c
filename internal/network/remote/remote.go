// Package remote is an operator's side of the protocol: it sends a command, and follows it to its end.
package remote

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/network/link"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/mqtt"
)

const (
	// A daemon repeats its status each second, so each of these is several missed ones.
	statusTimeout  = 3 * time.Second
	answerTimeout  = 10 * time.Second
	silenceTimeout = 30 * time.Second

	// inboxSize holds a burst of events while the caller is busy.
	inboxSize = 4096
)

// Operator is a connection to one plant's daemon.
type Operator struct {
	prefix   string
	conn     *link.Conn
	messages chan link.Message
	hangUp   func()
}

// Status is a daemon's status, and the payload that it came as.
type Status struct {
	loop.Status
	Raw      json.RawMessage
	retained bool
}

// Offline returns an error if the daemon is gone.
func (s *Status) Offline() error {
	if s.Mode == loop.Offline {
		return fmt.Errorf("the daemon is offline: %s; start it with coarseidd run", s.Reason)
	}
	return nil
}

// isCurrent reports whether there is a status, and it can be believed: it came live, or it says offline.
func (s *Status) isCurrent() bool {
	return s != nil && (!s.retained || s.Mode == loop.Offline)
}

// Dial connects, and returns the daemon's status.
func Dial(ctx context.Context, broker mqtt.Broker, prefix string) (*Operator, *Status, error) {
	o := &Operator{prefix: prefix, messages: make(chan link.Message, inboxSize)}
	first := make(chan error, 2) // the result of the first attempt to connect
	ended := make(chan struct{})
	report := func(err error) {
		if len(first) == 0 {
			first <- err
		}
	}
	o.conn = link.New(link.Options{
		Broker:   link.Broker(broker),
		ClientID: "coarseidC" + rand.Text()[:12],
		Change:   report,
		Topics:   map[string]byte{prefix + mqtt.StatusTopic: 1, prefix + mqtt.EventTopic: 1},
		Receive: func(m link.Message) {
			select {
			case o.messages <- m:
			default:
			}
		},
	})
	online, cancel := context.WithCancel(ctx)
	go func() {
		defer close(ended)
		report(o.conn.Run(online))
	}()
	o.hangUp = func() {
		cancel()
		<-ended
	}
	err := <-first
	deadline := time.Now().Add(statusTimeout)
	for err == nil {
		var s *Status
		s, _, err = o.next(ctx, deadline)
		if s != nil {
			return o, s, nil
		}
	}
	o.Close()
	if errors.Is(err, errSilent) {
		err = fmt.Errorf("no daemon has published %s on %s; start it with coarseidd run, and check the prefix and the broker's ACL", prefix+mqtt.StatusTopic, broker.URL)
	}
	return nil, nil, err
}

// Confirm returns a status that shows the daemon to be alive, or offline. A broker
// that has crashed can keep the last one of a daemon that is long gone.
func (o *Operator) Confirm(ctx context.Context, s *Status) (_ *Status, err error) {
	deadline := time.Now().Add(statusTimeout)
	for err == nil && !s.isCurrent() {
		s, _, err = o.next(ctx, deadline)
	}
	if errors.Is(err, errSilent) {
		err = fmt.Errorf("the broker holds an old status, but no daemon has repeated it within %v; start it with coarseidd run", statusTimeout)
	}
	return s, err
}

// Close disconnects.
func (o *Operator) Close() { o.hangUp() }

var errSilent = errors.New("the daemon has gone silent")

// next returns the next status or event.
func (o *Operator) next(ctx context.Context, deadline time.Time) (*Status, *loop.Event, error) {
	timeout := time.After(time.Until(deadline))
	for {
		select {
		case <-ctx.Done():
			return nil, nil, errors.New("stopped waiting; the daemon goes on, and abort ends an experiment")
		case <-timeout:
			return nil, nil, errSilent
		case m := <-o.messages:
			s, e := o.decode(m)
			if s != nil || e != nil {
				return s, e, nil
			}
		}
	}
}

// decode returns the status or the event in a message, or neither.
func (o *Operator) decode(m link.Message) (*Status, *loop.Event) {
	switch m.Topic {
	case o.prefix + mqtt.StatusTopic:
		s := &Status{Raw: m.Payload, retained: m.Retained}
		err := json.Unmarshal(m.Payload, &s.Status)
		if err == nil && s.Mode != "" {
			return s, nil
		}
	case o.prefix + mqtt.EventTopic:
		e := new(loop.Event)
		err := json.Unmarshal(m.Payload, e)
		if err == nil {
			return nil, e
		}
	}
	return nil, nil
}

// Send sends a command under a fresh id, and returns the event that accepts or rejects it.
func (o *Operator) Send(ctx context.Context, c plant.Command) (*loop.Event, error) {
	c.ID = "ctl-" + rand.Text()[:10]
	payload, err := json.Marshal(c)
	if err == nil {
		err = o.conn.Publish(ctx, link.Message{Topic: o.prefix + mqtt.CommandTopic, Payload: payload, QoS: 1})
	}
	deadline := time.Now().Add(answerTimeout)
	for err == nil {
		var e *loop.Event
		_, e, err = o.next(ctx, deadline)
		if e != nil && e.ID == c.ID {
			return e, nil
		}
	}
	if errors.Is(err, errSilent) {
		err = fmt.Errorf("no answer came within %v; check that the daemon runs, and that the broker's ACL lets this user write %s", answerTimeout, o.prefix+mqtt.CommandTopic)
	}
	return nil, err
}

// Await follows an accepted identify, refine, redesign or approve, and returns the event that ends it.
func (o *Operator) Await(ctx context.Context, accepted *loop.Event, progress func(*loop.Progress)) (*loop.Event, error) {
	var offline error // set while the latest status says offline
	ended := false    // a status has shown the outcome
	patience := silenceTimeout
	for {
		s, e, err := o.next(ctx, time.Now().Add(patience))
		if s != nil {
			offline = s.Offline()
			patience = silenceTimeout
			if offline != nil {
				// A daemon that has only lost its connection is back in a moment.
				patience = statusTimeout
			}
		}
		switch {
		case errors.Is(err, errSilent) && offline != nil:
			return nil, offline
		case err != nil:
			return nil, err
		case e != nil && e.ID == accepted.ID && e.Ends():
			return e, nil
		case s == nil:
		case s.LastOutcome != nil && s.LastOutcome.ID == accepted.ID:
			if ended {
				// The event should have followed the last status, so a reconnection lost it.
				if s.LastOutcome.ControllerID == s.ControllerID && s.Summary != nil {
					s.LastOutcome.Summary = s.Summary
				}
				return s.LastOutcome, nil
			}
			ended = true
		case s.Mode != loop.Offline && s.Instance != accepted.Instance:
			return nil, errors.New("the daemon has restarted, which ended the experiment")
		case s.Experiment != nil:
			progress(s.Experiment)
		}
	}
}
