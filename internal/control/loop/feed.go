package loop

import "github.com/coarseid/coarseid/plant"

const (
	// A count has leapt if it is this much further ahead than the silence before it explains.
	leapSlack = 8
	// A count that has leapt is believed for good once this many samples have followed it.
	confirmingSamples = 10
	// longestGap keeps counts of ticks far from overflow.
	longestGap = 1 << 20
)

// feed puts a plant's samples in order: which are fresh, and how each relates to the last good one.
type feed struct {
	staleTicks int
	started    bool
	newest     plant.Sample // without its readings
	lastBoot   float64      // the one before the newest's
	silent     int          // ticks since the newest sample

	followers  int   // samples since the count last leapt, or began
	beforeLeap int64 // the count until then

	goodK   int64 // the count of the last sample whose readings were believed
	related bool  // later samples can be counted from it

	ownClock ownClock
}

// admit reports whether a sample is new.
func (f *feed) admit(s plant.Sample, lockstep bool) bool {
	rebooted := s.Boot != f.newest.Boot
	switch {
	case !f.started:
		f.noteLeap(s.K)
	case !rebooted && s.K == f.newest.K:
		return false
	case !rebooted && s.K > f.newest.K:
		f.followers = min(f.followers+1, confirmingSamples)
		if uint64(s.K-f.newest.K) > uint64(f.silent+leapSlack) {
			f.noteLeap(f.newest.K)
		}
	case !f.believesBreak(s):
		if lockstep {
			f.silent++ // there are no ticks to count, but a restarted simulator repeats itself
		}
		return false
	default:
		f.related = false
		f.noteLeap(s.K)
		if rebooted {
			f.lastBoot = f.newest.Boot
		}
	}
	if s.Epoch != f.newest.Epoch {
		f.related = false
	}
	f.newest = plant.Sample{K: s.K, Epoch: s.Epoch, Boot: s.Boot}
	f.started = true
	f.silent = 0
	return true
}

func (f *feed) noteLeap(from int64) {
	f.followers = 0
	f.beforeLeap = from
}

// believesBreak judges a sample with a lower count or another boot number. It may be an
// old message, unless nothing else has come for so long that the plant must have restarted.
func (f *feed) believesBreak(s plant.Sample) bool {
	stale := f.silent >= f.staleTicks
	confirmed := f.followers >= confirmingSamples
	switch {
	case s.Boot != f.newest.Boot:
		return s.Boot == 0 || s.Boot != f.lastBoot || stale
	case !confirmed && s.K > f.beforeLeap && s.K-f.beforeLeap <= int64(f.followers+f.silent+leapSlack) && f.newest.K-s.K > leapSlack:
		return true // the plant counts on from before the leap, so the leap was an error
	case s.Boot != 0 && confirmed:
		return false // under one boot number a plant never counts down
	}
	return stale
}

// gap counts the plant's ticks from the last good sample to s, or returns 0 if that means nothing.
func (f *feed) gap(s plant.Sample) int {
	if !f.related {
		return 0
	}
	return int(min(uint64(s.K-f.goodK), longestGap))
}

func (f *feed) accept(s plant.Sample) {
	f.goodK = s.K
	f.related = true
	f.ownClock.sinceGood = 0
}
