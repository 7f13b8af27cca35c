package daemon

import (
	"context"
	"time"

	"github.com/coarseid/coarseid/internal/daemon/clock"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/plant"
)

// runClock makes the ticks that no sample makes, until ctx ends.
func (d *Daemon) runClock(ctx context.Context) {
	switch d.cfg.Tick.Clock {
	case config.DaemonClock:
		clock.Every(ctx, d.cfg.Tick.Period, d.tick)
	case config.PlantClock:
		d.watchPlant(ctx)
	}
}

// tick is a tick of the daemon's own clock.
func (d *Daemon) tick(t clock.Tick) {
	now := time.Now()
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.outbox == nil {
		return
	}
	if d.actuators != nil && t.Skipped > d.cfg.Safety.StaleTicks {
		for range d.cfg.Safety.StaleTicks { // the last input has outlived the time to live that these devices lack
			d.loop.Miss()
		}
	}
	if d.cfg.MappedSensors() {
		d.sensors.noteStall(d.timing.last, now)
		d.offer(d.sensors.sample(now, t.Skipped))
	}
	d.send(d.loop.Tick(t.Skipped))
	d.ticked(now, t.Late, t.Skipped)
}

// offer keeps a sample for the next tick. One that could not be acted on counts as missing.
func (d *Daemon) offer(s plant.Sample) {
	if !d.mayDrive() {
		s.X = nil
	}
	d.loop.Offer(s)
}

// pacer follows the plant's clock.
type pacer struct {
	last, due time.Time     // the latest fresh sample, and when the next counts as missing
	held      *plant.Sample // the newest of a backlog
}

// arrived notes a fresh sample, and returns how late it was.
func (p *pacer) arrived(now time.Time, cfg *config.Config) (late time.Duration) {
	period := cfg.Tick.Period
	if gap := now.Sub(p.last); cfg.Tick.Clock == config.PlantClock && !p.last.IsZero() && gap < cfg.TTL() {
		late = max(gap-period, 0)
	}
	p.last, p.due = now, now.Add(period+period/2)
	return late
}

// watchPlant makes a tick for each sample that is half a period overdue.
func (d *Daemon) watchPlant(ctx context.Context) {
	period := d.cfg.Tick.Period
	timer := time.NewTimer(period)
	defer timer.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-timer.C:
		}
		d.locked(func() {
			now, p := time.Now(), &d.pacer
			if !now.Before(p.due) && d.outbox != nil {
				d.send(d.loop.Miss())
				d.ticked(now, -1, 1)
				// After a stall of our own the ticks go on from now, not in a burst.
				if p.due = p.due.Add(period); p.due.Sub(now) < period/2 {
					p.due = now.Add(period)
				}
			}
			timer.Reset(max(p.due.Sub(now), period/8))
		})
	}
}

// backlog holds a sample that ends a silence for a moment, since others may be
// queued behind it. Only the newest is then answered: the rest are history.
func (d *Daemon) backlog(s plant.Sample, now time.Time) bool {
	p, period := &d.pacer, d.cfg.Tick.Period
	switch {
	case p.held != nil:
		if s.K > p.held.K || s.Boot != p.held.Boot {
			*p.held = s
		}
	case p.last.IsZero() || now.Sub(p.last) < 2*period:
		return false
	default:
		p.held = new(s)
		time.AfterFunc(min(period/4, 2*time.Millisecond), func() {
			d.locked(func() {
				newest := *p.held
				if p.held = nil; d.outbox != nil {
					d.answer(newest, time.Now())
				}
			})
		})
	}
	return true
}
