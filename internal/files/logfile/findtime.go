package logfile

import (
	"math"
	"slices"
	"strings"

	"github.com/coarseid/coarseid/internal/numeric/scalar"
)

const (
	// minRisingRows is the fewest rows that can show a column to be a clock.
	minRisingRows = 5
	// minRisingShare of a clock's steps go one way. The rest are restarts and rows that share a time.
	minRisingShare = 0.8
	// minEvenShare of the steps are even in a column that nothing else marks as a clock.
	minEvenShare = 0.8
)

// The ranks of a column as a clock. A counter of rows shows gaps, but tells no period.
const (
	noClock = iota
	counterClock
	evenClock
	namedClock
	stampedClock
)

// findClock finds the time column, or returns nil. rows are the first of the data.
func (r *reader) findClock(name string, rows [][]string) (c *clock, err error) {
	c = &clock{line: r.firstLine}
	switch name {
	case NoColumn:
		return nil, nil
	case "":
		used := append([]int{r.rollout}, r.signals...)
		c.index = r.guess(timeNames, used, func(j int) bool {
			cell := cellAt(rows[0], j)
			timeLike := isReading(cell) || isMissing(cell) || strings.Contains(cell, ":")
			firstSpoilt := len(rows) > 1 && isValue(cellAt(rows[1], j))
			return j < len(rows[0]) && timeLike || firstSpoilt
		})
		if c.index < 0 && !r.findRising(c, rows, used) {
			return nil, nil
		}
		c.name = r.called(c.index)
	default:
		c.index, c.name, err = r.column(r.table, name)
		if err != nil {
			return nil, err
		}
	}
	c.statedUnit = r.unit(c.index)
	if len(r.names) > 2 && slices.Equal(r.names[:3], ownColumns) && c.index == 1 {
		c.statedUnit = "s"
	}
	return c, nil
}

// findRising takes the unused column that is most like a clock.
func (r *reader) findRising(c *clock, rows [][]string, used []int) bool {
	best := noClock
	for j := range r.width {
		if slices.Contains(used, j) {
			continue
		}
		if rank := r.clockRank(rows, j); rank > best {
			best = rank
			c.index = j
		}
	}
	c.rising = true
	c.weak = best < namedClock
	return best != noClock
}

func (r *reader) clockRank(rows [][]string, j int) int {
	c := clock{rising: true}
	for _, row := range rows {
		_ = c.readTime(place{cell: cellAt(row, j)}) // such a clock takes any cell
	}
	var steps []float64
	for i := 1; i < c.n; i++ {
		if d := c.at(i) - c.at(i-1); !math.IsNaN(d) {
			steps = append(steps, d)
		}
	}
	if len(steps) < max(minRisingRows-1, len(rows)/4) {
		return noClock
	}
	share := func(f func(float64) bool) float64 { return float64(countIf(steps, f)) / float64(len(steps)) }
	rises := share(func(d float64) bool { return d > 0 }) >= minRisingShare
	falls := share(func(d float64) bool { return d < 0 }) >= minRisingShare
	step := scalar.Quantile(steps, 0.5)
	name := strings.ToLower(r.called(j))
	switch {
	case !rises && !falls:
		return noClock
	case c.reader.stamped || c.reader.paired || epochUnit(c.start()) != 0:
		return stampedClock
	case rises && (strings.Contains(name, "time") || statedUnit(name, r.unit(j)) != 0):
		return namedClock
	case falls || share(func(d float64) bool { return onTime(d, step) }) < minEvenShare:
		return noClock
	case step == 1:
		return counterClock
	}
	return evenClock
}

func cellAt(cells []string, j int) string {
	if j < 0 || j >= len(cells) {
		return ""
	}
	return cells[j]
}
