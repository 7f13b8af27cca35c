package daemon

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/network/link"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/mqtt"
)

// mappedDisturbance follows a disturbance that has a topic of its own. The loop holds its value.
type mappedDisturbance struct {
	heard  time.Time // of its last value, or else of the first tick
	silent bool      // its silence has been logged
}

// withDisturbanceTopics adds the disturbances' topics to those of the sensors.
func (d *Daemon) withDisturbanceTopics(topics map[string]byte) map[string]byte {
	for _, c := range d.cfg.Disturbances {
		if c.Topic != "" {
			topics[c.Topic] = 0
		}
	}
	return topics
}

// receiveDisturbances takes the disturbances that a message carries. It reports whether the topic is theirs alone.
func (d *Daemon) receiveDisturbances(m link.Message, now time.Time) bool {
	found := false
	for k, c := range d.cfg.Disturbances {
		if c.Topic != m.Topic {
			continue
		}
		found = true
		// A retained value is better than none, unless its age matters.
		if m.Retained && c.MaxAge > 0 {
			continue
		}
		value, err := mqtt.DecodeDisturbance(m.Payload, c.Field)
		d.locked(func() { d.takeDisturbance(k, value, err, now) })
	}
	return found && m.Topic != d.topic(mqtt.StateTopic) &&
		!slices.ContainsFunc(d.cfg.Sensors, func(s config.Sensor) bool { return s.Topic == m.Topic })
}

// takeDisturbance needs the lock.
func (d *Daemon) takeDisturbance(k int, value float64, err error, now time.Time) {
	c := &d.cfg.Disturbances[k]
	switch {
	case err == nil:
		d.loop.Measure(k, value)
		d.disturbances[k] = mappedDisturbance{heard: now}
	case !errors.Is(err, mqtt.ErrNoField):
		d.warn("unreadable disturbance", zap.String("name", c.Name), zap.String("topic", c.Topic), zap.Error(err))
	}
}

// checkDisturbanceAges logs each disturbance that has outlived its max_age, once for each silence. It needs the lock.
func (d *Daemon) checkDisturbanceAges(now time.Time) {
	for k, c := range d.cfg.Disturbances {
		state := &d.disturbances[k]
		if state.heard.IsZero() {
			state.heard = now
		}
		if c.MaxAge > 0 && !state.silent && now.Sub(state.heard) > c.MaxAge {
			state.silent = true
			d.log.Warn("a disturbance is missing, so its last value is held", zap.String("name", c.Name), zap.String("topic", c.Topic), zap.Duration("max_age", c.MaxAge))
		}
	}
}

// checkDisturbanceCount warns of a sample whose d cannot be used. It needs the lock.
func (d *Daemon) checkDisturbanceCount(s plant.Sample) {
	if want := len(d.cfg.Disturbances); want > 0 && s.D != nil && len(s.D) != want {
		d.warn("unreadable disturbance", zap.Error(fmt.Errorf("d has %d values; it must list the %d of the config", len(s.D), want)))
	}
}
