package logfile

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/coarseid/coarseid/internal/numeric/scalar"
)

const (
	// maxJitter is the share of a tick by which a row may be early or late, and still be the next one.
	maxJitter = 0.5
	// periodTolerance is the share by which the rows' spacing may differ from a given period.
	periodTolerance = 0.1
	// maxSortedSteps keeps the search for the median step from taking longer than the reading.
	maxSortedSteps = 100_000
	// maxPeriodSeconds keeps a period within the range of time.Duration.
	maxPeriodSeconds = 1e9

	// A time in this range counts milliseconds, microseconds or nanoseconds since 1970.
	minEpochTime, maxEpochTime = 1e12, 1e19
	// A time in this range, with steps under maxDayStep, may be a spreadsheet's date from 1995 to 2064.
	minSheetDay, maxSheetDay = 35_000, 60_000
	maxDayStep               = 0.05

	day = 86400
)

// timeUnits gives the seconds in each unit that a time column may have.
var timeUnits = map[string]float64{
	"us": 1e-6, "µs": 1e-6,
	"ms": 1e-3, "msec": 1e-3, "millis": 1e-3,
	"s": 1, "sec": 1, "secs": 1, "seconds": 1,
	"min": 60, "minutes": 60,
	"h": 3600, "hours": 3600,
	"d": day, "days": day,
}

// onTime reports whether two rows are one tick apart, allowing for a clock that jitters.
func onTime(elapsed, step float64) bool { return math.Abs(elapsed/step-1) < maxJitter }

// findStep finds the time column's usual step, and settles the log's period. Without that column it returns 0.
func (r *reader) findStep(log *Log) (step float64, err error) {
	var steps []float64
	for i := 1; i < len(r.times) && r.time >= 0; i++ {
		if d := r.times[i] - r.times[i-1]; !math.IsNaN(d) && r.labels[i] == r.labels[i-1] {
			steps = append(steps, d)
		}
	}
	if len(steps) == 0 {
		return 0, nil
	}
	var sample []float64
	stride := 1 + 2*(len(steps)/maxSortedSteps) // odd, so that it sees both of two steps that alternate
	for i := 0; i < len(steps); i += stride {
		sample = append(sample, steps[i])
	}
	step = scalar.Quantile(sample, 0.5)
	if step == 0 {
		return 0, fmt.Errorf("line %d, column %d: the time does not advance from most rows to the next; record it more finely, or pass --time none and --period", r.first+1, r.time+1)
	}
	sum, count := 0.0, 0.0
	for _, d := range steps {
		if onTime(d, step) {
			sum += d
			count++
		}
	}
	return step, r.settlePeriod(log, math.Abs(sum/count))
}

// timeUnit returns the seconds in one unit of the time column, or 0 if the log does not tell.
func (r *reader) timeUnit(log *Log, step float64) (float64, error) {
	name := strings.ToLower(log.TimeColumn)
	suffix := name[strings.LastIndexByte(name, '_')+1:]
	stated := max(timeUnits[strings.ToLower(r.unit(r.time))], timeUnits[suffix])
	start := r.times[0]
	switch {
	case r.clock.stamped:
		return 1, nil
	case stated != 0:
		return stated, nil
	case start > minEpochTime && start < maxEpochTime:
		// Seconds since 1970 are near 10⁹, so each further factor of 1000 is a smaller unit.
		return math.Pow(1000, -math.Floor(math.Log10(start)/3-3)), nil
	case start > minSheetDay && start < maxSheetDay && step < maxDayStep && log.Period == 0:
		return 0, fmt.Errorf("line %d, column %d: the time %g may be a spreadsheet's days, or seconds; "+
			"pass --period, or head the column time (days) or time (s)", r.first+1, r.time+1, start)
	}
	return 0, nil
}

// roundedPeriod converts seconds to a duration with three significant digits.
func roundedPeriod(seconds float64) time.Duration {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(seconds, 'g', 3, 64), 64)
	return time.Duration(math.Round(min(rounded, maxPeriodSeconds) * float64(time.Second)))
}

// settlePeriod takes the period from the mean step, or checks the one that was given against it.
func (r *reader) settlePeriod(log *Log, step float64) error {
	unit, err := r.timeUnit(log, step)
	if err != nil {
		return err
	}
	units := []float64{unit}
	if unit == 0 {
		units = []float64{1, 1e-3, 1e-6, 60, 3600, day, log.Period.Seconds()} // or it counts ticks
	}
	measured := roundedPeriod(step * units[0])
	if log.Period == 0 {
		if countsTicks := strings.ToLower(log.TimeColumn) == "k"; !countsTicks {
			log.Period = measured
		}
		return nil
	}
	for _, u := range units {
		if math.Abs(step*u/log.Period.Seconds()-1) < periodTolerance {
			return nil
		}
	}
	return fmt.Errorf("the rows are %v apart by column %d, but the period is %v; a model holds only at the tick of its data, so use that period, or pass --time none",
		measured, r.time+1, log.Period)
}
