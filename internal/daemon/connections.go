package daemon

import (
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"github.com/coarseid/coarseid/internal/daemon/homeassistant"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/network/link"
	"github.com/coarseid/coarseid/plant"
)

// commandGrace is how long the loop goes on while only the connection for commands is down.
// It covers a few attempts to reconnect. After it, nobody could stop the plant.
const commandGrace = 3 * time.Second

// steadyConnection is how long the connection for commands must have lasted to earn that grace.
// Connections that take turns to throw each other out never last so long.
const steadyConnection = time.Second

// downConnection names a connection of the loop that is down, or returns "".
func (d *Daemon) downConnection() string {
	if !d.sampleConn.Up() {
		return "the sensors"
	}
	for _, a := range d.actuators {
		if !a.conn.Up() {
			return a.Name
		}
	}
	return ""
}

// connectionsUp reports whether the loop's connections and the one for commands are all up.
func (d *Daemon) connectionsUp() bool { return d.downConnection() == "" && d.commandConn.Up() }

// commandsArrive reports whether the daemon is subscribed to its commands. It needs the lock.
func (d *Daemon) commandsArrive() bool {
	return !d.health.connected.IsZero() && d.commandConn.Up()
}

// mayDrive reports whether inputs can reach the plant, and a stop can reach the daemon. It needs the lock.
func (d *Daemon) mayDrive() bool {
	if d.downConnection() != "" {
		return false
	}
	return d.commandsArrive() || time.Since(d.health.allUp) < commandGrace
}

// noteConnections records that all connections are up together, if they are. It needs the lock.
func (d *Daemon) noteConnections() {
	if d.connectionsUp() && d.health.connectedFor() > steadyConnection {
		d.health.allUp = time.Now()
	}
}

// inputLinkChanged returns the handler for the connection that carries the samples, and perhaps the inputs.
func (d *Daemon) inputLinkChanged(purpose string, carriesInput bool) func(error) {
	if !carriesInput {
		return d.loopLinkChanged(purpose, nil)
	}
	return d.loopLinkChanged(purpose, d.loop.InputLost)
}

// actuatorLinkChanged returns the handler for a mapped actuator's connection, whose last will is the safe value.
func (d *Daemon) actuatorLinkChanged(j int) func(error) {
	return d.loopLinkChanged(d.cfg.Actuators[j].Name, func() *plant.Input { return d.loop.FellSafe(j) })
}

// loopLinkChanged returns the handler for the losses and returns of one of the loop's connections.
// tellLoop, unless it is nil, tells the loop what a loss has done to the input.
func (d *Daemon) loopLinkChanged(purpose string, tellLoop func() *plant.Input) func(error) {
	wasUp := false
	return func(err error) {
		d.mu.Lock()
		defer d.mu.Unlock()
		if wasUp && tellLoop != nil {
			d.resendInput(tellLoop, err == nil)
		}
		switch {
		case err == nil:
			wasUp = true
		case hasKnownCause(err):
			d.warn(brokerRefuses, zap.String("for", purpose), zap.Error(err))
		case d.commandConn.Up(): // Otherwise the whole broker is known to be away.
			d.warn("connection lost", zap.String("for", purpose), zap.Error(err))
		}
	}
}

// resendInput deals with a connection that dropped. The loop is told at its return too, since a broker
// that has not noticed the loss sends the last will only then. It needs the lock.
func (d *Daemon) resendInput(tellLoop func() *plant.Input, reconnected bool) {
	if d.outbox == nil {
		return
	}
	in := tellLoop()
	// After a stall of the daemon's own, the input is too old to send.
	expired := time.Since(d.timing.last) > d.cfg.TTL()
	if reconnected && !expired {
		d.send(in)
	}
}

// samplesCarryInput reports whether the plant depends on the samples' connection for each input.
// A lockstep plant does not: it asks again.
func (d *Daemon) samplesCarryInput() bool {
	return d.actuators == nil && d.cfg.Tick.Clock != config.Lockstep
}

// These log messages are apart, so that a known cause is never held back as a repeat of a plain loss.
const (
	brokerUnreachable = "broker unreachable"
	brokerRefuses     = "broker refuses"
)

// hasKnownCause reports whether a connection failed by a rule of the broker's, and not by the network.
func hasKnownCause(err error) bool {
	return errors.As(err, new(link.Denied)) || errors.Is(err, link.ErrHangsUp)
}

// linkChanged follows the connection for commands, which stands for the broker as a whole.
func (d *Daemon) linkChanged(err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	h := &d.health
	if err != nil {
		h.connected = time.Time{}
		h.refusal = ""
		message := brokerUnreachable
		if hasKnownCause(err) {
			h.refusal = err.Error()
			message = brokerRefuses
		}
		d.warn(message, zap.Error(err))
		return
	}
	delete(d.warned, brokerUnreachable)
	h.connected = time.Now()
	h.echoed = h.connected
	h.restate = true
	h.reconnected = true
	d.log.Info("connected", zap.String("broker", d.broker.URL), zap.String("prefix", d.cfg.MQTT.Prefix))
	d.wakeEffectRunner()
}

// announce keeps Home Assistant told of the loop, until ctx ends.
func (d *Daemon) announce(ctx context.Context) {
	homeassistant.Run(ctx, homeassistant.Options{
		Config:   d.cfg,
		Version:  d.version,
		Broker:   d.broker,
		ClientID: d.clientID("H"),
		Memory:   d.store,
		Log:      d.log,
	})
}
