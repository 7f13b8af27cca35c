package logfile

import (
	"errors"
	"regexp"
	"slices"
	"strings"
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
	first     int    // the index of the first line of data
}

func isComment(line string) bool {
	line = strings.TrimLeft(line, " \t")
	if strings.HasPrefix(line, "#N/A") { // a spreadsheet's missing value
		return false
	}
	return strings.HasPrefix(line, "#") || strings.HasPrefix(line, "%") || strings.HasPrefix(line, "//")
}

// sniff tries each separator on the file's first lines, and takes the one that
// finds the most numbers in rows of one length.
func sniff(lines []string) (*table, error) {
	var sample []string
	for _, line := range lines {
		if strings.Trim(line, " \t,;|") != "" && !isComment(line) {
			sample = append(sample, line)
			if len(sample) == sampleLines {
				break
			}
		}
	}
	var best *table
	most := 0.0
	for _, separator := range []byte{'\t', ';', '|', ',', blanks} {
		t := &table{separator: separator}
		score := t.measure(sample)
		if score > most*clearlyBetter {
			best = t
			most = score
		}
	}
	if best == nil {
		return nil, errors.New("the file holds no rows with two or more numbers; a log has a row for each tick, with a column for each sensor and actuator")
	}
	best.first = slices.IndexFunc(lines, func(line string) bool { return !isComment(line) && best.isData(best.split(nil, line)) })
	if best.first < 0 {
		return nil, errors.New("no row has numbers in the columns where most others do; keep one table in the file")
	}
	return best, nil
}

// measure finds the table's shape under its separator. The score counts the rows of
// the usual width, each by the share of its cells that can be read.
func (t *table) measure(sample []string) (score float64) {
	byWidth := map[int][][]string{}
	for _, line := range sample {
		cells := t.split(nil, line)
		if countIf(cells, isNumber) >= minNumbers {
			width := len(cells)
			byWidth[width] = append(byWidth[width], cells)
			if len(byWidth[width]) > len(byWidth[t.width]) {
				t.width = width
			}
		}
	}
	rows := byWidth[t.width]
	t.numeric = make([]bool, t.width)
	for j := range t.width {
		numbers := countIf(rows, func(row []string) bool { return isNumber(row[j]) })
		words := countIf(rows, func(row []string) bool { return !isMissing(row[j]) }) - numbers
		t.numeric[j] = numbers > words
		if mostlyFilled := 2*(numbers+words) > len(rows); mostlyFilled {
			t.filled = j + 1
		}
	}
	for _, row := range rows {
		present := countIf(row, func(cell string) bool { return !isMissing(cell) })
		score += float64(countIf(row, isValue)) / float64(present)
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

// isData tells a row of readings from a title, a header or a row of units. One with a
// single spoilt cell is data, so that it is reported and not passed over.
func (t *table) isData(cells []string) bool {
	spoilt := 0
	for j, cell := range cells[:min(len(cells), t.width)] {
		if t.numeric[j] && !isNumber(cell) && !isMissing(cell) {
			spoilt++
		}
	}
	if len(cells) < t.filled || countIf(cells, isNumber) < minNumbers {
		return false
	}
	return spoilt == 0 || spoilt == 1 && isValue(cells[0])
}

var calendarDay = regexp.MustCompile(`^\d{1,4}[-/.]\d\d?[-/.]\d{1,4}$`)

// split appends a line's cells to cells, trimmed and unquoted.
func (t *table) split(cells []string, line string) []string {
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
			if n := len(cells); n > 0 && strings.Contains(cell, ":") && calendarDay.MatchString(cells[n-1]) {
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
