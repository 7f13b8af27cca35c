package logfile

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// missingWords are what loggers write where they have no reading.
var missingWords = []string{"", "nan", "-nan", "+nan", "inf", "-inf", "+inf", "infinity", "-infinity", "na", "n/a", "#n/a",
	"null", "nil", "none", "-", "--", "---", "?", "unavailable", "unknown", "ovf"}

const (
	// maxMissingWord is more than the length of any of the missingWords. A longer cell needs no search.
	maxMissingWord = 12
	// maxNumber keeps products of a few values within the range of float64.
	maxNumber = 1e30
)

func isMissing(cell string) bool {
	return len(cell) < maxMissingWord && slices.Contains(missingWords, strings.ToLower(cell))
}

// number reads a finite number with either decimal mark, and returns the mark, or 0 if it has none.
func number(cell string) (v float64, mark byte, ok bool) {
	// ParseFloat would accept hexadecimal numbers and underscores.
	if cell == "" || strings.ContainsAny(cell, "xX_") {
		return 0, 0, false
	}
	if rest, typographic := strings.CutPrefix(cell, "−"); typographic {
		cell = "-" + rest
	}
	if i := strings.IndexByte(cell, ','); i > 0 && i < len(cell)-1 {
		cell = cell[:i] + "." + cell[i+1:]
		mark = ','
	} else if strings.IndexByte(cell, '.') >= 0 {
		mark = '.'
	}
	v, err := strconv.ParseFloat(cell, 64)
	return v, mark, err == nil && math.Abs(v) <= maxNumber
}

func isNumber(cell string) bool {
	_, _, ok := number(cell)
	return ok
}

// isValue reports whether a cell is a number or a timestamp.
func isValue(cell string) bool {
	_, ok := new(timeReader).read(cell)
	return ok
}

// Only differences of time matter, so reading a day as a month can at worst break a run at midnight.
var timeLayouts = []string{
	time.RFC3339, "2006-01-02T15:04:05", "2006-01-02 15:04:05", "2006-01-02 15:04:05Z07:00",
	"2006-01-02T15:04:05Z0700", "2006-01-02 15:04:05 MST", "2006/1/2 15:04:05",
	"2.1.2006 15:04:05", "1/2/2006 15:04:05", "2/1/2006 15:04:05", "1/2/2006 3:04:05 PM",
	"2-1-2006 15:04:05", "1/2/06 15:04:05", "2/1/06 15:04:05",
	"2006-01-02 15:04", "2006-01-02T15:04", "2.1.2006 15:04", "1/2/2006 15:04", "2/1/2006 15:04",
	"2 Jan 2006 15:04:05", "2-Jan-2006 15:04:05", "Jan 2, 2006 15:04:05", time.ANSIC,
	"15:04:05", "3:04:05 PM", "15:04",
}

// timeReader reads a column of numbers or of timestamps.
type timeReader struct {
	layout  int       // the index of the layout that last fitted
	stamped bool      // a timestamp has been read
	origin  time.Time // the first timestamp
}

// read returns a number as it is, and a timestamp as seconds since the first.
func (r *timeReader) read(cell string) (float64, bool) {
	if !strings.Contains(cell, ":") {
		v, _, ok := number(cell)
		return v, ok
	}
	for range timeLayouts {
		if t, err := time.Parse(timeLayouts[r.layout], cell); err == nil {
			if !r.stamped {
				r.stamped = true
				r.origin = t
			}
			return t.Sub(r.origin).Seconds(), true
		}
		r.layout = (r.layout + 1) % len(timeLayouts)
	}
	return 0, false
}
