package logfile

import (
	"errors"
	"slices"
	"strings"
	"unicode"
)

// sampleLines is how much of a file decides its separator and its shape.
const sampleLines = 500

// clearlyBetter is the factor by which a separator must beat the ones tried before it,
// since a few missing cells upset the count.
const clearlyBetter = 1.1

// minNumbers is the fewest numbers in a row of data: a sensor and an actuator.
const minNumbers = 2

// blanks stands for any run of spaces and tabs.
const blanks = ' '

// table is a file's shape: how its rows split, and where its data begin.
type table struct {
	separator byte
	width     int    // the usual number of cells in a row
	filled    int    // the same without the empty cells at its end
	numeric   []bool // the columns that usually hold numbers
	worded    []bool // the columns with units, thousands separators, or on and off
	first     int    // the index of the first line of data
	firstLine int    // its number in the file
}

func isComment(line string) bool {
	if line == "" || isDigit(line[0]) {
		return false
	}
	line = strings.TrimLeft(line, " \t")
	if strings.HasPrefix(line, "#N/A") { // a spreadsheet's missing value
		return false
	}
	return strings.HasPrefix(line, "#") || strings.HasPrefix(line, "%") || strings.HasPrefix(line, "//")
}

func hasContent(line string) bool { return strings.Trim(line, " \t,;|") != "" && !isComment(line) }

var separators = []byte{'\t', ';', '|', ',', blanks}

// sniff tries each separator on the file's first lines, and takes the one that
// finds the most numbers in rows of one length.
func sniff(s *source) (*table, error) {
	var best *table
	most := 0.0
	for _, separator := range separators {
		if s.separator != 0 && separator != s.separator {
			continue
		}
		t := &table{separator: separator}
		score := t.measure(s.head)
		if score > most*clearlyBetter {
			best = t
			most = score
		}
	}
	if best == nil {
		return nil, errors.New("the file holds no rows with two or more numbers; a log has a row for each tick, with a column for each sensor and actuator")
	}
	if !best.findFirst(s.head) {
		return nil, errors.New("no row has numbers in the columns where most others do; keep one table in the file")
	}
	return best, nil
}

// findFirst finds the first line of data.
func (t *table) findFirst(lines []line) bool {
	for _, isRow := range []func([]string) bool{t.isData, t.isSparseRow} {
		t.first = slices.IndexFunc(lines, func(l line) bool { return !isComment(l.text) && isRow(t.split(nil, l.text)) })
		if t.first >= 0 {
			break
		}
	}
	if t.first < 0 {
		return false
	}
	// The rows just above may be data too, with cells that are empty or spoilt.
	start := t.split(nil, lines[t.first].text)[0]
	for i := t.first - 1; i >= 0; i-- {
		if !hasContent(lines[i].text) {
			continue
		}
		cells := t.split(nil, lines[i].text)
		used := len(trimmed(cells))
		if used < 2 || used > t.width || len(cells) < t.filled {
			break
		}
		readings := countIf(cells[1:], isReading)
		sameStart := isValue(cells[0]) && isNumber(cells[0]) == isNumber(start) && (i > 0 || readings > 0)
		spoiltStart := i > 0 && readings == used-1 && readings >= minNumbers && strings.ContainsFunc(cells[0], unicode.IsDigit)
		if !sameStart && !spoiltStart {
			break
		}
		t.first = i
	}
	t.firstLine = lines[t.first].number
	return true
}

// isSparseRow reports whether a row has a timestamp and at least one reading.
func (t *table) isSparseRow(cells []string) bool {
	return len(cells) == t.width && isValue(cells[0]) && slices.ContainsFunc(cells[1:], t.isReading)
}

// isReading leaves out 5 100 between commas, which is more likely part of 0,5 100,2.
func (t *table) isReading(cell string) bool {
	r, ok := parseReading(cell)
	return ok && (!r.grouped || t.separator != ',' || !strings.Contains(cell, " "))
}

