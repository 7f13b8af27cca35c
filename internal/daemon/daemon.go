// Package daemon is the shell around the loop: it gives it ticks and messages, and
// carries out its effects. A tick holds one lock, and under it waits for nothing.
package daemon

import (
	"context"
	"crypto/rand"
	"errors"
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

const (
	// instanceLength leaves room for a prefix and a role in a client id.
	instanceLength = 12
	// minProcs lets a tick find a free P, whatever the garbage collector and the effect runner are doing.
	minProcs = 4
	// warnInterval is the least time between two log lines about the same trouble.
	warnInterval = 30 * time.Second
)

// Daemon runs one plant's loop.
type Daemon struct {
	cfg      *config.Config
	log      *zap.Logger
	version  string
	instance string // names this run of the daemon
	broker   link.Broker
	store    *store.Store

	sampleConn  *link.Conn        // carries samples and inputs
	commandConn *link.Conn        // carries commands, and all that the daemon reports
	actuators   []*mappedActuator // nil unless the actuators are mapped

	wake chan struct{}           // tells the effect runner that there are effects
	fail context.CancelCauseFunc // ends Run with an error

	mu       sync.Mutex // guards all below
	loop     *loop.Loop
	outbox   *link.Outbox // nil unless the daemon drives
	pacer    pacer
	sensors  mappedSensors
	timing   timing
	health   health
	history  history
	commands rateLimit
	warned   map[string]time.Time // when each kind of warning was last logged

	disturbances [plant.MaxDisturbances]mappedDisturbance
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
	d := &Daemon{
		cfg:      cfg,
		log:      log,
		version:  version,
		instance: strings.ToLower(rand.Text()[:instanceLength]),
		broker:   link.Broker(broker),
		store:    s,
		wake:     make(chan struct{}, 1),
		sensors:  newMappedSensors(cfg),
		warned:   map[string]time.Time{},
	}
	log.Info("starting", zap.String("name", cfg.Name), zap.String("version", version), zap.String("instance", d.instance),
		zap.Duration("period", cfg.Tick.Period), zap.String("clock", cfg.Tick.Clock), zap.String("store", s.Dir()))
	for _, w := range warnings {
		log.Warn("store problem", zap.Error(w))
	}
	if c := stored.Current; c != nil {
		log.Info("restored", zap.String("controller_id", c.ID()), zap.Float64("gain", c.Certificate().Gain()), zap.Int("experiment", c.Experiment))
	}
	if p := stored.Proposed; p != nil {
		log.Info("restored", zap.String("proposed_id", p.ID()), zap.Int("experiment", p.Experiment), zap.String("advice", "send approve to use it, or discard"))
	}
	d.loop = loop.New(cfg, d.instance, stored, config.RandomSeed)
	d.actuators = d.newMappedActuators()
	d.sampleConn = link.New(link.Options{
		Broker:   d.broker,
		ClientID: d.clientID("L"),
		TTL:      cfg.TTL(),
		Topics:   d.withDisturbanceTopics(d.sensorTopics()),
		Receive:  d.receive,
		Change:   d.inputLinkChanged("the sensors", d.samplesCarryInput()),
	})
	d.commandConn = link.New(link.Options{
		Broker:   d.broker,
		ClientID: d.clientID("S"),
		TTL:      cfg.TTL(),
		Will:     new(d.statusMessage(d.offline("the daemon's connection was lost"))),
		Topics:   map[string]byte{d.topic(mqtt.CommandTopic): 1, d.topic(mqtt.StatusTopic): 0},
		Optional: map[string]byte{d.setTopics(): 1},
		Refused:  d.subscriptionRefused,
		Receive:  d.receiveOperator,
		Change:   d.linkChanged,
	})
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
	runtime.GOMAXPROCS(max(runtime.GOMAXPROCS(0), minProcs))
	err := d.listenForRival(parent)
	if err != nil || parent.Err() != nil {
		return err
	}
	ctx, fail := context.WithCancelCause(parent)
	defer fail(nil)
	d.fail = fail
	conns := []*link.Conn{d.sampleConn, d.commandConn}
	for _, a := range d.actuators {
		conns = append(conns, a.conn)
		a.outbox = link.NewOutbox(a.conn, d.cfg.Tick.Period)
	}
	d.locked(func() { d.outbox = link.NewOutbox(d.sampleConn, d.cfg.Tick.Period) })

	// The connections outlive ctx, to carry the last input and the last status.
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
	clocks.Go(func() { d.announce(ctx) })
	effects := newEffectRunner(d)
	effects.run(ctx)

	var cause error
	if parent.Err() == nil {
		cause = context.Cause(ctx)
	}
	// After a clash, the plant and the topics belong to the other daemon.
	yielding := errors.As(cause, new(rivalError))
	d.sendLastInput(yielding)
	clocks.Wait()
	effects.finish(yielding)
	hangUp()
	links.Wait()
	d.log.Info("stopped")
	return cause
}

// sendLastInput shuts the loop down, sends the safe input unless told to be silent, and closes the outboxes.
func (d *Daemon) sendLastInput(silently bool) {
	d.mu.Lock()
	in := d.loop.Shutdown()
	if !silently {
		d.send(in)
	}
	outbox := d.outbox
	d.outbox = nil
	d.mu.Unlock()

	outbox.Close()
	for _, a := range d.actuators {
		a.outbox.Close()
		if !silently {
			// Nothing confirms the last input, so the broker is to send it too.
			a.conn.KeepWill()
		}
	}
}

// locked calls f under the lock.
func (d *Daemon) locked(f func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	f()
}

// warn logs a trouble that may recur at every tick, at most once in a while. It needs the lock.
func (d *Daemon) warn(message string, fields ...zap.Field) {
	if last, ok := d.warned[message]; !ok || time.Since(last) > warnInterval {
		d.warned[message] = time.Now()
		d.log.Warn(message, fields...)
	}
}
