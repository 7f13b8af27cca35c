// Package daemon is the shell around the loop: it gives it ticks and messages, and
// carries out its effects. A tick holds one lock, and under it waits for nothing.
package daemon

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/network/link"
	"github.com/coarseid/coarseid/internal/store"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/mqtt"
)

// Daemon runs one plant's loop.
type Daemon struct {
	cfg                     *config.Config
	log                     *zap.Logger
	version, instance       string
	broker                  link.Broker
	store                   *store.Store
	sampleConn, commandConn *link.Conn        // the loop's connection, and that of everything else
	actuators               []*mappedActuator // nil unless the actuators are mapped
	wake                    chan struct{}     // tells the effect runner that there are effects
	fail                    context.CancelCauseFunc

	mu       sync.Mutex // guards all below
	loop     *loop.Loop
	outbox   *link.Outbox // nil unless the daemon drives
	pacer    pacer
	sensors  mappedSensors
	timing   timing
	health   health
	commands rateLimit
	warned   map[string]time.Time // when each kind of warning was last logged
}

// New locks the store and loads it.
func New(ctx context.Context, cfg *config.Config, broker mqtt.Broker, log *zap.Logger, version string) (*Daemon, error) {
	s, err := store.Open(cfg)
	if err != nil {
		return nil, err
	}
	stored, warnings, err := s.Load(ctx)
	if err != nil {
		s.Close()
		return nil, err
	}
	d := &Daemon{cfg: cfg, log: log, version: version, instance: strings.ToLower(rand.Text()[:12]), broker: link.Broker(broker),
		store: s, wake: make(chan struct{}, 1), sensors: newMappedSensors(cfg), warned: map[string]time.Time{}}
	log.Info("starting", zap.String("name", cfg.Name), zap.String("version", version), zap.String("instance", d.instance),
		zap.Duration("period", cfg.Tick.Period), zap.String("clock", cfg.Tick.Clock), zap.String("store", s.Dir()))
	for _, w := range warnings {
		log.Warn("store problem", zap.Error(w))
	}
	if c := stored.Current; c != nil {
		log.Info("restored", zap.String("controller_id", c.ID()), zap.Float64("gain", c.Certificate().Gain()), zap.Int("experiment", c.Experiment))
	}
	d.loop = loop.New(cfg, d.instance, stored, config.RandomSeed)
	d.actuators = d.newMappedActuators()
	d.sampleConn = link.New(link.Options{Broker: d.broker, ClientID: d.clientID("L"), Topics: d.sensorTopics(), Receive: d.receive,
		Change: d.inputLinkChanged("the sensors", d.samplesCarryInput()), TTL: cfg.TTL()})
	d.commandConn = link.New(link.Options{Broker: d.broker, ClientID: d.clientID("S"), Receive: d.receiveOperator, Change: d.linkChanged, TTL: cfg.TTL(),
		Will:   new(d.statusMessage(d.offline("the daemon's connection was lost"))),
		Topics: map[string]byte{d.topic(mqtt.CommandTopic): 1, d.topic(mqtt.StatusTopic): 0}})
	return d, nil
}

// clientID stays within the 23 letters and digits that every broker must accept.
func (d *Daemon) clientID(role string) string { return "coarseid" + d.instance + role }

func (d *Daemon) topic(name string) string { return d.cfg.MQTT.Prefix + name }

// Close unlocks the store.
func (d *Daemon) Close() { d.store.Close() }