// measure finds the table's shape under its separator. The score counts the rows of
// the usual width, each by the share of its cells that can be read.
func (t *table) measure(sample []line) (score float64) {
	byWidth := map[int][][]string{}
	for _, l := range sample {
		if !hasContent(l.text) {
			continue
		}
		cells := t.split(nil, l.text)
		if n := countIf(cells, t.isReading); n >= minNumbers || n == 1 && !isNumber(cells[0]) && isValue(cells[0]) {
			width := len(cells)
			byWidth[width] = append(byWidth[width], cells)
			if len(byWidth[width]) > len(byWidth[t.width]) {
				t.width = width
			}
		}
	}
	rows := byWidth[t.width]
	t.numeric = make([]bool, t.width)
	t.worded = make([]bool, t.width)
	for j := range t.width {
		numbers := countIf(rows, func(row []string) bool { return isNumber(row[j]) })
		readings := countIf(rows, func(row []string) bool { return t.isReading(row[j]) })
		present := countIf(rows, func(row []string) bool { return !isMissing(row[j]) })
		t.numeric[j] = 2*numbers > present
		t.worded[j] = 2*readings > present && readings > numbers+1 // one may be a name, such as 5V
		if mostlyFilled := 2*present > len(rows); mostlyFilled {
			t.filled = j + 1
		}
	}
	for _, row := range rows {
		present := countIf(row, func(cell string) bool { return !isMissing(cell) })
		score += float64(countIf(row, func(cell string) bool { return t.isReading(cell) || isValue(cell) })) / float64(present)
	}
	return score
}

func countIf[T any](items []T, f func(T) bool) (n int) {
	for _, item := range items {
		if f(item) {
			n++
		}
	}
	return n
}

// reads reports whether a cell is a number, or a reading in a column that has such.
func (t *table) reads(j int, cell string) bool {
	return isNumber(cell) || j < t.width && t.worded[j] && isReading(cell)
}

// isData tells a row of readings from a title, a header or a row of units. One with a
// single spoilt cell is data, so that it is reported and not passed over.
func (t *table) isData(cells []string) bool {
	numbers, spoilt := 0, 0
	for j, cell := range cells {
		switch {
		case t.reads(j, cell):
			numbers++
		case j < t.width && t.numeric[j] && !isMissing(cell):
			spoilt++
		}
	}
	if len(cells) < t.filled || numbers < minNumbers {
		return false
	}
	return spoilt == 0 || spoilt == 1 && isValue(cells[0])
}

var calendarDay = lazyRegexp(`^\d{1,4}[-/.]\d\d?[-/.]\d{1,4}$`)

// split appends a line's cells to cells, trimmed and unquoted.
func (t *table) split(cells []string, line string) []string {
	if t.separator != blanks && line != "" && strings.IndexByte(line, '"') < 0 { // the usual line, quickly
		for i := strings.IndexByte(line, t.separator); i >= 0; i = strings.IndexByte(line, t.separator) {
			cells = append(cells, strings.TrimSpace(line[:i]))
			line = line[i+1:]
		}
		return append(cells, strings.TrimSpace(line))
	}
	stops := string(t.separator)
	if t.separator == blanks {
		stops = " \t"
		line = strings.TrimSpace(line)
	}
	for more := line != ""; more; {
		var cell string
		cell, line, more = cut(line, stops)
		if t.separator == blanks {
			line = strings.TrimLeft(line, stops)
			if n := len(cells); n > 0 && strings.Contains(cell, ":") && calendarDay().MatchString(cells[n-1]) {
				cells[n-1] += " " + cell // a date and its time of day are one cell
				continue
			}
		}
		cells = append(cells, cell)
	}
	return cells
}

// cut takes the first cell off a line.
func cut(line, stops string) (cell, rest string, more bool) {
	from := 0
	quoted := strings.HasPrefix(strings.TrimLeft(line, " "), `"`)
	if quoted {
		from = closingQuote(line)
	}
	cell = line
	if i := strings.IndexAny(line[from:], stops); i >= 0 {
		cell, rest = line[:from+i], line[from+i+1:]
		more = true
	}
	cell = strings.TrimSpace(cell)
	if quoted && len(cell) > 1 && cell[len(cell)-1] == '"' {
		cell = strings.TrimSpace(strings.ReplaceAll(cell[1:len(cell)-1], `""`, `"`))
	}
	return cell, rest, more
}

// closingQuote returns the index of the quote that closes a line's first one, or else the
// line's length. Two quotes in a row stand for one within the cell.
func closingQuote(line string) int {
	i := strings.IndexByte(line, '"') + 1
	for i < len(line) {
		switch {
		case line[i] != '"':
			i++
		case strings.HasPrefix(line[i:], `""`):
			i += 2
		default:
			return i
		}
	}
	return i
}

// trimmed drops the empty cells at the end of a row.
func trimmed(cells []string) []string {
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}
