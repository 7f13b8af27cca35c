package daemon

import (
	"strconv"
	"strings"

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

// settingDigits is enough for any device, and keeps payloads short.
const settingDigits = 9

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
			Change:   d.inputLinkChanged(a.Name, true),
		})
		actuators = append(actuators, a)
	}
	return actuators
}

// setting returns the message that sets the actuator. The value has no exponent, which many firmwares cannot read.
func (a *mappedActuator) setting(value float64) link.Message {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', settingDigits, 64), 64)
	if rounded > *a.Min && rounded < *a.Max {
		value = rounded
	}
	number := strconv.FormatFloat(value+0, 'f', -1, 64) // Adding 0 turns −0 into 0.
	return link.Message{Topic: a.Topic, Payload: []byte(strings.ReplaceAll(a.Payload, "{value}", number))}
}
