package summary

import (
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

// Time writes one of the summary's times.
func (f Format) Time(t float64) string { return phrases{f.Of}.time(t) }

// TimeUnit returns the unit in which a time is written, and the length of that unit.
func (f Format) TimeUnit(t float64) (name string, length float64) {
	unit := phrases{f.Of}.unitFor(t)
	return unit.name, unit.seconds
}
