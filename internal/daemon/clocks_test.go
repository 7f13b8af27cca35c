package daemon

import (
	"testing"
	"time"
)

func TestALongBacklogGetsTimeToBeRead(t *testing.T) {
	const ms = time.Millisecond
	for _, c := range []struct{ silence, period, ttl, want time.Duration }{
		{50 * ms, 20 * ms, 80 * ms, 2 * ms},
		{time.Second, 20 * ms, 80 * ms, 40 * ms},
		{time.Hour, 10 * time.Second, 40 * time.Second, 250 * ms},
	} {
		if got := holdTime(c.silence, c.period, c.ttl); got != c.want {
			t.Errorf("%+v: it holds for %v", c, got)
		}
	}
}
