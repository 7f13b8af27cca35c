package daemon

import (
	"net/url"
	"slices"
	"strings"

	"go.uber.org/zap"

	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/network/link"
	"github.com/coarseid/coarseid/plant/mqtt"
)

// setTopics is the subscription to the plain topics of the setpoints.
func (d *Daemon) setTopics() string { return d.topic(mqtt.SetTopics) + "#" }

// receiveSetpoint takes a message under setTopics.
func (d *Daemon) receiveSetpoint(m link.Message) {
	level, named := strings.CutPrefix(m.Topic, d.topic(mqtt.SetTopics))
	switch {
	case !named || len(m.Payload) == 0 || d.belongsToDevice(m.Topic):
	case m.Retained:
		d.log.Warn("ignored a retained setpoint", zap.String("topic", m.Topic),
			zap.String("advice", "publish setpoints without the retain flag, and clear this one with an empty retained message"))
	default:
		d.run(mqtt.DecodeSetpoint(sensorOf(level), m.Payload))
	}
}

// sensorOf undoes mqtt.SetTopic. A name that comes as it is, such as a/b or 50%, is understood too.
func sensorOf(level string) string {
	name, err := url.PathUnescape(level)
	if err != nil {
		return level
	}
	return name
}

// belongsToDevice reports whether the config maps a signal to the topic. Such a message is no setpoint.
func (d *Daemon) belongsToDevice(topic string) bool {
	_, isRead := d.withDisturbanceTopics(d.sensorTopics())[topic]
	return isRead || slices.ContainsFunc(d.cfg.Actuators, func(a config.Actuator) bool { return a.Topic == topic })
}

// subscriptionRefused logs a subscription that the daemon can do without.
func (d *Daemon) subscriptionRefused(topic string) {
	d.log.Warn("the broker refuses a subscription, so the daemon does without it", zap.String("topic", topic),
		zap.String("advice", "let the daemon's user read that topic in the broker's ACL"))
}
