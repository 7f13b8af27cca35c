package logfile

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/coarseid/coarseid/internal/files/text"
)

const (
	// maxValues keeps a stream of short rows from filling the memory: they take 8 bytes each.
	maxValues = 200_000_000
	// unevenShare is the share of even steps below which rows have no period of their own.
	unevenShare = 2.0 / 3
)

var errTooManyValues = fmt.Errorf("the log has more than the limit of %d million values; cut out the stretch in which the actuators move", maxValues/1_000_000)

// reader reads a table with a column for each signal.
type reader struct {
	*table
	header
	request request
	source  *source
	sample  [][]string // the first rows of data

	signals     []int
	signalNames []string
	rollout     int    // −1 for none
	clock       *clock // nil for none

	frame
	notation notation
	label    string // the rollout column's last cell
}

// newReader finds the columns of the signals, the rollout and the time. It takes no line from the source.
func newReader(s *source, q request) (*reader, error) {
	shape, err := sniff(s)
	if err != nil {
		return nil, err
	}
	r := &reader{table: shape, request: q, source: s, notation: notation{separator: shape.separator}}
	r.header = r.findHeader(s.head, q.wanted)
	for _, l := range s.head[r.first:] {
		if hasContent(l.text) {
			r.sample = append(r.sample, r.split(nil, l.text))
		}
	}
	for _, name := range q.wanted {
		j, called, err := r.column(r.table, name)
		if err != nil {
			return nil, err
		}
		if slices.Contains(r.signals, j) {
			return nil, fmt.Errorf("column %d, %q, is named twice; each column is one sensor or one actuator", j+1, text.Excerpt(called))
		}
		r.signals = append(r.signals, j)
		r.signalNames = append(r.signalNames, called)
		r.columns = append(r.columns, new(column))
	}
	r.rollout = r.guess([]string{"rollout"}, r.signals, func(int) bool { return true })
	if q.Rollout != "" {
		r.rollout, _, err = r.column(r.table, q.Rollout)
		if err != nil {
			return nil, err
		}
	}
	r.clock, err = r.findClock(q.Time, r.sample)
	return r, err
}

func (r *reader) list() (*Contents, error) {
	c := &Contents{Form: r.source.form}
	for j := range r.width {
		switch {
		case r.clock != nil && j == r.clock.index:
			c.TimeColumn = r.clock.name
		case j == r.rollout, !slices.ContainsFunc(r.sample, func(row []string) bool { return isReading(cellAt(row, j)) }):
		case len(r.matches(cellAt(r.names, j))) == 1:
			c.Signals = append(c.Signals, r.called(j))
		default:
			c.Signals = append(c.Signals, strconv.Itoa(j+1))
		}
	}
	return c, nil
}

func (r *reader) read(log *Log) (*frame, error) {
	r.source.at = r.first
	var cells []string
	err := r.source.each(func(l line) error {
		cells = r.split(cells[:0], l.text)
		return r.readRow(cells, l, log)
	})
	if err != nil {
		return nil, err
	}
	log.Form = r.source.form
	log.Skipped += r.source.skipped
	log.Names = r.signalNames
	for k, c := range r.columns {
		if all, _ := c.reports(); all == 0 {
			return nil, fmt.Errorf("column %d, %q, has no number in any row; %s", r.signals[k]+1, text.Excerpt(log.Names[k]), cmp.Or(r.source.emptyAdvice, "leave it out"))
		}
		if err := c.settle(log.Names[k], &r.notation, log); err != nil {
			return nil, err
		}
		log.Units = append(log.Units, cmp.Or(r.unit(r.signals[k]), text.Printable(c.unit)))
	}
	return r.onOneClock(log)
}

// readRow reads one line. A line that may hide a lost tick becomes a row of missing values.
func (r *reader) readRow(cells []string, l line, log *Log) error {
	used := len(trimmed(cells))
	switch {
	case used == 0 && (len(cells) <= 1 || r.clock != nil), isComment(l.text):
		return nil
	case used > max(r.width, len(r.names)) && r.isData(cells):
		return fmt.Errorf("line %d, column %d: the row has %d values where the others have %d; mend or remove it, and quote numbers that have commas",
			l.number, r.width+1, used, r.filled)
	case r.rows*(len(r.signals)+1) >= maxValues:
		return errTooManyValues
	case len(cells) < r.filled, !r.holdsData(cells): // cut short, a footer, or the header again
		cells = nil
		log.Skipped++
	}
	for k, j := range r.signals {
		if err := r.columns[k].read(place{l.number, j + 1, cellAt(cells, j)}, &r.notation); err != nil {
			return err
		}
	}
	if c := r.clock; c != nil {
		if err := c.readTime(place{l.number, c.index + 1, cellAt(cells, c.index)}); err != nil {
			return err
		}
	}
	if label := cellAt(cells, r.rollout); label != r.label {
		if r.rows > 0 {
			r.breaks.add(r.rows)
		}
		r.label = label
	}
	r.rows++
	return nil
}

