package logfile

import (
	"cmp"
	"fmt"
	"math"
	"slices"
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
	// A time in this range may count seconds since 1970, up to 2100.
	minEpochSeconds, maxEpochSeconds = 1e9, 4.1e9
	// A time in this range, with steps under maxDayStep, may be a spreadsheet's date from 1995 to 2064.
	minSheetDay, maxSheetDay = 35_000, 60_000
	maxDayStep               = 0.05

	// Bare steps from doubtfulStep on may well be milliseconds, and from unlikelyStep on they mostly are.
	doubtfulStep, unlikelyStep = 20, 950

	day = 86400
)

// slowSteps are the seconds between the rows of slow loggers, from 20 minutes to a day.
var slowSteps = []float64{1200, 1800, 3600, 7200, 10800, 14400, 21600, 43200, day}

// timeUnits gives the seconds in each unit that a time column may have.
var timeUnits = map[string]float64{
	"ns": 1e-9, "nanos": 1e-9, "nanoseconds": 1e-9,
	"us": 1e-6, "µs": 1e-6, "μs": 1e-6, "usec": 1e-6, "micros": 1e-6, "microseconds": 1e-6,
	"ms": 1e-3, "msec": 1e-3, "millis": 1e-3, "milliseconds": 1e-3,
	"s": 1, "sec": 1, "secs": 1, "seconds": 1,
	"min": 60, "minutes": 60,
	"h": 3600, "hours": 3600,
	"d": day, "days": day,
}

// onTime reports whether two rows are one tick apart, allowing for a clock that jitters.
func onTime(elapsed, step float64) bool { return math.Abs(elapsed/step-1) < maxJitter }

// spacing is how far apart times usually are.
type spacing struct {
	usual float64 // a quantile of the steps, or NaN if there is none
	mean  float64 // of the steps near it
	even  float64 // their share of all
}

// findSpacing looks at step(i) for i from 1 to below n, where that is not NaN.
func findSpacing(n int, quantile float64, step func(i int) float64) spacing {
	var sample []float64
	steps := 0
	stride := 1 + 2*(n/maxSortedSteps) // odd, so that it sees both of two steps that alternate
	for i := 1; i < n; i++ {
		if d := step(i); !math.IsNaN(d) {
			if steps%stride == 0 {
				sample = append(sample, d)
			}
			steps++
		}
	}
	usual := scalar.Quantile(sample, quantile)
	sum, count := 0.0, 0.0
	for i := 1; i < n; i++ {
		if d := step(i); onTime(d, usual) {
			sum += d
			count++
		}
	}
	return spacing{usual: usual, mean: math.Abs(sum / count), even: count / float64(steps)}
}

// statedUnit returns the seconds in the unit that a header gives, or 0.
func statedUnit(name, unit string) float64 {
	bare, _ := splitUnit(strings.ToLower(name))
	if unit := timeUnits[strings.ToLower(unit)]; unit != 0 || len(bare) == 1 { // h and d name other things too
		return unit
	}
	return timeUnits[bare[strings.LastIndexAny(bare, "_ /")+1:]]
}

// epochUnit returns the seconds in the unit of a time since 1970, or 0 if it is no such time.
func epochUnit(t float64) float64 {
	if t > minEpochTime && t < maxEpochTime || t > minEpochSeconds && t < maxEpochSeconds {
		// Seconds since 1970 are near 10⁹, so each further factor of 1000 is a smaller unit.
		return math.Pow(1000, -math.Floor(math.Log10(t)/3-3))
	}
	return 0
}

// unitGuess is what a time column may count.
type unitGuess struct {
	seconds []float64 // in each possible unit, the likeliest first
	doubt   string    // empty if the first is all but sure
	open    bool      // the first is no likelier than the others
}

// bareUnits are those of a time that states none.
var bareUnits = []float64{1, 1e-3, 1e-6, 1e-9, 60, 3600, day}

