// Package logfile reads recorded logs as people save them, and writes the daemon's own.
//
// A log has a row for each tick: the sensors read then, and the actuators applied from then on.
package logfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/coarseid/coarseid/internal/files/text"
	"github.com/coarseid/coarseid/plant"
)

const maxBytes = 1 << 30

// NoColumn as the time column turns off the search for one.
const NoColumn = "none"

// Columns says what to take from a log, each by its header or its number from 1.
type Columns struct {
	Sensors, Actuators []string
	Time, Rollout      string        // found by their usual names if empty
	Period             time.Duration // 0 if unknown
}

// Log is a log's data, in runs that span no gap.
type Log struct {
	plant.Data
	Names, Units []string // of the sensors, then the actuators
	Period       time.Duration
	Rows         int
	Incomplete   int    // rows with a missing value
	TimeColumn   string // empty if there is none
}

// reader turns lines into rows of the wanted columns.
type reader struct {
	*table
	header
	signals       []int
	time, rollout int // −1 for none

	values, times []float64 // NaN where missing
	labels        []string  // the rollout column's cells
	clock         timeReader
	mark          byte // the decimal mark
	markLine      int  // the line that first had it
}

// Read reads a log.
func Read(from io.Reader, c Columns) (*Log, error) {
	data, err := text.ReadAll(from, maxBytes)
	if err != nil {
		return nil, err
	}
	lines := strings.Split(string(data), "\n")
	shape, err := sniff(lines)
	if err != nil {
		return nil, err
	}
	log := &Log{Period: c.Period}
	r := &reader{table: shape}
	r.header = r.findHeader(lines, slices.Concat(c.Sensors, c.Actuators))
	if err := r.chooseColumns(c, log, r.split(nil, lines[r.first])); err != nil {
		return nil, err
	}
	var cells []string
	for i := r.first; i < len(lines); i++ {
		cells = r.split(cells[:0], lines[i])
		if blank := len(cells) <= 1 && len(trimmed(cells)) == 0; blank {
			continue
		}
		if err := r.readRow(cells, lines[i], i+1); err != nil {
			return nil, err
		}
	}
	if err := r.checkFilled(log); err != nil {
		return nil, err
	}
	step, err := r.findStep(log)
	if err != nil {
		return nil, err
	}
	r.gather(log, len(c.Sensors), step)
	return log, nil
}

// chooseColumns finds the columns of the signals, the rollout and the time.
func (r *reader) chooseColumns(c Columns, log *Log, firstRow []string) (err error) {
	if len(c.Sensors) == 0 || len(c.Actuators) == 0 {
		return errors.New("name at least one column of sensors and one of actuators")
	}
	for _, name := range slices.Concat(c.Sensors, c.Actuators) {
		j, called, err := r.column(r.table, name)
		if err != nil {
			return err
		}
		if slices.Contains(r.signals, j) {
			return fmt.Errorf("column %d, %q, is named twice; each column is one sensor or one actuator", j+1, text.Excerpt(called))
		}
		r.signals = append(r.signals, j)
		log.Names = append(log.Names, called)
		log.Units = append(log.Units, r.unit(j))
	}
	r.rollout = r.guess([]string{"rollout"}, r.signals, func(int) bool { return true })
	if c.Rollout != "" {
		r.rollout, _, err = r.column(r.table, c.Rollout)
		if err != nil {
			return err
		}
	}
	switch c.Time {
	case NoColumn:
		r.time = -1
	case "":
		timeLike := func(j int) bool {
			return j < len(firstRow) && (isNumber(firstRow[j]) || isMissing(firstRow[j]) || strings.Contains(firstRow[j], ":"))
		}
		r.time = r.guess(timeNames, r.signals, timeLike)
		if r.time >= 0 {
			log.TimeColumn = r.names[r.time]
		}
	default:
		r.time, log.TimeColumn, err = r.column(r.table, c.Time)
	}
	return err
}

