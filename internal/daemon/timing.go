package daemon

import (
	"math"
	"time"
)

// timingWindow is how many ticks make a window. Quantiles cover the last one and the present one.
const timingWindow = 5000

// Timing says how steady the ticks are. Times are in microseconds.
type Timing struct {
	LateP50    float64 `json:"late_p50_us"`
	LateP99    float64 `json:"late_p99_us"`
	LateMax    float64 `json:"late_max_us"`
	StepP50    float64 `json:"step_p50_us"` // from the tick's start to its input's being queued
	StepP99    float64 `json:"step_p99_us"`
	Missed     int64   `json:"missed"`
	Unreadable int64   `json:"unreadable"`
}

type timing struct {
	late, step         histogram
	missed, unreadable int64
	last               time.Time
}

// unknownLateness marks a tick whose lateness means nothing.
const unknownLateness = -1

// ticked records a tick that began at start.
func (d *Daemon) ticked(start time.Time, late time.Duration, missed int) {
	d.checkDisturbanceAges(start)
	t := &d.timing
	t.last = time.Now()
	t.step.add(t.last.Sub(start))
	if late >= 0 {
		t.late.add(late)
	}
	if t.late.count > 0 { // Before the first sample there is nothing to miss.
		t.missed += int64(missed)
	}
	if d.cfg.HTTP.Listen != "" {
		d.history.tracer.ticked(d.loop, t.last)
	}
}

func (t *timing) summary() Timing {
	return Timing{
		LateP50:    t.late.quantile(0.5),
		LateP99:    t.late.quantile(0.99),
		LateMax:    t.late.quantile(1),
		StepP50:    t.step.quantile(0.5),
		StepP99:    t.step.quantile(0.99),
		Missed:     t.missed,
		Unreadable: t.unreadable,
	}
}

// perOctave buckets resolve a duration to about 2%.
const perOctave = 16

// octaves reach from a microsecond to over an hour.
const octaves = 32

// histogram counts durations from 1 µs to an hour, on a logarithmic scale.
type histogram struct {
	windows [2][octaves * perOctave]uint16
	count   int64
	seconds float64 // the sum of all durations
}

// Total is the number and the sum of all the durations of one kind.
type Total struct {
	Count   int64
	Seconds float64
}

func (h *histogram) total() Total { return Total{Count: h.count, Seconds: h.seconds} }

func (h *histogram) add(d time.Duration) {
	w := &h.windows[h.count/timingWindow%2]
	if h.count%timingWindow == 0 {
		clear(w[:])
	}
	microseconds := d.Seconds() * 1e6
	bucket := int(perOctave*math.Log2(1+microseconds) + 0.5)
	w[min(bucket, len(w)-1)]++
	h.count++
	h.seconds += d.Seconds()
}

// inBucket counts the durations of both windows in one bucket.
func (h *histogram) inBucket(i int) int { return int(h.windows[0][i]) + int(h.windows[1][i]) }

// quantile returns microseconds, to one decimal. It returns 0 if the histogram is empty.
func (h *histogram) quantile(q float64) float64 {
	total := 0
	for i := range h.windows[0] {
		total += h.inBucket(i)
	}
	rank := int(math.Ceil(q * float64(total)))
	for i := range h.windows[0] {
		rank -= h.inBucket(i)
		if rank <= 0 {
			microseconds := math.Exp2(float64(i)/perOctave) - 1
			return math.Round(10*microseconds) / 10
		}
	}
	return 0
}
