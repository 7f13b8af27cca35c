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

	// A starting daemon listens for another one for one of these times.
	briefListen     = 150 * time.Millisecond // for a retained status to arrive
	reconnectListen = 700 * time.Millisecond // for a daemon that must reconnect first
	longListen      = 5 * heartbeat / 2      // for the heartbeat of a daemon that claims to be alive

	// Connection times within tieSeconds count as equal, since a status is up to a heartbeat old.
	tieSeconds = 1
	// reassertInterval keeps two daemons from flooding the topic with answers to each other.
	reassertInterval = heartbeat / 4
	// maxStatusBytes is far above any real status.
	maxStatusBytes = 1 << 20
)

// rivalError says that another daemon has the plant.
type rivalError struct{ instance, prefix string }

func (e rivalError) Error() string {
	return fmt.Sprintf("another daemon, instance %s, already drives %s; stop it first, or give this plant another name or mqtt.prefix", text.Excerpt(e.instance), e.prefix)
}

func decodeStatus(m link.Message) (s loop.Status, ok bool) {
	if len(m.Payload) > maxStatusBytes {
		return s, false
	}
	err := json.Unmarshal(m.Payload, &s)
	return s, err == nil && s.Instance != ""
}

// listenForRival waits for the broker, and returns an error if a daemon is alive under
// our prefix. Its connection has no will, so leaving again disturbs nobody.
func (d *Daemon) listenForRival(ctx context.Context) error {
	ctx, done := context.WithCancel(ctx)
	defer done()
	statuses := make(chan link.Message, 16)
	changes := make(chan error)
	ended := make(chan error, 1)
	probe := link.New(link.Options{
		Broker:   d.broker,
		ClientID: d.clientID("P"),
		Topics:   map[string]byte{d.topic(mqtt.StatusTopic): 0},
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
		},
	})
	go func() { ended <- probe.Run(ctx) }()
	var quiet <-chan time.Time // fires once we have listened for long enough
	listen := briefListen
	for {
		select {
		case err := <-ended:
			return err
		case <-quiet:
			done()
			return <-ended
		case err := <-changes:
			if err == nil {
				quiet = time.After(listen)
				continue
			}
			quiet = nil
			listen = max(listen, reconnectListen)
			d.linkChanged(err)
		case m := <-statuses:
			s, ok := decodeStatus(m)
			switch {
			case !ok:
			case s.Mode == loop.Offline:
				listen = briefListen
				quiet = time.After(listen)
			case m.Retained:
				listen = longListen
				quiet = time.After(listen)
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
	if s.Mode != loop.Offline && d.yieldsTo(&s) {
		d.fail(rivalError{s.Instance, d.cfg.MQTT.Prefix})
		return
	}
	// The topic holds a status that is not ours, so ours is put back at once.
	if time.Since(d.health.reasserted) > reassertInterval {
		d.health.reasserted = time.Now()
		d.health.restate = true
		d.wakeEffectRunner()
	}
}

// yieldsTo reports whether a rival has been connected for longer. In a tie, the lower instance stays.
func (d *Daemon) yieldsTo(rival *loop.Status) bool {
	lead := d.health.connectedFor().Seconds() - rival.Connected
	if math.Abs(lead) < tieSeconds {
		return rival.Instance < d.instance
	}
	return lead < 0
}

func (d *Daemon) offline(reason string) *loop.Status {
	return &loop.Status{Mode: loop.Offline, Reason: reason, Instance: d.instance, Name: d.cfg.Name, Version: d.version}
}

func (d *Daemon) statusMessage(s *loop.Status) link.Message {
	payload, _ := json.Marshal(s)
	return link.Message{Topic: d.topic(mqtt.StatusTopic), Payload: payload, QoS: 1, Retained: true}
}
