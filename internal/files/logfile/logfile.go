// Package logfile reads recorded logs as people save them, and writes the daemon's own.
//
// A log has a row for each tick: the sensors read then, and the actuators applied from then on.
// Exports that have no such rows are brought into that form.
package logfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/coarseid/coarseid/plant"
)

// NoColumn as the time column turns off the search for one.
const NoColumn = "none"

// Columns says what to take from a log, each by its header or its number from 1.
type Columns struct {
	Sensors, Actuators []string
	Disturbances       []string
	Time, Rollout      string        // found by their usual names if empty
	Period             time.Duration // 0 if unknown
	Tick               time.Duration // stands in for Period, except that the rows may also come at a whole fraction of it

	// MaxRows limits the rows that are returned, which take 48 bytes each besides their numbers. 0 is no limit.
	// A longer log is thinned if its sensors are slow and neither Period nor KeepPeriod is set. Otherwise its start is dropped.
	MaxRows    int
	KeepPeriod bool
}

// Log is a log's data, in runs that span no gap.
type Log struct {
	plant.Data
	Names, Units     []string // of the sensors, then the actuators
	DisturbanceNames []string
	Period           time.Duration
	Form             string
	Rows             int
	Incomplete       int    // rows with a missing value
	Gaps             int    // steps in time that break a run
	Skipped          int    // lines among the data that hold none
	TimeColumn       string // empty if there is none

	// Notes tell what was done to the data. Warnings tell what may have been misread, or was left out.
	Notes, Warnings []string

	mayBeDenser bool // Period is still only the tick
}

func (l *Log) notef(format string, args ...any) {
	l.Notes = append(l.Notes, fmt.Sprintf(format, args...))
}

func (l *Log) warnf(format string, args ...any) {
	l.Warnings = append(l.Warnings, fmt.Sprintf(format, args...))
}

// request is what to read. Its signals are the sensors, then the disturbances, then the actuators.
type request struct {
	Columns
	wanted            []string
	sensors, measured int // where the sensors end, and the disturbances
}

// form is a kind of file whose first lines have been understood.
type form interface {
	read(log *Log) (*frame, error)
	list() (*Contents, error)
}

// Read reads a log.
func Read(from io.Reader, c Columns) (*Log, error) {
	if len(c.Sensors) == 0 || len(c.Actuators) == 0 {
		return nil, errors.New("name at least one column of sensors and one of actuators")
	}
	q := request{c, slices.Concat(c.Sensors, c.Disturbances, c.Actuators), len(c.Sensors), len(c.Sensors) + len(c.Disturbances)}
	s, done, err := open(from, q.wanted)
	defer done()
	if err != nil {
		return nil, err
	}
	f, err := recognise(s, q)
	if err != nil {
		return nil, err
	}
	log := &Log{Period: cmp.Or(c.Period, c.Tick), mayBeDenser: c.Period == 0 && c.Tick != 0}
	rows, err := f.read(log)
	if err != nil {
		return nil, err
	}
	rows.gather(log, q)
	log.DisturbanceNames = append(log.DisturbanceNames, log.Names[q.sensors:q.measured]...)
	log.Names = slices.Delete(log.Names, q.sensors, q.measured)
	log.Units = slices.Delete(log.Units, q.sensors, q.measured)
	return log, nil
}

// Contents is what a log has to choose from.
type Contents struct {
	Form       string
	TimeColumn string   // empty if there is none
	Signals    []string // as Columns takes them
}

// List finds the signals in a log.
func List(from io.Reader) (*Contents, error) {
	s, done, err := open(from, nil)
	defer done()
	if err != nil {
		return nil, err
	}
	f, err := recognise(s, request{})
	if err != nil {
		return nil, err
	}
	return f.list()
}

// recognise finds a file's form. Whatever has the wanted columns is a table, unless its rows are of entities or tags.
func recognise(s *source, q request) (form, error) {
	plain, notPlain := newReader(s, q)
	if notPlain == nil && q.wanted != nil {
		byName := !slices.ContainsFunc(q.wanted, isNumber) && q.Time != NoColumn && q.Rollout == ""
		if long := findLong(s, q); byName && long != nil && long.bySource {
			return long, nil
		}
		return plain, nil
	}
	if err := s.unreadText(); err != nil {
		return nil, err
	}
	if long := findLong(s, q); long != nil {
		return long, nil
	}
	if !isLabelled(s) {
		return plain, notPlain
	}
	s, err := fromLabelled(s)
	if err != nil {
		return nil, err
	}
	return newReader(s, q)
}
