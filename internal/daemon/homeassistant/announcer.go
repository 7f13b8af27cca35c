package homeassistant

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/network/link"
)

const (
	// roundPause is the least time between two rounds, however often Home Assistant says that it has started.
	roundPause = 500 * time.Millisecond
	// echoTimeout is how long an announcement may fail to come back before the ACL is blamed.
	echoTimeout = 4 * time.Second
)

// Memory keeps the topics that were announced, from one run of the daemon to the next.
type Memory interface {
	Announced() []string
	SaveAnnounced(topics []string) error
}

// Options describe an announcer.
type Options struct {
	Config   *config.Config
	Version  string
	Broker   link.Broker
	ClientID string
	Memory   Memory
	Log      *zap.Logger
}

// announcer has a connection of its own, so that a broker which refuses its topics cannot disturb the loop.
type announcer struct {
	Options
	conn     *link.Conn
	messages []link.Message
	topics   []string // of the messages
	saved    []string // what the memory holds
	wake     chan struct{}

	mu     sync.Mutex      // guards all below
	gone   map[string]bool // the topics of entities that are to be removed
	due    bool            // the entities must be announced
	echoed bool            // an announcement has come back from the broker
}

// Run announces the loop at each connection and at each start of Home Assistant, until ctx ends, and removes the
// entities that the loop no longer has. With discovery off it only removes those of an earlier run, if there are any.
func Run(ctx context.Context, o Options) {
	a := newAnnouncer(o)
	if len(a.messages)+len(a.gone) == 0 {
		return
	}
	ctx, cancel := context.WithCancel(ctx)
	var connection sync.WaitGroup
	connection.Go(func() {
		defer cancel()
		if err := a.conn.Run(ctx); err != nil {
			a.Log.Warn("not announced to Home Assistant", zap.Error(err))
		}
	})
	a.serve(ctx)
	cancel()
	connection.Wait()
}

func newAnnouncer(o Options) *announcer {
	a := &announcer{Options: o, saved: o.Memory.Announced(), wake: make(chan struct{}, 1), gone: map[string]bool{}}
	var subscriptions map[string]byte
	if o.Config.HomeAssistant.Discovery {
		a.messages = Messages(o.Config, o.Version)
		subscriptions = map[string]byte{usualBirthTopic: 0, a.birthTopic(): 0, Filter(o.Config): 0}
	}
	for _, m := range a.messages {
		a.topics = append(a.topics, m.Topic)
	}
	for _, topic := range a.saved {
		if !slices.Contains(a.topics, topic) {
			a.gone[topic] = true
		}
	}
	a.conn = link.New(link.Options{
		Broker:   o.Broker,
		ClientID: o.ClientID,
		TTL:      time.Minute, // Nothing here is urgent.
		Topics:   subscriptions,
		Receive:  a.receive,
		Change:   a.linkChanged,
	})
	return a
}

// Home Assistant keeps this birth topic under any discovery prefix, unless that is changed too.
const usualBirthTopic = "homeassistant/status"

func (a *announcer) birthTopic() string { return a.Config.HomeAssistant.Prefix + "/status" }

func (a *announcer) linkChanged(err error) {
	if err == nil {
		a.request(func() { a.due = true })
	}
}

func (a *announcer) receive(m link.Message) {
	switch {
	case m.Topic == usualBirthTopic || m.Topic == a.birthTopic():
		if !m.Retained && string(m.Payload) == "online" {
			a.request(func() { a.due = true })
		}
	case !m.Retained:
		a.mu.Lock()
		defer a.mu.Unlock()
		a.echoed = true
	case !slices.Contains(a.topics, m.Topic): // The broker remembers it, even where the store does not.
		a.request(func() { a.gone[m.Topic] = true })
	}
}

// request notes work under the lock, and calls for a round.
func (a *announcer) request(note func()) {
	a.mu.Lock()
	defer a.mu.Unlock()
	note()
	select {
	case a.wake <- struct{}{}:
	default:
	}
}

func (a *announcer) serve(ctx context.Context) {
	var firstEcho <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-firstEcho:
			a.checkEcho()
			continue
		case <-a.wake:
		}
		err := a.round(ctx)
		switch {
		case err != nil:
			a.request(func() { a.due = true })
		case len(a.messages) == 0:
			return
		case firstEcho == nil:
			a.Log.Info("announced to Home Assistant", zap.Int("entities", len(a.messages)), zap.String("topics", Filter(a.Config)))
			firstEcho = time.After(echoTimeout)
		}
		select {
		case <-ctx.Done():
		case <-time.After(roundPause):
		}
	}
}

// round removes the entities that are gone, and announces the others if that is due.
func (a *announcer) round(ctx context.Context) error {
	a.mu.Lock()
	gone := slices.Sorted(maps.Keys(a.gone))
	due := a.due
	a.due = false
	a.mu.Unlock()

	for _, topic := range gone {
		if err := a.conn.Publish(ctx, link.Message{Topic: topic, QoS: 1, Retained: true}); err != nil {
			return err
		}
		a.mu.Lock()
		delete(a.gone, topic)
		a.mu.Unlock()
	}
	if len(gone) > 0 {
		a.Log.Info("removed from Home Assistant", zap.Int("entities", len(gone)))
	}
	a.remember()
	if !due {
		return nil
	}
	for _, m := range a.messages {
		if err := a.conn.Publish(ctx, m); err != nil {
			return err
		}
	}
	return nil
}

// remember saves the topics before they are announced, so that a crash leaves none that a later run does not know.
func (a *announcer) remember() {
	if slices.Equal(a.saved, a.topics) {
		return
	}
	a.saved = a.topics
	if err := a.Memory.SaveAnnounced(a.topics); err != nil {
		a.Log.Warn("store problem", zap.Error(err))
	}
}

// checkEcho names an ACL, which drops messages without a word.
func (a *announcer) checkEcho() {
	a.mu.Lock()
	defer a.mu.Unlock()
	if !a.echoed && a.conn.Up() {
		a.Log.Warn("the broker does not pass on the announcement to Home Assistant",
			zap.String("advice", "its ACL must let this user read and write "+Filter(a.Config)+", and read "+a.birthTopic()))
	}
}