// Run drives the plant until ctx ends, and then leaves it with the safe input.
// It returns an error only if the broker denies it, or another daemon has the plant.
func (d *Daemon) Run(parent context.Context) error {
	// A tick must find a free P, whatever the garbage collector and the effect runner are doing.
	runtime.GOMAXPROCS(max(runtime.GOMAXPROCS(0), 4))
	if err := d.listenForRival(parent); err != nil || parent.Err() != nil {
		return err
	}
	ctx, fail := context.WithCancelCause(parent)
	defer fail(nil)
	d.fail = fail
	conns := []*link.Conn{d.sampleConn, d.commandConn}
	for _, o := range d.actuators {
		conns, o.outbox = append(conns, o.conn), link.NewOutbox(o.conn, d.cfg.Tick.Period)
	}
	d.locked(func() { d.outbox = link.NewOutbox(d.sampleConn, d.cfg.Tick.Period) })

	// The connections outlive ctx, to carry the last words.
	online, hangUp := context.WithCancel(context.WithoutCancel(ctx))
	var links, clocks sync.WaitGroup
	for _, conn := range conns {
		links.Go(func() {
			if err := conn.Run(online); err != nil {
				fail(err)
			}
		})
	}
	clocks.Go(func() { d.runClock(ctx) })
	clocks.Go(func() { d.reportToSystemd(ctx) })
	s := newEffectRunner(d)
	s.run(ctx)

	var cause error
	if parent.Err() == nil {
		cause = context.Cause(ctx)
	}
	yielding := errors.As(cause, new(rivalError)) // the plant and the topics are the other daemon's now
	d.sendLastInput(yielding)
	clocks.Wait()
	s.finish(yielding)
	hangUp()
	links.Wait()
	d.log.Info("stopped")
	return cause
}

// sendLastInput sends the last input.
func (d *Daemon) sendLastInput(silently bool) {
	d.mu.Lock()
	out := d.outbox
	if in := d.loop.Shutdown(); !silently {
		d.send(in)
	}
	d.outbox = nil
	d.mu.Unlock()
	out.Close()
	for _, o := range d.actuators {
		if o.outbox.Close(); !silently { // nothing confirms that input, so the broker is to send it too
			o.conn.KeepWill()
		}
	}
}

func (d *Daemon) locked(f func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	f()
}

// warn logs a trouble that may recur at every tick, at most once in a while. It needs the lock.
func (d *Daemon) warn(message string, fields ...zap.Field) {
	if last, ok := d.warned[message]; !ok || time.Since(last) > 30*time.Second {
		d.warned[message] = time.Now()
		d.log.Warn(message, fields...)
	}
}

// Commands past this rate are rejected, but for those that make the plant safer.
const commandsPerSecond, commandBurst = 50, 200

// rateLimit is a token bucket.
type rateLimit struct {
	spent float64
	at    time.Time
}

func (a *rateLimit) take() bool {
	a.spent, a.at = max(a.spent-time.Since(a.at).Seconds()*commandsPerSecond, 0), time.Now()
	if a.spent >= commandBurst {
		return false
	}
	a.spent++
	return true
}

// Command carries out the payload of an operator's command, and returns the event that answers it.
func (d *Daemon) Command(payload []byte) loop.Event {
	c, err := mqtt.DecodeCommand(payload)
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.outbox == nil {
		err = errors.New("the daemon is not connected to the plant; try again once it is")
	} else if !d.commands.take() && c.Cmd != "stop" && c.Cmd != "abort" {
		err = fmt.Errorf("commands are coming faster than the limit of %d a second; send it again later", commandsPerSecond)
	}
	var e loop.Event
	var in *plant.Input
	if err != nil {
		e = d.loop.Reject(c, err)
	} else {
		e, in = d.loop.Command(c)
	}
	d.send(in)
	return e
}

// receiveOperator takes the messages of the second connection.
func (d *Daemon) receiveOperator(m link.Message) {
	switch {
	case m.Topic == d.topic(mqtt.StatusTopic):
		d.receiveStatus(m)
	case m.Retained:
		d.log.Warn("ignored a retained command", zap.String("topic", m.Topic), zap.String("advice", "publish commands without the retain flag, and clear this one with an empty retained message"))
	case len(m.Payload) > 0: // an empty one clears a retained command
		d.Command(m.Payload)
	}
}
