// Package clock gives ticks at absolute deadlines on the monotonic clock, so that
// neither a late tick nor a step of the wall clock moves the later ones.
package clock

import (
	"context"
	"time"
)

// Tick is one wake-up.
type Tick struct {
	Late    time.Duration // since the newest deadline that has passed
	Skipped int           // deadlines that passed unserved; they are never made up
}

// Every calls f once a period until ctx ends. It blocks meanwhile.
func Every(ctx context.Context, period time.Duration, f func(Tick)) {
	hadTimer := everyPrecisely(ctx, period, f)
	if !hadTimer {
		everyPortably(ctx, period, f)
	}
}

// schedule counts deadlines from a start.
type schedule struct {
	period time.Duration
	served int64
}

// advance returns the tick for a wake-up at elapsed, or false if no new deadline has passed.
func (s *schedule) advance(elapsed time.Duration) (Tick, bool) {
	n := int64(elapsed / s.period)
	if n <= s.served {
		return Tick{}, false
	}
	t := Tick{Late: elapsed % s.period, Skipped: int(n - s.served - 1)}
	s.served = n
	return t, true
}

func everyPortably(ctx context.Context, period time.Duration, f func(Tick)) {
	start := time.Now()
	s := schedule{period: period}
	timer := time.NewTimer(period)
	defer timer.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-timer.C:
		}
		t, ok := s.advance(time.Since(start))
		if ok {
			f(t)
		}
		timer.Reset(time.Duration(s.served+1)*period - time.Since(start))
	}
}
