package logfile

import (
	"errors"
	"regexp"
	"slices"
	"strings"
)

// sampleLines is how much of a file decides its separator and its shape.
const sampleLines = 500

// blanks stands for any run of spaces and tabs.
const blanks = ' '

// table is a file's shape: how its rows split, and where its data begin.
type table struct {
	separator byte
	width     int    // the usual number of cells in a row
	filled    int    // and without the empty ones at its end
	numeric   []bool // the columns that usually hold numbers
	first     int    // the index of the first line of data
}

func isComment(line string) bool {
	line = strings.TrimLeft(line, " \t")
	return strings.HasPrefix(line, "#") && !strings.HasPrefix(line, "#N/A") || strings.HasPrefix(line, "%") || strings.HasPrefix(line, "//")
}

// sniff tries each separator on the file's first lines, and takes the one that
// finds the most numbers in rows of one length.
func sniff(lines []string) (*table, error) {
	var sample []string
	for _, line := range lines {
		if strings.Trim(line, " \t,;|") != "" && !isComment(line) {
			if sample = append(sample, line); len(sample) == sampleLines {
				break
			}
		}
	}
	var best *table
	most := 0.0
	for _, separator := range []byte{'\t', ';', '|', ',', blanks} {
		t := &table{separator: separator}
		// A later separator must be clearly better: a few missing cells upset the count.
		if score := t.measure(sample); score > most*1.1 {
			best, most = t, score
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

func (t *table) measure(sample []string) (score float64) {
	byWidth := map[int][][]string{}
	for _, line := range sample {
		cells := t.split(nil, line)
		if countIf(cells, isNumber) >= 2 {
			if byWidth[len(cells)] = append(byWidth[len(cells)], cells); len(byWidth[len(cells)]) > len(byWidth[t.width]) {
				t.width = len(cells)
			}
		}
	}
	rows := byWidth[t.width]
	t.numeric = make([]bool, t.width)
	for j := range t.width {
		numbers := countIf(rows, func(row []string) bool { return isNumber(row[j]) })
		words := countIf(rows, func(row []string) bool { return !isMissing(row[j]) }) - numbers
		if t.numeric[j] = numbers > words; 2*(numbers+words) > len(rows) {
			t.filled = j + 1
		}
	}
	for _, row := range rows {
		score += float64(countIf(row, isValue)) / float64(countIf(row, func(cell string) bool { return !isMissing(cell) }))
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
	return len(cells) >= t.filled && countIf(cells, isNumber) >= 2 && (spoilt == 0 || spoilt == 1 && isValue(cells[0]))
}

var calendarDay = regexp.MustCompile(`^\d{1,4}[-/.]\d\d?[-/.]\d{1,4}$`)

// split appends a line's cells to cells, trimmed and unquoted.
func (t *table) split(cells []string, line string) []string {
	stops := string(t.separator)
	if t.separator == blanks {
		stops, line = " \t", strings.TrimSpace(line)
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
		for from = strings.IndexByte(line, '"') + 1; from < len(line) && (line[from] != '"' || strings.HasPrefix(line[from:], `""`)); from++ {
			if line[from] == '"' {
				from++
			}
		}
	}
	cell = line
	if i := strings.IndexAny(line[from:], stops); i >= 0 {
		cell, rest, more = line[:from+i], line[from+i+1:], true
	}
	if cell = strings.TrimSpace(cell); quoted && len(cell) > 1 && cell[len(cell)-1] == '"' {
		cell = strings.TrimSpace(strings.ReplaceAll(cell[1:len(cell)-1], `""`, `"`))
	}
	return cell, rest, more
}

// trimmed drops the empty cells at the end of a row.
func trimmed(cells []string) []string {
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}
