package daemon

import (
	"strconv"
	"strings"

	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/network/link"
)

// mappedActuator is a mapped actuator's own connection, whose last will is its safe input. Such a
// device knows no time to live. This way the broker stops it whenever we cannot reach it.
type mappedActuator struct {
	config.Actuator
	conn   *link.Conn
	outbox *link.Outbox
}

func (d *Daemon) newMappedActuators() (actuators []*mappedActuator) {
	for j, a := range d.cfg.Actuators {
		if o := (&mappedActuator{Actuator: a}); a.Topic != "" {
			o.conn = link.New(link.Options{Broker: d.broker, ClientID: d.clientID("W" + strconv.FormatInt(int64(j), 36)),
				Will: new(o.setting(*a.Safe)), Change: d.inputLinkChanged(a.Name, true), TTL: d.cfg.TTL()})
			actuators = append(actuators, o)
		}
	}
	return actuators
}

// setting writes the value without an exponent, which many firmwares cannot read.
func (o *mappedActuator) setting(value float64) link.Message {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', 9, 64), 64)
	if rounded > *o.Min && rounded < *o.Max {
		value = rounded
	}
	return link.Message{Topic: o.Topic, Payload: []byte(strings.ReplaceAll(o.Payload, "{value}", strconv.FormatFloat(value+0, 'f', -1, 64)))}
}
