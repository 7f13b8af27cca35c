package daemon

import (
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/network/link"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/mqtt"
)

// drainTime is enough to read the messages that were queued during a stall.
const drainTime = 250 * time.Millisecond

// mappedSensors stands in for a plant whose sensors each have a topic of their own.
type mappedSensors struct {
	cfg    *config.Config
	values []float64
	heard  []time.Time // zero where the last message was no reading
	paces  []reportPace
	hinted []bool // the log has said of the present silence that messages lack the field
	k      int64

	// Readings that were queued during a stall may be as old as its start.
	stalled time.Time // when the last stall began
	drained time.Time // when its queue has been read
}

func newMappedSensors(cfg *config.Config) mappedSensors {
	n := len(cfg.Sensors)
	return mappedSensors{cfg: cfg, values: make([]float64, n), heard: make([]time.Time, n), paces: make([]reportPace, n), hinted: make([]bool, n)}
}

// overdue reports whether sensor i has no reading that is young enough. Unless the config gives
// a max_age, a sensor that keeps a slower pace than the tick may go on at that pace.
func (v *mappedSensors) overdue(i int, now time.Time) bool {
	s := &v.cfg.Sensors[i]
	maxAge := s.MaxAge
	if !s.GivenMaxAge() {
		maxAge = max(maxAge, v.paces[i].patience())
	}
	return now.Sub(v.heard[i]) > maxAge
}

func (d *Daemon) receiveReading(m link.Message, now time.Time) {
	for i, s := range d.cfg.Sensors {
		if s.Topic != m.Topic {
			continue
		}
		value, err := mqtt.DecodeReading(m.Payload, s.Field)
		d.locked(func() { d.takeReading(i, value, err, now) })
	}
}

// takeReading records what a message said of sensor i. It needs the lock.
func (d *Daemon) takeReading(i int, value float64, err error, now time.Time) {
	s := &d.cfg.Sensors[i]
	d.sensors.noteStall(d.timing.last, now)
	switch {
	case err == nil:
		d.sensors.values[i] = value
		d.sensors.heard[i] = d.sensors.dated(now)
		d.sensors.hinted[i] = false
		d.notePace(i, now)
	case !errors.Is(err, mqtt.ErrNoField):
		d.sensors.heard[i] = time.Time{}
		d.unreadable(s.Topic, fmt.Errorf("%s: %w", s.Name, err))
	case d.sensors.overdue(i, now) && !d.sensors.hinted[i]:
		// Messages about other things are normal, unless they are all that comes.
		d.sensors.hinted[i] = true
		d.warn("ignored a message without the sensor's field", zap.String("sensor", s.Name), zap.String("topic", s.Topic), zap.Error(err))
	}
}

// notePace learns from a report of sensor i, and tells the loop how long its readings stand. It needs the lock.
func (d *Daemon) notePace(i int, now time.Time) {
	pace := &d.sensors.paces[i]
	pace.add(now, d.cfg.Tick.Period)
	d.loop.ExpectReports(i, int(pace.patience()/d.cfg.Tick.Period))
}

// noteStall is called by both ticks and messages, since either may be the first to wake.
func (v *mappedSensors) noteStall(lastTick, now time.Time) {
	if !lastTick.IsZero() && now.Sub(lastTick) > v.cfg.TTL() {
		v.stalled = lastTick
		v.drained = now.Add(min(v.cfg.Tick.Period, drainTime))
	}
}

// dated returns the earliest time at which a message that is read now may have arrived.
func (v *mappedSensors) dated(now time.Time) time.Time {
	if now.Before(v.drained) {
		return v.stalled
	}
	return now
}

// silent lists the sensors that have no reading within their max_age.
func (v *mappedSensors) silent(now time.Time) (names []string) {
	for i, s := range v.cfg.Sensors {
		if v.overdue(i, now) {
			names = append(names, s.Name+" on "+s.Topic)
		}
	}
	return names
}

// sample returns the latest readings as one sample, counted in the daemon's ticks.
func (v *mappedSensors) sample(now time.Time, skipped int) plant.Sample {
	v.k += 1 + int64(skipped)
	if v.silent(now) != nil {
		return plant.Sample{K: v.k}
	}
	return plant.Sample{K: v.k, X: append([]float64(nil), v.values...)}
}
