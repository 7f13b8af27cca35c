package loop

import "github.com/coarseid/coarseid/plant"

// feed puts a plant's samples in order: which are fresh, and how each relates to the last good one.
type feed struct {
	staleTicks int
	newest     plant.Sample // without its readings
	lastBoot   float64      // the one before the newest's
	any        bool
	silent     int // ticks since the newest sample

	good    plant.Sample // the last whose readings were believed
	related bool         // later samples can be counted from it

	// On the daemon's clock:
	offered  *plant.Sample
	tickGap  int     // ticks since good
	stride   float64 // the usual advance of k in a tick
	previous int64   // k at the tick before, if that had a sample
	paired   bool
}

// admit reports whether a sample is new. A lower count under the same boot number is an old
// message. So is one without a boot number, or with the one before, unless nothing else
// has come for so long that the plant must have restarted.
func (f *feed) admit(s plant.Sample, lockstep bool) bool {
	rebooted := s.Boot != f.newest.Boot
	doubtful := rebooted && s.Boot != 0 && s.Boot == f.lastBoot || !rebooted && s.K < f.newest.K
	switch {
	case !f.any:
	case !rebooted && (s.K == f.newest.K || doubtful && s.Boot != 0):
		return false
	case doubtful && f.silent < f.staleTicks:
		if lockstep { // there are no ticks to count, but a restarted simulator repeats itself
			f.silent++
		}
		return false
	case rebooted:
		f.related, f.lastBoot = false, f.newest.Boot
	case doubtful:
		f.related = false
	}
	if s.Epoch != f.newest.Epoch {
		f.related = false
	}
	f.newest, f.any, f.silent = plant.Sample{K: s.K, Epoch: s.Epoch, Boot: s.Boot}, true, 0
	return true
}

// gap counts the plant's ticks from the last good sample to s, or returns 0 if that means nothing.
func (f *feed) gap(s plant.Sample) int {
	if !f.related {
		return 0
	}
	return int(min(s.K-f.good.K, 1<<20))
}

func (f *feed) accept(s plant.Sample) { f.good.K, f.related, f.tickGap = s.K, true, 0 }

// Offer keeps a sample for the next tick of the daemon's own clock.
func (l *Loop) Offer(s plant.Sample) {
	if l.feed.admit(s, false) {
		l.feed.offered = &s
	}
}

// Tick is a tick of the daemon's own clock, after skipped ones that it was too late for.
func (l *Loop) Tick(skipped int) *plant.Input {
	f := &l.feed
	f.tickGap = min(f.tickGap+1+skipped, 1<<20)
	s := f.offered
	if f.offered = nil; s == nil {
		f.paired = false
		return l.Miss()
	}
	if f.paired && f.related && skipped == 0 {
		f.stride += (min(float64(s.K-f.previous), 10) - f.stride) / 8
	}
	f.previous, f.paired = s.K, true
	gap := f.gap(*s)
	if f.stride > 1.5 && gap > 0 { // a plant that samples faster than we tick is counted in our ticks
		gap, s.U = f.tickGap, nil
	}
	return l.tick(*s, gap)
}
