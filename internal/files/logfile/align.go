package logfile

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/coarseid/coarseid/internal/files/text"
)

const (
	// sameTick is the share of a tick within which a sensor's report counts as made at the tick.
	sameTick = 0.2
	// promptInput is the same for an actuator's change. One that comes later counts by its share of the tick.
	promptInput = 0.1
	// maxSilence is the number of its own steps for which any sensor is held: one report may be lost.
	maxSilence = 2.5
	// maxRepeats is the share of reports that repeat the one before, in a sensor that reports on change.
	maxRepeats = 0.02
	// maxQuanta is the largest change, in its smallest ones, that such a sensor shows after it was truly still.
	maxQuanta = 2.5
	// The rows that holding may make are limited, for each report and in all.
	maxTicksPerReport, maxAlignedTicks = 1000, 10_000_000
)

// report is a signal's value from some time on. NaN says that it is unavailable.
type report struct{ time, value float64 }

type reports []report

// ordered sorts the reports, and keeps the last of those that share a time.
func (s reports) ordered() reports {
	if len(s) > 0 && s[0].time > s[len(s)-1].time {
		slices.Reverse(s)
	}
	slices.SortStableFunc(s, func(a, b report) int { return cmp.Compare(a.time, b.time) })
	kept := s[:0]
	for i, r := range s {
		if i == len(s)-1 || s[i+1].time != r.time {
			kept = append(kept, r)
		}
	}
	return kept
}

// latest returns the index of the last report up to a time, or −1.
func (s reports) latest(t float64) int {
	return sort.Search(len(s), func(i int) bool { return s[i].time > t }) - 1
}

// mean averages a held signal over a tick.
func (s reports) mean(from, to float64) float64 {
	slack := promptInput * (to - from)
	i := s.latest(from + slack)
	if i < 0 {
		return math.NaN()
	}
	mean := s[i].value
	for i++; i < len(s) && s[i].time < to-slack; i++ {
		mean += (s[i].value - s[i-1].value) * (to - s[i].time) / (to - from)
	}
	return mean
}

// sensor is a sensor's reports, with what tells its silence from an outage.
type sensor struct {
	reports
	step    float64
	quantum float64 // its smallest change if it reports on change, or else NaN
}

func newSensor(s reports) sensor {
	// A sensor that reports on change skips steps, so its short ones show its clock.
	const shortSteps, smallChanges = 0.25, 0.1
	steps := findSpacing(len(s), shortSteps, func(i int) float64 { return s[i].time - s[i-1].time })
	repeats := 0
	for i := 1; i < len(s); i++ {
		if s[i].value == s[i-1].value {
			repeats++
		}
	}
	quantum := math.NaN()
	if float64(repeats) <= maxRepeats*float64(len(s)) {
		quantum = findSpacing(len(s), smallChanges, func(i int) float64 { return math.Abs(s[i].value - s[i-1].value) }).usual
	}
	return sensor{s, steps.mean, quantum}
}

// valueAt returns the report that holds at a tick, or NaN in an outage.
func (s sensor) valueAt(t, tick float64) float64 {
	i := s.latest(t + sameTick*min(tick, s.step))
	if i < 0 {
		return math.NaN()
	}
	r := s.reports[i]
	next := report{t, r.value}
	if i+1 < len(s.reports) {
		next = s.reports[i+1]
	}
	fresh := t-r.time <= maxJitter*s.step
	still := math.Abs(next.value-r.value) <= maxQuanta*s.quantum
	if fresh || still || next.time-r.time <= maxSilence*s.step {
		return r.value
	}
	return math.NaN()
}

// after returns the time of the next tick. It keeps in step with the reports, whose clock may drift.
func (s sensor) after(t, tick float64) float64 {
	due := t + tick
	next, off := due, sameTick*tick
	i := s.latest(due)
	for _, r := range s.reports[max(i, 0):min(i+2, len(s.reports))] {
		if d := math.Abs(r.time - due); d < off {
			next, off = r.time, d
		}
	}
	return next
}

// align puts signals that have their own clocks on that of the slowest sensor, or on the given period.
func align(signals []reports, c *clock, q request, log *Log) (*frame, error) {
	var sensors []sensor
	count, slowest := 0, 0
	for k := range signals {
		signals[k] = signals[k].ordered()
		count += len(signals[k])
		known := countIf(signals[k], func(r report) bool { return !math.IsNaN(r.value) })
		if known == 0 || known == 1 && k < q.sensors {
			return nil, fmt.Errorf("%q has too few readings with a time: %d; export a longer stretch", text.Excerpt(log.Names[k]), known)
		}
		if k < q.sensors {
			sensors = append(sensors, newSensor(signals[k]))
			if sensors[k].step > sensors[slowest].step {
				slowest = k
			}
		}
	}
	lead := sensors[slowest]
	tick, err := c.alignedTick(log, lead.step)
	if err != nil {
		return nil, err
	}
	f := &frame{}
	for range signals {
		f.columns = append(f.columns, new(column))
	}
	end := lead.reports[len(lead.reports)-1].time
	for t := lead.reports[0].time; t <= end; f.rows++ {
		next := lead.after(t, tick)
		if next <= t || f.rows >= min(maxTicksPerReport*count, maxAlignedTicks) {
			return nil, fmt.Errorf("at a period of %v, the %d reports make too many rows; pass a longer --period, or export a shorter stretch", log.Period, count)
		}
		for k, s := range signals {
			if k < q.sensors {
				f.columns[k].add(sensors[k].valueAt(t, tick))
			} else {
				f.columns[k].add(s.mean(t, next))
			}
		}
		if math.IsNaN(f.columns[slowest].at(f.rows)) {
			log.Gaps++
			if i := lead.latest(t) + 1; i < len(lead.reports) {
				next = lead.reports[i].time
			}
		}
		t = next
	}
	log.notef("the signals have their own clocks: %d reports are put on that of %s, and each is held until its next", count, log.Names[slowest])
	return f, nil
}

// alignedTick settles the period, and returns it in the clock's unit. A given period need not be the sensor's step.
func (c *clock) alignedTick(log *Log, step float64) (float64, error) {
	guess := c.guessUnit(step)
	if log.Period == 0 {
		return step, c.settlePeriod(log, step)
	}
	unit := guess.seconds[0]
	if guess.doubt != "" {
		fits := fitting(guess.seconds, step, log.Period)
		if fits == 0 && guess.open {
			return 0, c.errorf("no unit makes its step the period of %v: %s", log.Period, guess.doubt)
		}
		unit = cmp.Or(fits, unit)
	}
	return log.Period.Seconds() / unit, nil
}
