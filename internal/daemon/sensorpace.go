package daemon

import (
	"slices"
	"time"
)

const (
	// paceGaps is how many gaps between reports show a sensor's pace. Their median ignores two lost reports.
	paceGaps = 5
	// A silence past longestPace is an outage, and teaches nothing. It is twice Tasmota's default.
	longestPace = 10 * time.Minute
)

// reportPace learns how often a mapped sensor reports.
type reportPace struct {
	last  time.Time
	gaps  [paceGaps]time.Duration // the latest, newest first
	count int                     // of those that are known
	usual time.Duration           // their lower median; 0 before the second report
}

// add notes a report. Those within half a tick count as one, since some devices send a burst for each measurement.
func (p *reportPace) add(now time.Time, tick time.Duration) {
	gap := now.Sub(p.last)
	if gap < tick/2 {
		return
	}
	p.last = now
	if gap > longestPace {
		return
	}
	copy(p.gaps[1:], p.gaps[:])
	p.gaps[0] = gap
	p.count = min(p.count+1, paceGaps)
	sorted := p.gaps
	slices.Sort(sorted[:p.count])
	p.usual = sorted[(p.count-1)/2]
}

// patience is how long the next report may take. As with a tick, it may be half late.
func (p *reportPace) patience() time.Duration { return p.usual + p.usual/2 }
