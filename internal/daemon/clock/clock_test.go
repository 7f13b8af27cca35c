package clock

import (
	"context"
	"testing"
	"time"
)

func TestOverrunIsSkippedAndCounted(t *testing.T) {
	s := schedule{period: 10}
	for _, c := range []struct {
		at   time.Duration
		want Tick
		due  bool
	}{{9, Tick{}, false}, {11, Tick{1, 0}, true}, {45, Tick{5, 2}, true}, {46, Tick{}, false}, {50, Tick{0, 0}, true}} {
		if got, due := s.advance(c.at); got != c.want || due != c.due {
			t.Errorf("at %d: %+v, %v", c.at, got, due)
		}
	}
}

func TestTicksAreNeverEarly(t *testing.T) {
	for _, every := range []func(context.Context, time.Duration, func(Tick)){Every, everyPortably} {
		ctx, cancel := context.WithCancel(t.Context())
		start, ticks := time.Now(), 0
		every(ctx, time.Millisecond, func(tick Tick) {
			if ticks += 1 + tick.Skipped; time.Since(start) < time.Duration(ticks)*time.Millisecond {
				t.Errorf("tick %d came after %v", ticks, time.Since(start))
			}
			if ticks >= 20 {
				cancel()
			}
		})
		cancel()
	}
}
