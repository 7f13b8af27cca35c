package summary

import (
	"strconv"
	"strings"

	"github.com/coarseid/coarseid/synthesize"
)

// Format writes single figures of a summary as its sentences do, for tables and plots.
type Format struct{ Of *synthesize.Summary }

// Number writes a value that has no unit.
func (Format) Number(v float64) string { return number(v) }

// Quantity writes a value in the unit of the named signal, so that no line breaks between the two.
func (f Format) Quantity(v float64, signal string) string {
	return strings.Replace(quantity(v, f.Of.Units[signal]), " ", "\u00a0", 1)
}

// Load writes the size of a loop's load, with its actuator.
func (f Format) Load(loop synthesize.LoopSummary) string { return phrases{f.Of}.loadSize(loop) }

// Time writes one of the summary's times.
func (f Format) Time(t float64) string { return phrases{f.Of}.time(t) }

// TimeUnit returns the unit in which a time is written, and the length of that unit.
func (f Format) TimeUnit(t float64) (name string, length float64) {
	unit := phrases{f.Of}.unitFor(t)
	return unit.name, unit.seconds
}

// Seconds writes a time that belongs to no summary.
func Seconds(t float64) string { return phrases{&synthesize.Summary{}}.time(t) }

// WithUnit writes a signal's value to so many digits.
func WithUnit(v float64, digits int, unit string) string {
	return joinUnit(strconv.FormatFloat(rounded(v, digits), 'f', -1, 64), unit)
}
