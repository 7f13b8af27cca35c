package logfile

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/coarseid/coarseid/internal/numeric/scalar"
)

// onTime reports whether two rows are one tick apart, allowing for a clock that jitters.
func onTime(elapsed, step float64) bool { return math.Abs(elapsed/step-1) < 0.5 }

const day = 86400

var timeUnits = map[string]float64{"s": 1, "sec": 1, "secs": 1, "seconds": 1, "ms": 1e-3, "msec": 1e-3, "millis": 1e-3,
	"us": 1e-6, "µs": 1e-6, "min": 60, "minutes": 60, "h": 3600, "hours": 3600, "d": day, "days": day}

// tick finds the time column's usual step, and settles the log's period. Without that column it returns 0.
func (r *reader) tick(log *Log) (step float64, err error) {
	var steps []float64
	for i := 1; i < len(r.times) && r.time >= 0; i++ {
		if d := r.times[i] - r.times[i-1]; !math.IsNaN(d) && r.labels[i] == r.labels[i-1] {
			steps = append(steps, d)
		}
	}
	if len(steps) == 0 {
		return 0, nil
	}
	const every = 100_000 // a sample keeps the sort from outgrowing the reading
	var sample []float64
	for i := 0; i < len(steps); i += 1 + 2*(len(steps)/every) {
		sample = append(sample, steps[i])
	}
	if step = scalar.Quantile(sample, 0.5); step == 0 {
		return 0, fmt.Errorf("line %d, column %d: the time does not advance from most rows to the next; record it more finely, or pass --time none and --period", r.first+1, r.time+1)
	}
	sum, count := 0.0, 0.0
	for _, d := range steps {
		if onTime(d, step) {
			sum, count = sum+d, count+1
		}
	}
	return step, r.settle(log, math.Abs(sum/count))
}

// settle takes the period from the mean step, or checks the one that was given against it.
func (r *reader) settle(log *Log, step float64) error {
	name := strings.ToLower(log.TimeColumn)
	unit := max(timeUnits[strings.ToLower(r.unit(r.time))], timeUnits[name[strings.LastIndexByte(name, '_')+1:]])
	switch start := r.times[0]; {
	case r.clock.stamped:
		unit = 1
	case unit == 0 && start > 1e12 && start < 1e19: // since 1970, in ms, µs or ns
		unit = math.Pow(1000, -math.Floor(math.Log10(start)/3-3))
	case unit == 0 && start > 35_000 && start < 60_000 && step < 0.05 && log.Period == 0:
		return fmt.Errorf("line %d, column %d: the time %g may be a spreadsheet's days, or seconds; pass --period, or head the column time (days) or time (s)", r.first+1, r.time+1, start)
	}
	units := []float64{unit}
	if unit == 0 {
		units = []float64{1, 1e-3, 1e-6, 60, 3600, day, log.Period.Seconds()} // or it counts ticks
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(step*units[0], 'g', 3, 64), 64)
	measured := time.Duration(math.Round(min(rounded, 1e9) * 1e9))
	if log.Period == 0 {
		if name != "k" {
			log.Period = measured
		}
		return nil
	}
	for _, u := range units {
		if math.Abs(step*u/log.Period.Seconds()-1) < 0.1 {
			return nil
		}
	}
	return fmt.Errorf("the rows are %v apart by column %d, but the period is %v; a model holds only at the tick of its data, so use that period, or pass --time none",
		measured, r.time+1, log.Period)
}
