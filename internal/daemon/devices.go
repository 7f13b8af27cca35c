package daemon

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/coarseid/coarseid/internal/config"
	"github.com/coarseid/coarseid/internal/link"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/mqtt"
)

// devices stands in for a plant whose signals each have a topic of their own.
type devices struct {
	cfg    *config.Config
	values []float64
	heard  []time.Time // zero where the last message was no reading
	k      int64
}

func newDevices(cfg *config.Config) devices {
	return devices{cfg: cfg, values: make([]float64, len(cfg.Sensors)), heard: make([]time.Time, len(cfg.Sensors))}
}

func (d *Daemon) receiveReading(m link.Message, now time.Time) {
	for i, s := range d.cfg.Sensors {
		if s.Topic != m.Topic {
			continue
		}
		v, err := mqtt.DecodeReading(m.Payload, s.Field)
		d.locked(func() {
			if d.devices.values[i], d.devices.heard[i] = v, now; err != nil {
				d.devices.heard[i] = time.Time{}
				d.unreadable(m.Topic, fmt.Errorf("%s: %w", s.Name, err))
			}
		})
	}
}

// silent lists the sensors that have no reading within their max_age.
func (v *devices) silent(now time.Time) (names []string) {
	for i, s := range v.cfg.Sensors {
		if now.Sub(v.heard[i]) > s.MaxAge {
			names = append(names, s.Name+" on "+s.Topic)
		}
	}
	return names
}

// sample returns the latest readings as one sample, counted in the daemon's ticks.
func (v *devices) sample(now time.Time, skipped int) plant.Sample {
	if v.k += 1 + int64(skipped); v.silent(now) != nil {
		return plant.Sample{K: v.k}
	}
	return plant.Sample{K: v.k, X: append([]float64(nil), v.values...)}
}

// drive returns the messages that set mapped actuators to u.
func (v *devices) drive(u []float64) (messages []link.Message) {
	for j, a := range v.cfg.Actuators {
		if a.Topic != "" {
			messages = append(messages, setting(a, u[j]))
		}
	}
	return messages
}

// setting writes the value without an exponent, which many firmwares cannot read.
func setting(a config.Actuator, value float64) link.Message {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', 9, 64), 64)
	if rounded > *a.Min && rounded < *a.Max {
		value = rounded
	}
	return link.Message{Topic: a.Topic, Payload: []byte(strings.ReplaceAll(a.Payload, "{value}", strconv.FormatFloat(value+0, 'f', -1, 64)))}
}

// wills returns a connection for each mapped actuator, whose last will is its safe
// input. Such a device knows no time to live; this way the broker stops it if the daemon dies.
func (d *Daemon) wills() (conns []*link.Conn) {
	for j, a := range d.cfg.Actuators {
		if a.Topic != "" {
			conns = append(conns, link.New(link.Options{Broker: d.broker, ClientID: d.clientID("W" + strconv.Itoa(j)), Will: new(setting(a, *a.Safe))}))
		}
	}
	return conns
}
