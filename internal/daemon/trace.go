package daemon

import (
	"time"

	"github.com/coarseid/coarseid/internal/control/loop"
)

const (
	// TracePoints is the most that a level of the trace holds.
	TracePoints = 1500
	// Each further level averages so many points of the one before. The last then reaches back 768,000 points of the first.
	traceLevels, traceGroup = 4, 8
	// The first level's points are about this far apart, or more.
	traceInterval = 20 * time.Millisecond
	// traceJitter keeps a tick that is a little early from being left out.
	traceJitter = traceInterval / 10
)

// Point is the signals at one tick, or their means over several. A value that is not known is nil.
type Point struct {
	Ticks     int64      `json:"ticks"`
	X         []float64  `json:"x"`
	U         []float64  `json:"u"`
	Duty      []*float64 `json:"duty,omitempty"`
	D         []*float64 `json:"d,omitempty"`
	Setpoints []*float64 `json:"setpoints"`
}

// Trace is the signals' past in bounded memory. Each level ends near the present, and is coarser
// and longer than the one before. A copy stays valid, but must not be appended to.
type Trace [traceLevels][]Point

// tracer keeps the trace.
type tracer struct {
	trace   Trace
	waiting [traceLevels]int // how many of a level's last points the next one lacks
	last    time.Time        // when a point was last added
}

// ticked adds the loop's present tick, unless the last one is too recent.
func (t *tracer) ticked(l *loop.Loop, now time.Time) {
	if now.Sub(t.last) < traceInterval-traceJitter {
		return
	}
	t.last = now
	s := l.Telemetry()
	t.add(0, Point{s.Ticks, s.X, s.U, s.Duty, s.D, s.Setpoints})
}

func (t *tracer) add(level int, p Point) {
	points := appendBounded(t.trace[level], p, TracePoints)
	t.trace[level] = points
	t.waiting[level] = (t.waiting[level] + 1) % traceGroup
	if t.waiting[level] == 0 && level+1 < traceLevels {
		t.add(level+1, meanPoint(points[len(points)-traceGroup:]))
	}
}

// meanPoint averages points. Taking every eighth instead would show a relay as always on or always off.
func meanPoint(points []Point) Point {
	return Point{
		Ticks:     (points[0].Ticks + points[len(points)-1].Ticks) / 2,
		X:         meanOfRows(points, func(p Point) []float64 { return p.X }),
		U:         meanOfRows(points, func(p Point) []float64 { return p.U }),
		Duty:      meanOfKnown(points, func(p Point) []*float64 { return p.Duty }),
		D:         meanOfKnown(points, func(p Point) []*float64 { return p.D }),
		Setpoints: meanOfKnown(points, func(p Point) []*float64 { return p.Setpoints }),
	}
}

// meanOfRows leaves out the rows that are nil, and returns nil if all are.
func meanOfRows(points []Point, row func(Point) []float64) (mean []float64) {
	count := 0.0
	for _, p := range points {
		values := row(p)
		if values == nil {
			continue
		}
		if mean == nil {
			mean = make([]float64, len(values))
		}
		count++
		for i, v := range values {
			mean[i] += (v - mean[i]) / count
		}
	}
	return mean
}

// meanOfKnown leaves out the single values that are nil.
func meanOfKnown(points []Point, row func(Point) []*float64) []*float64 {
	means := make([]*float64, len(row(points[0])))
	for i := range means {
		var mean, count float64
		for _, p := range points {
			if v := row(p)[i]; v != nil {
				count++
				mean += (*v - mean) / count
				means[i] = &mean
			}
		}
	}
	return means
}
