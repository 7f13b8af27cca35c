package logfile

import (
	"fmt"
	"math"
	"strings"

	"github.com/coarseid/coarseid/internal/files/text"
)

// nearRatio is the factor within which a reading counts as near the one before. It is far from 1000.
const nearRatio = 3

// place is where a cell stands. The zero value is no place.
type place struct {
	line, column int
	cell         string
}

func (p place) errorf(format string, args ...any) error {
	return fmt.Errorf("line %d, column %d: %q %s", p.line, p.column, text.Excerpt(p.cell), fmt.Sprintf(format, args...))
}

// notation is how a file writes its numbers.
type notation struct {
	separator byte // between its cells
	mark      byte // the decimal mark, once a cell leaves no doubt of it
	markLine  int
	grouped   bool // a cell surely had thousands separators
}

// markConflict is the error for a cell whose decimal mark is not that of another line.
func markConflict(at place, mark byte, otherLine int, otherMark byte) error {
	return at.errorf("has a %q where line %d has a %q, so one may separate thousands; use one decimal mark throughout", mark, otherLine, otherMark)
}

// column gathers a signal's values, NaN where missing. What 1,015 means shows only in the other cells, so settle decides that.
type column struct {
	series
	unit     string
	unitLine int // the first with a number that is not 0

	word, level place // the first switch word other than off, and the first number other than 0 and 1
	switched    bool

	doubt                  place // the first doubtful cell
	doubtMark              byte
	doubtful               rowSet
	hasMark                bool // a cell has a sure decimal mark
	last                   reading
	asThousands, asDecimal int // how often a doubtful cell, read that way, was near a sure neighbour
}

// read adds a cell.
func (c *column) read(at place, n *notation) error {
	r, ok := parseReading(at.cell)
	switch {
	case !ok && isMissing(at.cell):
		c.add(math.NaN())
		return nil
	case !ok:
		return at.errorf("is not a number; mend it, or leave the cell empty")
	}
	if err := c.checkKind(r, at); err != nil {
		return err
	}
	if err := c.noteMark(r, at, n); err != nil {
		return err
	}
	c.last = r
	c.add(r.value)
	return nil
}

// checkKind holds a column to one unit, and to either numbers or words. Off is 0 in any unit.
func (c *column) checkKind(r reading, at place) error {
	switch {
	case r.word:
		c.switched = true
		if c.word.line == 0 && !strings.EqualFold(at.cell, "off") {
			c.word = at
		}
	case r.value == 0:
	case c.unitLine == 0:
		c.unit = r.unit
		c.unitLine = at.line
	case r.unit != c.unit:
		return at.errorf("is not in the unit of line %d (%q); export the values unformatted, in one unit", c.unitLine, text.Excerpt(c.unit))
	}
	if c.level.line == 0 && !r.word && r.value != 0 && r.value != 1 {
		c.level = at
	}
	if c.word.line != 0 && c.level.line != 0 {
		return c.word.errorf("stands among numbers such as %q in line %d; write the number that it means", text.Excerpt(c.level.cell), c.level.line)
	}
	return nil
}

func (c *column) noteMark(r reading, at place, n *notation) error {
	n.grouped = n.grouped || r.grouped
	switch {
	case r.mark == 0, r.doubtful && r.mark == n.mark:
	case r.doubtful && c.doubtMark != 0 && c.doubtMark != r.mark:
		return markConflict(at, r.mark, c.doubt.line, c.doubtMark)
	case r.doubtful:
		if c.doubtMark == 0 {
			c.doubt = at
			c.doubtMark = r.mark
		}
		c.doubtful.add(c.n)
	case n.mark == 0:
		n.mark = r.mark
		n.markLine = at.line
	case n.mark != r.mark:
		return markConflict(at, r.mark, n.markLine, n.mark)
	}
	c.hasMark = c.hasMark || r.mark != 0 && !r.doubtful
	if r.doubtful != c.last.doubtful {
		ratio := r.value / c.last.value
		if c.last.doubtful {
			ratio = 1 / ratio
		}
		switch {
		case ratio > 1.0/nearRatio && ratio < nearRatio:
			c.asDecimal++
		case 1000*ratio > 1.0/nearRatio && 1000*ratio < nearRatio:
			c.asThousands++
		}
	}
	return nil
}

// settle decides what the column's doubtful marks mean, now that the whole file is read.
func (c *column) settle(name string, n *notation, log *Log) error {
	if c.switched {
		c.settleSwitch(name, log)
	}
	mark := c.doubtMark
	switch {
	case mark == 0, mark == n.mark, mark == '.' && n.mark == 0 && n.separator == ',':
		return nil
	case c.asThousands > c.asDecimal:
	case n.mark != 0 && (n.grouped || n.separator == mark && !c.hasMark):
	case n.mark != 0:
		return markConflict(c.doubt, mark, n.markLine, n.mark)
	case mark == '.':
		return nil
	case c.asDecimal == 0 && n.separator == ',':
		return c.doubt.errorf("may have a decimal comma or a thousands separator, and no other cell tells which; export plain numbers, with decimal points")
	default:
		log.warnf("%q in line %d is read with a decimal comma; if that separates thousands, export plain numbers", text.Excerpt(c.doubt.cell), c.doubt.line)
		return nil
	}
	for i := range c.n {
		if c.doubtful.has(i) {
			c.set(i, math.Round(1000*c.at(i)))
		}
	}
	log.notef("in %s, %q separates thousands", name, mark)
	return nil
}

// settleSwitch makes cooling a switch's on, unless the column also heats.
func (c *column) settleSwitch(name string, log *Log) {
	heats, cools := false, false
	for i := range c.n {
		heats = heats || c.at(i) > 0
		cools = cools || c.at(i) < 0
	}
	if heats && cools {
		log.notef("%s is a switch: heating is 1, off is 0, and cooling is -1", name)
		return
	}
	for i := range c.n {
		c.set(i, math.Abs(c.at(i)))
	}
	log.notef("%s is a switch: on is 1 and off is 0", name)
}

// hold fills each missing value with the one before, and counts them.
func (c *column) hold() (held int) {
	for i := 1; i < c.n; i++ {
		if math.IsNaN(c.at(i)) && !math.IsNaN(c.at(i-1)) {
			c.set(i, c.at(i-1))
			held++
		}
	}
	return held
}

// reports counts the values, and those of them that no other follows in the next row.
func (c *column) reports() (all, alone int) {
	for i := range c.n {
		if !math.IsNaN(c.at(i)) {
			all++
			if i+1 < c.n && math.IsNaN(c.at(i+1)) {
				alone++
			}
		}
	}
	return all, alone
}

// sparse tells a signal that has its own clock from one that loses a value now and then.
func (c *column) sparse() bool {
	all, alone := c.reports()
	return 2*alone > all
}
