package report

import (
	"math"
	"slices"
	"strconv"

	"github.com/coarseid/coarseid/internal/control/summary"
)

const (
	// So many labels fit along and up a plot on a phone.
	mostAcross, mostUp = 6, 5
	// labelRoom is the share of a plot's width that a label takes on a phone.
	labelRoom = 0.18
	// padding is the share of the values' span that is left free above and below them.
	padding = 0.08
)

// axis maps values to shares of a plot's width or height.
type axis struct {
	low, high float64
	marks     []mark
}

// mark is a labelled grid line.
type mark struct {
	value float64
	label string
}

func (a axis) share(v float64) float64 { return (v - a.low) / (a.high - a.low) }

// valueAxis holds the values from low to high, with up to so many marks.
func valueAxis(low, high float64, most int) axis {
	const flat = 1e-5 // The curves have six digits.
	pad := padding * (high - low)
	if high-low <= flat*math.Abs(high) {
		pad = max(padding*math.Abs(high), 1)
	}
	a := axis{low: low - pad, high: high + pad}
	for _, v := range roundValues(a.low, a.high, most) {
		a.marks = append(a.marks, mark{v, label(v)})
	}
	return a
}

// timeAxis runs from 0 to the end.
func timeAxis(end float64, f summary.Format) axis {
	name, length := f.TimeUnit(end / 3) // The first mark is then no fraction of the unit.
	if length < 1 {
		name, length = f.TimeUnit(end) // Thousands of milliseconds are too wide.
	}
	a := axis{high: end}
	for _, v := range roundValues(0, end/length, mostAcross) {
		a.marks = append(a.marks, mark{v * length, label(v) + " " + name})
	}
	a.marks[0].label = "0"
	return a
}

// Round periods about half a decade apart, in ticks and in seconds.
var (
	tickPeriods   = []float64{1e6, 3e5, 1e5, 3e4, 1e4, 3000, 1000, 300, 100, 30, 10, 3}
	secondPeriods = []float64{3.6e7, 1.08e7, 3.6e6, 1.08e6, 360000, 108000, 36000, 10800, 3600, 1800, 600, 180, 60, 30, 10, 3, 1, 0.3, 0.1, 0.03, 0.01, 0.003}
)

// periodAxis holds the logarithms of frequencies, and is marked with their periods.
func periodAxis(low, high float64, f summary.Format) axis {
	a, periods := axis{low: low, high: high}, secondPeriods
	if f.Of.InTicks {
		periods = tickPeriods
	}
	free := 0.0
	for _, period := range periods {
		at := -math.Log10(period)
		if share := a.share(at); share >= free && share <= 1 {
			a.marks = append(a.marks, mark{at, f.Time(period)})
			free = share + labelRoom
		}
	}
	if len(a.marks) < 2 {
		a.marks = []mark{{low, f.Time(math.Pow(10, -low))}, {high, f.Time(math.Pow(10, -high))}}
	}
	return a
}

// roundValues returns up to so many multiples of 1, 2 or 5 times a power of ten, between low and high.
func roundValues(low, high float64, most int) (values []float64) {
	power := math.Pow(10, math.Floor(math.Log10((high-low)/float64(most))))
	for _, step := range []float64{power, 2 * power, 5 * power, 10 * power} {
		first := math.Ceil(low / step)
		count := int(math.Floor(high/step)-first) + 1
		if count > most {
			continue
		}
		for k := range count {
			values = append(values, (first+float64(k))*step)
		}
		break
	}
	return values
}

// label drops the rounding errors of a round value.
func label(v float64) string {
	const digits = 7
	return strconv.FormatFloat(v, 'g', digits, 64)
}

// extent returns the least and the largest of some lists of values.
func extent(lists ...[]float64) (low, high float64) {
	all := slices.Concat(lists...)
	return slices.Min(all), slices.Max(all)
}
