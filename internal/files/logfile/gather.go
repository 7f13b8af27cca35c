package logfile

import (
	"math"
	"slices"
	"time"

	"github.com/coarseid/coarseid/plant"
)

// maxThinnedChange is the mean square of a sensor's change in a thinned tick, over its variance,
// up to which thinning loses no dynamics. A first-order plant's time constant is then ten ticks.
const maxThinnedChange = 0.2

// frame is a log's signals on one clock, oldest row first.
type frame struct {
	columns []*column
	rows    int
	breaks  rowSet // the rows that do not follow the one before
}

// span is a run's rows. Its last row may lack the inputs.
type span struct{ first, readings, inputs int }

// gather cuts the rows into runs.
func (f *frame) gather(log *Log, q request) {
	log.Rows = f.rows
	spans, total := f.spans(log, q.measured)
	stride := 1
	if q.MaxRows > 0 && total > q.MaxRows {
		stride = (total + q.MaxRows - 1) / q.MaxRows
		if q.Period == 0 && q.Tick == 0 && !q.KeepPeriod && log.Period != 0 && f.slow(spans, q.sensors, stride) {
			log.Period *= time.Duration(stride)
			log.warnf("the log is long and its sensors are slow, so each %d rows become one, with the actuators' mean", stride)
		} else {
			stride = 1
			spans = dropFirst(spans, total-q.MaxRows)
			log.warnf("only the last %d of the %d usable rows are taken; cut the log to choose others", q.MaxRows, total)
		}
	}
	for _, s := range spans {
		readings := (s.readings + stride - 1) / stride
		if readings < 2 {
			continue
		}
		run := plant.Run{
			K: int64(s.first/stride + 1),
			X: matrix(f.columns[:q.sensors], s.first, readings, stride, 1),
			U: matrix(f.columns[q.measured:], s.first, min(s.inputs/stride, readings), stride, stride),
		}
		if q.measured > q.sensors {
			run.D = matrix(f.columns[q.sensors:q.measured], s.first, readings, stride, 1)
		}
		log.Runs = append(log.Runs, run)
	}
}

// spans finds the stretches with no break and no missing value, and counts their rows.
func (f *frame) spans(log *Log, measured int) (all []span, total int) {
	var s span
	end := func() {
		if s.readings > 1 {
			all = append(all, s)
			total += s.readings
		}
		s = span{}
	}
	for i := range f.rows {
		if f.breaks.has(i) {
			end()
		}
		missing := slices.IndexFunc(f.columns, func(c *column) bool { return math.IsNaN(c.at(i)) })
		if s.readings == 0 {
			s.first = i
		}
		if missing < 0 || missing >= measured {
			s.readings++
		}
		if missing < 0 {
			s.inputs++
		} else {
			log.Incomplete++
			end()
		}
	}
	end()
	return all, total
}

// dropFirst drops fewer rows than the spans have.
func dropFirst(spans []span, rows int) []span {
	for rows >= spans[0].readings {
		rows -= spans[0].readings
		spans = spans[1:]
	}
	s := spans[0]
	spans[0] = span{s.first + rows, s.readings - rows, s.inputs - rows}
	return spans
}

// slow reports whether every sensor changes little in stride rows, and the runs are long enough to thin.
func (f *frame) slow(spans []span, sensors, stride int) bool {
	for _, c := range f.columns[:sensors] {
		origin := c.at(spans[0].first)
		var n, sum, squares, changes float64
		for _, s := range spans {
			for i := s.first + stride; i < s.first+s.readings; i += stride {
				v, change := c.at(i)-origin, c.at(i)-c.at(i-stride)
				n++
				sum += v
				squares += v * v
				changes += change * change
			}
		}
		if n < float64(len(spans)) || changes > maxThinnedChange*(squares-sum*sum/n) {
			return false
		}
	}
	return true
}

// matrix takes rows that lie stride apart, each the mean of the next few.
func matrix(columns []*column, first, rows, stride, averaged int) plant.Matrix {
	width := len(columns)
	values := make([]float64, rows*width)
	m := make(plant.Matrix, rows)
	for t := range m {
		m[t] = values[t*width : (t+1)*width : (t+1)*width]
		for j, c := range columns {
			i := first + t*stride
			sum := c.at(i)
			for k := 1; k < averaged; k++ {
				sum += c.at(i + k)
			}
			m[t][j] = sum / float64(averaged)
		}
	}
	return m
}
