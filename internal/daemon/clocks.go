package daemon

import (
	"context"
	"time"

	"github.com/coarseid/coarseid/internal/daemon/clock"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/plant"
)

// A sample that ends a silence of backlogTicks is held for a quarter of a period, and for at most
// backlogWait. That is enough to read the samples that are queued behind it.
const (
	backlogTicks = 2
	backlogWait  = 2 * time.Millisecond
	// After a silence that has outlasted the input's time to live, the queue can be long. Answering its old samples would
	// blame the plant for inputs that never acted. So it is read for half of that time, and for at most this long.
	longBacklogWait = 250 * time.Millisecond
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
		// The last input has outlived its time to live, which mapped devices do not know.
		for range d.cfg.Safety.StaleTicks {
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
	last time.Time     // when the latest fresh sample came
	due  time.Time     // when the next sample counts as missing
	held *plant.Sample // the newest of a backlog
}

// arrived notes a fresh sample, and returns how late it was.
func (p *pacer) arrived(now time.Time, cfg *config.Config) (late time.Duration) {
	period := cfg.Tick.Period
	gap := now.Sub(p.last)
	if cfg.Tick.Clock == config.PlantClock && !p.last.IsZero() && gap < cfg.TTL() {
		late = max(gap-period, 0)
	}
	p.last = now
	p.due = now.Add(period + period/2)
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
		timer.Reset(d.missIfOverdue())
	}
}

// missIfOverdue makes a tick without a sample if one is overdue. It returns when to look again.
func (d *Daemon) missIfOverdue() time.Duration {
	d.mu.Lock()
	defer d.mu.Unlock()
	now := time.Now()
	p := &d.pacer
	period := d.cfg.Tick.Period
	if !now.Before(p.due) && d.outbox != nil {
		d.send(d.loop.Miss())
		d.ticked(now, unknownLateness, 1)
		p.due = p.due.Add(period)
		// After a stall of our own, the ticks go on from now and not in a burst.
		if p.due.Sub(now) < period/2 {
			p.due = now.Add(period)
		}
	}
	leastPause := period / 8 // This keeps the goroutine from spinning.
	return max(p.due.Sub(now), leastPause)
}

// inBacklog reports whether a sample ends a silence, or follows one that did. Others may be queued behind it.
func (p *pacer) inBacklog(now time.Time, period time.Duration) bool {
	return p.held != nil || !p.last.IsZero() && now.Sub(p.last) >= backlogTicks*period
}

// hold keeps the newest sample of a backlog for a moment. Only that one is answered. It needs the lock.
func (d *Daemon) hold(s plant.Sample, now time.Time) {
	p := &d.pacer
	switch {
	case p.held == nil:
		p.held = new(s)
		time.AfterFunc(holdTime(now.Sub(p.last), d.cfg.Tick.Period, d.cfg.TTL()), d.answerHeld)
	case s.K > p.held.K || s.Boot != p.held.Boot:
		*p.held = s
	}
}

// holdTime returns how long a backlog is read for, after a silence.
func holdTime(silence, period, ttl time.Duration) time.Duration {
	if silence < ttl {
		return min(period/4, backlogWait)
	}
	return min(ttl/2, longBacklogWait)
}

func (d *Daemon) answerHeld() {
	d.mu.Lock()
	defer d.mu.Unlock()
	newest := *d.pacer.held
	d.pacer.held = nil
	if d.outbox != nil {
		d.answer(newest, time.Now())
	}
}
