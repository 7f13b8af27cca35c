package daemon

import (
	"strconv"

	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/network/link"
)

// mappedActuator is an actuator with a topic and a connection of its own. Such a device knows no time to
// live. The connection's last will is its safe input, so the broker stops it whenever we cannot reach it.
type mappedActuator struct {
	config.Actuator
	conn   *link.Conn
	outbox *link.Outbox
}

func (d *Daemon) newMappedActuators() []*mappedActuator {
	if !d.cfg.MappedActuators() {
		return nil
	}
	var actuators []*mappedActuator
	for j, described := range d.cfg.Actuators {
		a := &mappedActuator{Actuator: described}
		a.conn = link.New(link.Options{
			Broker:   d.broker,
			ClientID: d.clientID("W" + strconv.FormatInt(int64(j), 36)),
			TTL:      d.cfg.TTL(),
			Will:     new(a.setting(*a.Safe)),
			Change:   d.actuatorLinkChanged(j),
		})
		actuators = append(actuators, a)
	}
	return actuators
}

func (a *mappedActuator) setting(value float64) link.Message {
	return link.Message{Topic: a.Topic, Payload: []byte(a.Setting(value))}
}
