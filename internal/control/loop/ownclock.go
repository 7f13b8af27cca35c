package loop

import "github.com/coarseid/coarseid/plant"

const (
	// The plant's pace is averaged over paceTicks, and one tick counts for at most fastestPace samples.
	paceTicks, fastestPace = 8, 10
	// From this many samples to a tick, the plant samples faster than we tick.
	fasterPace = 1.5
)

// ownClock matches a plant's samples to the ticks of the daemon's own clock.
type ownClock struct {
	offered   *plant.Sample
	sinceGood int     // ticks since the last good sample
	pace      float64 // the usual advance of k in a tick
	lastK     int64   // k at the tick before
	hadSample bool    // at that tick
}

// Offer keeps a sample for the next tick of the daemon's own clock.
func (l *Loop) Offer(s plant.Sample) {
	if l.feed.admit(s, false) {
		l.feed.ownClock.offered = &s
	}
}

// Tick is a tick of the daemon's own clock, after skipped ones that it was too late for.
func (l *Loop) Tick(skipped int) *plant.Input {
	c := &l.feed.ownClock
	c.sinceGood = min(c.sinceGood+1+skipped, longestGap)
	s := c.offered
	c.offered = nil
	if s == nil {
		c.hadSample = false
		return l.Miss()
	}
	if c.hadSample && l.feed.related && skipped == 0 {
		c.pace += (min(float64(s.K-c.lastK), fastestPace) - c.pace) / paceTicks
	}
	c.lastK = s.K
	c.hadSample = true
	gap := l.feed.gap(*s)
	if c.pace > fasterPace && gap > 0 {
		// Such a plant is counted in our ticks, and its echo covers only the last of its own.
		gap = c.sinceGood
		s.U = nil
	}
	return l.tick(*s, gap)
}
