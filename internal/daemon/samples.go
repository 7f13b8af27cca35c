package daemon

import (
	"fmt"
	"strconv"
	"time"

	"go.uber.org/zap"

	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/files/text"
	"github.com/coarseid/coarseid/internal/network/link"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/mqtt"
)

func (d *Daemon) sensorTopics() map[string]byte {
	if !d.cfg.MappedSensors() {
		return map[string]byte{d.topic(mqtt.StateTopic): 0}
	}
	topics := map[string]byte{}
	for _, s := range d.cfg.Sensors {
		topics[s.Topic] = 0
	}
	return topics
}

// receive takes a message from the plant.
func (d *Daemon) receive(m link.Message) {
	now := time.Now()
	if d.receiveDisturbances(m, now) {
		return
	}
	switch {
	case m.Retained && d.cfg.MappedSensors(): // Nothing tells how old it is, but many devices retain every reading.
		d.log.Info("ignored a retained reading", zap.String("topic", m.Topic))
	case m.Retained: // Nothing tells how old it is.
		d.locked(func() { d.warn("ignored a retained reading", zap.String("topic", m.Topic)) })
	case d.cfg.MappedSensors():
		d.receiveReading(m, now)
	default:
		d.receiveSample(m, now)
	}
}

func (d *Daemon) receiveSample(m link.Message, now time.Time) {
	s, err := mqtt.DecodeSample(m.Payload, len(d.cfg.Sensors), len(d.cfg.Actuators))
	d.mu.Lock()
	defer d.mu.Unlock()
	d.checkDisturbanceCount(s)
	if err == nil && s.X == nil {
		d.unreadable(m.Topic, fmt.Errorf("x must list %d finite numbers in %q", len(d.cfg.Sensors), text.Excerpt(m.Payload)))
	}
	switch {
	case err != nil:
		d.unreadable(m.Topic, err)
	case d.outbox == nil: // The daemon is shutting down.
	case d.cfg.Tick.Clock == config.DaemonClock:
		d.offer(s)
	case d.cfg.Tick.Clock == config.PlantClock && d.pacer.inBacklog(now, d.cfg.Tick.Period):
		d.hold(s, now)
	default:
		d.answer(s, now)
	}
}

func (d *Daemon) unreadable(topic string, err error) {
	d.timing.unreadable++
	d.warn("unreadable sample", zap.String("topic", topic), zap.Error(err))
}

// answer makes a tick of a sample, on the plant's clock or in lockstep.
func (d *Daemon) answer(s plant.Sample, arrived time.Time) {
	if !d.mayDrive() {
		if d.cfg.Tick.Clock == config.Lockstep {
			return // The plant waits, and asks again.
		}
		s.X = nil
	}
	before := d.loop.Ticks()
	d.send(d.loop.Sample(s))
	if d.loop.Ticks() != before {
		late := d.pacer.arrived(arrived, d.cfg)
		d.ticked(arrived, late, 0)
	}
}

// send posts an input, if there is one, and calls the effect runner if it has work. It needs the lock.
func (d *Daemon) send(in *plant.Input) {
	if in != nil && d.outbox != nil {
		for j, a := range d.actuators {
			a.outbox.Post(a.setting(in.U[j]))
		}
		d.outbox.Post(link.Message{Topic: d.topic(mqtt.InputTopic), Payload: encodeInput(in)})
	}
	if d.loop.Pending() {
		d.wakeEffectRunner()
	}
}

// encodeInput is json.Marshal without reflection. The supervisor lets only finite
// numbers through, and the instance is letters and digits.
func encodeInput(in *plant.Input) []byte {
	// These sizes hold the longest message, so that the buffer is allocated once.
	const fixedBytes, bytesPerValue = 112, 26
	b := make([]byte, 0, fixedBytes+bytesPerValue*len(in.U))
	b = append(b, `{"k":`...)
	b = strconv.AppendInt(b, in.K, 10)
	b = append(b, `,"u":[`...)
	for j, u := range in.U {
		if j > 0 {
			b = append(b, ',')
		}
		b = strconv.AppendFloat(b, u, 'g', -1, 64)
	}
	b = append(b, ']')
	if in.TTL != 0 {
		b = append(b, `,"ttl_ms":`...)
		b = strconv.AppendFloat(b, in.TTL, 'f', -1, 64)
	}
	b = append(b, `,"instance":"`...)
	b = append(b, in.Instance...)
	b = append(b, '"')
	if in.Reset != nil {
		b = append(b, `,"reset":`...)
		b = strconv.AppendInt(b, *in.Reset, 10)
	}
	return append(b, '}')
}

func (d *Daemon) wakeEffectRunner() {
	select {
	case d.wake <- struct{}{}:
	default:
	}
}
