package logfile

import "math"

const (
	// Stamps are too coarse for the rows if at least this share of the rows has the time of the one before.
	leastRepeatedShare = 0.02
	// It takes this many different stamps to tell the period from them.
	leastCoarseStamps = 20
	// Rounding and jitter may lengthen a step by up to this many of the stamps' own.
	coarseSlack = 1.5
	// Rows that share a stamp are a clock that stood still, if they are this many times as many as usual, and two more.
	stuckRatio = 2
)

// coarseStamps is a clock that is written more coarsely than its rows come, as in whole seconds. Single steps then say little, and only many tell the period.
type coarseStamps struct {
	period, resolution float64
}

// findCoarseStamps returns nil unless the clock is such a one.
func (r *reader) findCoarseStamps() *coarseStamps {
	var shared, steps []float64 // the rows of each stamp, and the time to the next
	rows := 1.0
	for i := 1; i < r.rows; i++ {
		switch d := r.step(i); {
		case d == 0:
			rows++
		case d > 0:
			shared = append(shared, rows)
			steps = append(steps, d)
			rows = 1
		}
	}
	median := func(values []float64) float64 {
		return findSpacing(len(values), 0.5, func(i int) float64 { return values[i] }).usual
	}
	if len(steps) < leastCoarseStamps {
		return nil
	}
	usualRows, resolution := median(shared), median(steps)
	var stamps, counted, elapsed float64
	for k, d := range steps {
		if shared[k] <= stuckRatio*usualRows+2 && d <= (1+coarseSlack)*resolution {
			stamps++
			counted += shared[k]
			elapsed += d
		}
	}
	if !(counted-stamps >= leastRepeatedShare*counted) || r.clock.hasFinerSteps(resolution) {
		return nil
	}
	return &coarseStamps{period: elapsed / counted, resolution: resolution}
}

// hasFinerSteps reports whether any step of the clock is no whole multiple of a resolution.
func (c *clock) hasFinerSteps(resolution float64) bool {
	const rounding = 0.01
	for i := 1; i < c.n; i++ {
		if math.Abs(math.Remainder((c.at(i)-c.at(i-1))/resolution, 1)) > rounding {
			return true
		}
	}
	return false
}

// spaceEvenly takes the rows as evenly spaced, and breaks the run only at a step that the stamps cannot explain.
func (r *reader) spaceEvenly(log *Log, stamps *coarseStamps) error {
	if err := r.clock.settlePeriod(log, stamps.period); err != nil {
		return err
	}
	log.warnf("many rows share a time, so %s is too coarse to show lost rows; they are taken as evenly spaced", r.clock.name)
	for i := 1; i < r.rows; i++ {
		if d := r.step(i); d < -stamps.resolution || d > stamps.period+coarseSlack*stamps.resolution {
			r.breaks.add(i)
			log.Gaps++
		}
	}
	return nil
}