func (r *reader) holdsData(cells []string) bool {
	for j, cell := range cells {
		if r.reads(j, cell) {
			return true
		}
	}
	// A switch may first report long after the rows that showed the table's shape.
	timed := r.clock != nil && isValue(cellAt(cells, r.clock.index))
	return timed && slices.ContainsFunc(r.signals, func(j int) bool { return isReading(cellAt(cells, j)) })
}

// onOneClock orders the rows and marks their gaps, or makes new rows if the signals have their own clocks.
func (r *reader) onOneClock(log *Log) (*frame, error) {
	c := r.clock
	var steps spacing
	if c != nil {
		if err := c.settleMarks(r.notation, log); err != nil {
			return nil, err
		}
		steps = findSpacing(c.n, 0.5, r.step)
	}
	sparse := r.breaks == nil && slices.ContainsFunc(slices.Concat(r.columns[:r.request.sensors], r.columns[r.request.measured:]), (*column).sparse)
	if c == nil || c.weak && !(steps.even >= minEvenShare) || c.rising && !sparse && steps.usual == 0 {
		if r.request.Time != NoColumn {
			log.warnf("no time column was found, so the rows are taken as evenly spaced, with no gaps; name one with --time, or pass --time none and --period")
		}
		r.holdUnreported(log, sparse)
		return &r.frame, nil
	}
	log.TimeColumn = c.name
	if c.rising {
		log.notef("%s rises, so it is taken as the time; --time names another column, or none", c.name)
	}
	if stamps := r.findCoarseStamps(); stamps != nil && !sparse {
		r.holdUnreported(log, false)
		return &r.frame, r.spaceEvenly(log, stamps)
	}
	uneven := steps.usual != 0 && steps.even < unevenShare && r.breaks == nil
	if sparse || uneven && log.Period != 0 {
		if signals := r.ownClocks(); signals != nil {
			return align(signals, c, r.request, log)
		}
	}
	switch {
	case steps.usual == 0:
		return nil, c.errorf("the time does not advance from most rows to the next; record it more finely, or pass --time none and --period")
	case sparse:
		log.warnf("a signal is missing from most rows, and cannot be held, since the time goes back; keep one recording in the file")
	case uneven:
		log.warnf("only %.0f%% of the rows come at even steps, and the others break the run; pass --period to put the signals on one clock", 100*steps.even)
	}
	if !math.IsNaN(steps.usual) {
		if err := c.settlePeriod(log, steps.mean); err != nil {
			return nil, err
		}
		r.markGaps(log, steps.usual)
	}
	r.holdUnreported(log, false)
	return &r.frame, nil
}

// step returns the time from the row before, or NaN between rollouts.
func (r *reader) step(i int) float64 {
	if r.breaks.has(i) {
		return math.NaN()
	}
	return r.clock.at(i) - r.clock.at(i-1)
}

// markGaps breaks the run wherever the time is off, and puts the oldest row first.
func (r *reader) markGaps(log *Log, usual float64) {
	var breaks rowSet
	for i := 1; i < r.rows; i++ {
		d := r.step(i)
		switch {
		case onTime(d, usual):
			continue
		case i == 1 && d == 0 && usual > 0:
			log.notef("the first two rows have one time, and are taken as before and after a step")
			continue
		case usual < 0:
			breaks.add(r.rows - i)
		default:
			breaks.add(i)
		}
		if !math.IsNaN(d) {
			log.Gaps++
		}
	}
	r.breaks = breaks
	if usual < 0 {
		log.notef("the newest row comes first")
		for _, c := range r.columns {
			c.reverse()
		}
	}
}

// holdUnreported fills the disturbances' empty cells, and if asked those of actuators that report on change.
func (r *reader) holdUnreported(log *Log, actuators bool) {
	for k, c := range r.columns {
		if k < r.request.sensors || k >= r.request.measured && (!actuators || !c.sparse()) {
			continue
		}
		if held := c.hold(); held > 0 {
			log.notef("%s is held through %d empty cells", log.Names[k], held)
		}
	}
}

// ownClocks returns each signal's reports, or nil if a clock restarts, so that their order is unknown.
func (r *reader) ownClocks() (signals []reports) {
	for _, c := range r.columns {
		var s reports
		rises, falls := false, false
		midnights := 0.0
		for i := range c.n {
			t := r.clock.at(i) + midnights
			if math.IsNaN(t) || math.IsNaN(c.at(i)) {
				continue
			}
			if len(s) > 0 {
				if dial := r.clock.reader; dial.stamped && !dial.dated && t < s[len(s)-1].time-day/2 {
					midnights += day
					t += day
				}
				rises = rises || t > s[len(s)-1].time
				falls = falls || t < s[len(s)-1].time
			}
			s = append(s, report{t, c.at(i)})
		}
		if rises && falls {
			return nil
		}
		signals = append(signals, s)
	}
	return signals
}
