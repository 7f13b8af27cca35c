package daemon

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/files/text"
	"github.com/coarseid/coarseid/internal/network/link"
	"github.com/coarseid/coarseid/plant/mqtt"
)

const (
	// heartbeat is how often the status is repeated. A retained one proves nothing, since its sender may be dead.
	heartbeat = time.Second
	// How long to listen for another daemon: for a retained status; for one that must
	// reconnect first; and for the heartbeat of one that claims to be alive.
	briefListen, reconnectListen, longListen = 150 * time.Millisecond, 700 * time.Millisecond, 5 * heartbeat / 2
)

// rivalError says that another daemon has the plant.
type rivalError struct{ instance, prefix string }

func (e rivalError) Error() string {
	return fmt.Sprintf("another daemon, instance %s, already drives %s; stop it first, or give this plant another name or mqtt.prefix", text.Excerpt(e.instance), e.prefix)
}

func decodeStatus(m link.Message) (s loop.Status, ok bool) {
	return s, len(m.Payload) <= 1<<20 && json.Unmarshal(m.Payload, &s) == nil && s.Instance != ""
}

// listenForRival waits for the broker, and returns an error if a daemon is alive under
// our prefix. Its connection has no will, so leaving again disturbs nobody.
func (d *Daemon) listenForRival(ctx context.Context) error {
	ctx, done := context.WithCancel(ctx)
	defer done()
	statuses, changes, ended := make(chan link.Message, 16), make(chan error), make(chan error, 1)
	probe := link.New(link.Options{Broker: d.broker, ClientID: d.clientID("P"), Topics: map[string]byte{d.topic(mqtt.StatusTopic): 0},
		Receive: func(m link.Message) {
			select {
			case statuses <- m:
			default:
			}
		},
		Change: func(err error) {
			select {
			case changes <- err:
			case <-ctx.Done():
			}
		}})
	go func() { ended <- probe.Run(ctx) }()
	var quiet <-chan time.Time
	for listen := briefListen; ; {
		select {
		case err := <-ended:
			return err
		case <-quiet:
			done()
			return <-ended
		case err := <-changes:
			if quiet = time.After(listen); err != nil {
				quiet, listen = nil, max(listen, reconnectListen)
				d.linkChanged(err)
			}
		case m := <-statuses:
			switch s, ok := decodeStatus(m); {
			case !ok:
			case s.Mode == loop.Offline:
				listen, quiet = briefListen, time.After(briefListen)
			case m.Retained:
				listen, quiet = longListen, time.After(longListen)
			default:
				done()
				return errors.Join(rivalError{s.Instance, d.cfg.MQTT.Prefix}, <-ended)
			}
		}
	}
}

// receiveStatus settles a clash that listening could not prevent, as when a frozen daemon
// wakes to find itself replaced. The one that has been connected for longer stays.
func (d *Daemon) receiveStatus(m link.Message) {
	s, ok := decodeStatus(m)
	if !ok || m.Retained {
		return
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if s.Instance == d.instance && s.Mode != loop.Offline {
		d.health.echoed = time.Now()
		return
	}
	lead := d.health.connectedFor().Seconds() - s.Connected
	if tie := math.Abs(lead) < 1; s.Mode != loop.Offline && (tie && s.Instance < d.instance || !tie && lead < 0) {
		d.fail(rivalError{s.Instance, d.cfg.MQTT.Prefix})
	} else if time.Since(d.health.reasserted) > heartbeat/4 { // put our status back at once
		d.health.reasserted, d.health.restate = time.Now(), true
		d.wakeEffectRunner()
	}
}

func (d *Daemon) offline(reason string) *loop.Status {
	return &loop.Status{Mode: loop.Offline, Reason: reason, Instance: d.instance, Name: d.cfg.Name, Version: d.version}
}

func (d *Daemon) statusMessage(s *loop.Status) link.Message {
	payload, _ := json.Marshal(s)
	return link.Message{Topic: d.topic(mqtt.StatusTopic), Payload: payload, QoS: 1, Retained: true}
}
