package logfile

import (
	"math"
	"strings"
	"time"
)

// Only differences of time matter, so it takes a change of the date to tell a day from a month.
var timeLayouts = []string{
	time.RFC3339, "2006-01-02T15:04:05", "2006-01-02 15:04:05", "2006-01-02 15:04:05Z07:00",
	"2006-01-02T15:04:05Z0700", "2006-01-02 15:04:05 MST", "2006/1/2 15:04:05",
	"2.1.2006 15:04:05", "1/2/2006 15:04:05", "2/1/2006 15:04:05", "1/2/2006 3:04:05 PM",
	"2-1-2006 15:04:05", "1/2/06 15:04:05", "2/1/06 15:04:05",
	"2006-01-02 15:04", "2006-01-02T15:04", "2.1.2006 15:04", "1/2/2006 15:04", "2/1/2006 15:04",
	"2 Jan 2006 15:04:05", "2-Jan-2006 15:04:05", "Jan 2, 2006 15:04:05", time.ANSIC,
	"3:04:05 PM", "1/2/2006, 3:04:05 PM", "2/1/2006, 15:04:05", "2.1.2006, 15:04:05", "2.1.06 15:04:05",
	"2006-01-02 15:04:05 -0700", "2006-01-02 15:04:05 -0700 MST", "2006-01-02 15:04:05Z07",
	"Jan 2 2006 15:04:05", "Jan 2 2006 3:04:05 PM", "Jan 2, 2006 3:04:05 PM", "January 2 2006 15:04:05", "January 2, 2006 15:04:05",
	"2 January 2006 15:04:05", "2-Jan-06 15:04:05", "2006-Jan-02 15:04:05", "2/1/2006 3:04:05 PM", "1-2-2006 15:04:05", time.UnixDate,
}

// A date without a time is at midnight, for which a spreadsheet writes none.
const midnight = " 00:00:00"

// A date has at least this many figures.
const leastDateFigures = 5

// timeReader reads a column of numbers or of timestamps.
type timeReader struct {
	layout  int       // the index of the layout that last fitted
	stamped bool      // a timestamp with a date or with seconds has been read
	dated   bool      // one of timeLayouts has fitted
	origin  time.Time // the first such, as that layout reads it
	stamp   string    // the latest such
	elapsed float64   // and its time since the origin

	// A time such as 04:58 is read as minutes and seconds. These show whether it may be hours and minutes.
	paired   bool
	fraction bool
	highest  float64
	last     float64
}

// read returns a number as it is, and a timestamp as seconds since some origin.
func (r *timeReader) read(cell string) (float64, bool) {
	if !strings.Contains(cell, ":") {
		if v, _, ok := number(cell); ok || countIf([]byte(cell), isDigit) < leastDateFigures {
			return v, ok
		}
		cell += midnight
	}
	if v, ok := r.readDial(cell); ok {
		r.last = v
		return v, true
	}
	for range timeLayouts {
		if t, err := time.Parse(timeLayouts[r.layout], cell); err == nil {
			if !r.dated {
				r.origin = t
			}
			if r.dated && math.Abs(t.Sub(r.origin).Seconds()-r.elapsed) > day {
				t = r.reconsider(cell, t)
			}
			r.stamped, r.dated = true, true
			r.stamp = cell
			r.elapsed = t.Sub(r.origin).Seconds()
			return r.elapsed, true
		}
		r.layout = (r.layout + 1) % len(timeLayouts)
	}
	return 0, false
}

// reconsider takes a cell whose time t is over a day from the one before. It changes to the layout by which the two are nearest, and returns the time by that.
func (r *timeReader) reconsider(cell string, t time.Time) time.Time {
	elapsed := time.Duration(r.elapsed * float64(time.Second))
	leap := (t.Sub(r.origin) - elapsed).Abs()
	for k, layout := range timeLayouts {
		before, errBefore := time.Parse(layout, r.stamp)
		now, err := time.Parse(layout, cell)
		if errBefore == nil && err == nil && now.Sub(before).Abs() < leap {
			leap = now.Sub(before).Abs()
			r.layout = k
			r.origin = before.Add(-elapsed)
			t = now
		}
	}
	return t
}

// readDial reads a time without a date: 04:58, 04:58.5 or 26:04:58.
func (r *timeReader) readDial(cell string) (float64, bool) {
	first, rest, _ := strings.Cut(cell, ":")
	if !allDigits(first) {
		return 0, false
	}
	minutes, _, ok := number(first)
	middle, last, triple := strings.Cut(rest, ":")
	if triple {
		m, _, _ := number(middle)
		ok = ok && len(middle) == 2 && allDigits(middle) && m < 60
		minutes = 60*minutes + m
		rest = last
	}
	seconds, _, isNumber := number(rest)
	if !ok || !isNumber || len(rest) < 2 || !allDigits(rest[:2]) || seconds >= 60 {
		return 0, false
	}
	v := 60*minutes + seconds
	switch {
	case triple:
		r.stamped = true
	case r.stamped && math.Abs(60*v-r.last) < math.Abs(v-r.last): // seconds are left out where they are 0
		v *= 60
	default:
		r.paired = true
		r.fraction = r.fraction || len(rest) > 2
		r.highest = max(r.highest, minutes)
	}
	return v, true
}

// clock is a log's time column.
type clock struct {
	column
	reader   timeReader
	notation notation

	name, statedUnit string
	index, line      int  // of its first cell
	rising           bool // it was found by its values, and not by its header
	weak             bool // and nothing but its even steps says that it is a time
}

// readTime adds a cell.
func (c *clock) readTime(at place) error {
	if strings.IndexByte(at.cell, ':') < 0 && c.read(at, &c.notation) == nil {
		return nil
	}
	if v, ok := c.reader.read(at.cell); ok && !isNumber(at.cell) {
		c.add(v)
		return nil
	}
	if c.rising {
		c.add(math.NaN())
		return nil
	}
	return at.errorf("is not a time; write a number of seconds or a timestamp such as 2026-01-31 12:00:05, or pass --time none")
}

// settleMarks is settle for a column that may write its numbers otherwise than the signals do.
func (c *clock) settleMarks(signals notation, log *Log) error {
	if c.notation.mark == 0 && (c.doubtMark == ',' || signals.mark == '.') {
		c.notation = signals
	}
	c.notation.separator = signals.separator
	return c.settle(c.name, &c.notation, log)
}

// start returns the first time.
func (c *clock) start() float64 {
	for i := range c.n {
		if !math.IsNaN(c.at(i)) {
			return c.at(i)
		}
	}
	return 0
}