// readRow reads one line. A line that may hide a lost tick becomes a row of missing values.
func (r *reader) readRow(cells []string, line string, lineNumber int) error {
	used := len(trimmed(cells))
	switch {
	case isComment(line), used == 0 && r.time >= 0:
		return nil
	case used > max(r.width, len(r.names)) && r.isData(cells):
		return fmt.Errorf("line %d, column %d: the row has %d values where the others have %d; mend or remove it, and quote numbers that have decimal commas",
			lineNumber, r.width+1, used, r.filled)
	case len(cells) < r.filled, !slices.ContainsFunc(cells, isNumber): // cut short, a footer, or the header again
		cells = nil
	}
	cell := func(j int) string {
		if j < 0 || j >= len(cells) {
			return ""
		}
		return cells[j]
	}
	for _, j := range r.signals {
		v, err := r.value(cell(j), lineNumber)
		if err != nil {
			return fmt.Errorf("line %d, column %d: %w", lineNumber, j+1, err)
		}
		r.values = append(r.values, v)
	}
	t, ok := r.clock.read(cell(r.time))
	if !ok && !isMissing(cell(r.time)) {
		return fmt.Errorf("line %d, column %d: %q is not a time; write a number of seconds or a timestamp such as 2026-01-31 12:00:05, or pass --time none",
			lineNumber, r.time+1, text.Excerpt(cell(r.time)))
	}
	if !ok && r.time >= 0 {
		t = math.NaN()
	}
	r.times = append(r.times, t)
	r.labels = append(r.labels, cell(r.rollout))
	return nil
}

// value reads a signal's cell, and checks that the log keeps to one decimal mark.
func (r *reader) value(cell string, line int) (float64, error) {
	v, mark, ok := number(cell)
	switch {
	case !ok && isMissing(cell):
		return math.NaN(), nil
	case !ok:
		return 0, fmt.Errorf("%q is not a number; write it without a unit or thousands separators, or leave the cell empty", text.Excerpt(cell))
	case mark != 0 && r.mark == 0:
		r.mark = mark
		r.markLine = line
	case mark != 0 && mark != r.mark:
		return 0, fmt.Errorf("%q has a %q where line %d has a %q, so one may separate thousands; use one decimal mark throughout", cell, mark, r.markLine, r.mark)
	}
	return v, nil
}

// checkFilled refuses a log in which a signal has no value at all.
func (r *reader) checkFilled(log *Log) error {
	for k, j := range r.signals {
		i := k
		for i < len(r.values) && math.IsNaN(r.values[i]) {
			i += len(r.signals)
		}
		if i >= len(r.values) {
			return fmt.Errorf("column %d, %q, has no number in any row; leave it out", j+1, text.Excerpt(log.Names[k]))
		}
	}
	return nil
}

// gather cuts the rows into runs. step is the time column's advance in a tick.
func (r *reader) gather(log *Log, sensors int, step float64) {
	width := len(r.signals)
	n := len(r.times)
	var run plant.Run
	endRun := func() {
		if run.Transitions() > 0 {
			log.Runs = append(log.Runs, run)
		}
		run = plant.Run{}
	}
	last := 0
	for k := range n {
		i := k
		if step < 0 { // the newest row comes first
			i = n - 1 - k
		}
		row := r.values[i*width : (i+1)*width : (i+1)*width]
		x, u := row[:sensors:sensors], row[sensors:]
		gap := step != 0 && !onTime(r.times[i]-r.times[last], math.Abs(step))
		if gap || r.labels[i] != r.labels[last] {
			endRun()
		}
		last = i
		if !slices.ContainsFunc(x, math.IsNaN) {
			run.K = cmp.Or(run.K, int64(k+1))
			run.X = append(run.X, x)
		}
		if slices.ContainsFunc(row, math.IsNaN) {
			log.Incomplete++
			endRun()
		} else {
			run.U = append(run.U, u)
		}
	}
	endRun()
	log.Rows = n
}