func (c *clock) guessUnit(step float64) unitGuess {
	start := c.start()
	stated := statedUnit(c.name, cmp.Or(c.statedUnit, c.unit))
	slow := slices.ContainsFunc(slowSteps, func(s float64) bool { return math.Abs(step/s-1) < 0.01 })
	unlikely := step > unlikelyStep && !slow
	switch {
	case c.reader.stamped:
		return unitGuess{seconds: []float64{1}}
	case c.reader.paired:
		return c.guessPair()
	case stated != 0:
		return unitGuess{seconds: []float64{stated}}
	case start > minEpochTime && start < maxEpochTime:
		return unitGuess{seconds: []float64{epochUnit(start)}}
	case start > minSheetDay && start < maxSheetDay && step < maxDayStep:
		return unitGuess{bareUnits, fmt.Sprintf("the time %g may be a spreadsheet's days, or seconds; "+
			"pass --period, or head the column time (days) or time (s)", start), true}
	case unlikely || step >= doubtfulStep && epochUnit(start) == 0:
		return unitGuess{bareUnits, fmt.Sprintf("the time rises by %.0f a row, which may be seconds, milliseconds or microseconds; "+
			"pass --period, or head the column time (s), time (ms) or time (us)", step), unlikely}
	}
	return unitGuess{seconds: bareUnits}
}

// guessPair is guessUnit for times such as 04:58.
func (c *clock) guessPair() unitGuess {
	const lastHour = 23
	const doubt = "the time may be hours and minutes, or minutes and seconds; pass --period, or head the column time (hh:mm) or time (mm:ss)"
	name := strings.ToLower(c.name + c.statedUnit)
	switch {
	case strings.Contains(name, "h:m"):
		return unitGuess{seconds: []float64{60}}
	case strings.Contains(name, "m:s"), c.reader.fraction:
		return unitGuess{seconds: []float64{1}}
	case c.reader.highest > lastHour:
		return unitGuess{seconds: []float64{1, 60}, doubt: doubt}
	}
	// A stopwatch starts at 00:00, and so does a day, but that runs to its last hour.
	return unitGuess{[]float64{60, 1}, doubt, c.start() < 60 && c.reader.highest < lastHour}
}

// fitting returns the unit in which a step is the period, or 0.
func fitting(units []float64, step float64, period time.Duration) float64 {
	for _, u := range units {
		if math.Abs(step*u/period.Seconds()-1) < periodTolerance {
			return u
		}
	}
	return 0
}

// roundedPeriod converts seconds to a duration with three significant digits.
func roundedPeriod(seconds float64) time.Duration {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(seconds, 'g', 3, 64), 64)
	return time.Duration(math.Round(min(rounded, maxPeriodSeconds) * float64(time.Second)))
}

func (c *clock) errorf(format string, args ...any) error {
	return fmt.Errorf("line %d, column %d: %s", c.line, c.index+1, fmt.Sprintf(format, args...))
}

// settlePeriod takes the period from the mean step, or checks the one that was given against it.
func (c *clock) settlePeriod(log *Log, step float64) error {
	guess := c.guessUnit(step)
	measured := roundedPeriod(step * guess.seconds[0])
	var err error
	switch {
	case log.Period != 0:
		mayCountTicks := len(guess.seconds) == len(bareUnits) && math.Abs(step-1) < periodTolerance
		unit := fitting(guess.seconds, step, log.Period)
		countsRows := c.weak && step == 1 || strings.ToLower(c.name) == "k"
		switch {
		case log.mayBeDenser && countsRows:
		case log.mayBeDenser && (unit != 0 || !guess.open):
			log.Period = roundedPeriod(step * cmp.Or(unit, guess.seconds[0]))
		case !mayCountTicks && unit == 0:
			err = fmt.Errorf("the rows are %v apart by column %d, but the period is %v; a model holds only at the tick of its data, so use that period, or pass --time none",
				measured, c.index+1, log.Period)
		}
	case strings.ToLower(c.name) == "k":
	case c.weak && step == 1:
		log.warnf("%s may count rows or seconds, so the period is unknown; pass --period", c.name)
	case guess.open:
		err = c.errorf("%s", guess.doubt)
	case guess.doubt != "":
		log.Period = measured
		log.warnf("the period is taken as %v, but %s", measured, guess.doubt)
	default:
		log.Period = measured
	}
	// Nobody named this column as the time, so it is no reason to refuse the log.
	if err != nil && c.rising {
		log.warnf("%v", err)
		return nil
	}
	return err
}
